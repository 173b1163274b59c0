"""The formulas that the jobs share. They take and give plain numbers and arrays."""
