"""How people write things in a cell: numbers, units, money, dates and headers."""
