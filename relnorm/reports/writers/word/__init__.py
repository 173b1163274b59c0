"""Word documents: the specification of an allocation, and the ordinary report of any other result."""
