"""The maintenance policies: a class for each. A new one is a file here, and an entry in `registry.py`."""
