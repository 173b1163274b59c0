"""The small numbers that several formulas share, each with its reason. `limits` has those that judge a total."""

DIVISOR_MIN = 1e-300
"""Stands for 0 in a divisor or under a logarithm. It is near the least normal float, so it changes no other value."""
BELOW_ONE = 1 - 1e-16
"""The greatest float below 1. A probability is held to it where its complement divides."""
COUNT_ROUNDING = 1e-9
"""How far a product or quotient may miss a whole number and still count as it: 0.29 × 100 is 28.999999999999996."""
