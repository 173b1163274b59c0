"""Monte Carlo of the processes themselves. These modules read a problem's data and call none of its formulas.

Each kind has `sample(problem, rng, runs)`, which returns one value for each run: whether it succeeded, or a count.
"""
