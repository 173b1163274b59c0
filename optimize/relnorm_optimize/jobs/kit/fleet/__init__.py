"""A fleet at unlike sites: the search for its spares and their places, and the result."""
