"""From a whole case file to a problem, with the account of how it was read."""
