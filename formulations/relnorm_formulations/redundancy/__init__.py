"""Redundancy: how many units of which type to put in each subsystem."""
