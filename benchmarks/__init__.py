"""Measurements of speed and of agreement with published results. Not part of the installed product."""
