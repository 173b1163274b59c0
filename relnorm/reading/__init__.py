"""Reads cases and tables as people save them."""
