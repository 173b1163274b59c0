"""A history of demand, from a store's lines of movements or from a column for each period."""
