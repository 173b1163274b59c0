"""Writes the files that follow from the source: python -m generate"""
