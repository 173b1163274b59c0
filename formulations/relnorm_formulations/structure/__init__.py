"""How items make a system."""
