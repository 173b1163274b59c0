"""Work that solves or judges a case many times."""
