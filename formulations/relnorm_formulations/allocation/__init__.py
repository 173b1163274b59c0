"""Allocation: the reliability to require of each subsystem."""
