"""Solves and judges an allocation, and turns it into requirements that tests can confirm."""
