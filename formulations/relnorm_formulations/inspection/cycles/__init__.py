"""The formulas of one unit's or one group's cycle, under each policy."""
