"""Programmes: design, inspection and spares chosen together."""
