"""Sizes a kit, judges one, and advises on it."""
