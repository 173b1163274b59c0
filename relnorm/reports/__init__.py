"""Presents an answer as tables, plots and files. Nothing here searches for a design.

An `Answer` is put into words by a `Document`, from which every writer works. What is special to a kind of problem is
in `kinds`.
"""
