"""From a history of demand to its forecast."""
