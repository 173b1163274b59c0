"""Puts the jobs of a plan on dates, and levels them for a crew."""
