"""The formulas of a shortage: under damage, with replenishment, at sites, and in the time of a repair."""
