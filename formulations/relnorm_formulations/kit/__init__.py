"""Kits: how many spares of each part to buy."""
