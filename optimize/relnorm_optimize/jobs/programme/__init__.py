"""Solves and judges a joint programme, and sets it beside separate decisions."""
