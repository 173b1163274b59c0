"""Readiness: the measures that raise a fleet's readiness index."""
