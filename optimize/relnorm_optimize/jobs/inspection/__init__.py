"""Plans inspections, judges a plan, and gives its dates."""
