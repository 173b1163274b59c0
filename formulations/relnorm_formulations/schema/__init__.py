"""What every problem is made of: field types, units, rows, and the checks on them."""
