"""The specification of an allocation in words: a section for the system, for each group and for each item."""
