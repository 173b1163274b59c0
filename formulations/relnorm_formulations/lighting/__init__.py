"""Lighting: the maintenance interval, lamps and layout that keep an aerodrome's norm."""
