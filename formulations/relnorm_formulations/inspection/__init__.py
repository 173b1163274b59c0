"""Inspection: the period and the number of checks for each unit."""
