"""Chooses the plots of an answer, and draws them."""
