"""Monte Carlo of the processes themselves, as a check on the analytic figures.

Each kind has a module of its name. Its `sample(problem, rng, runs)` returns one value for each run: whether it
succeeded, or a count. Their mean estimates what the outcome has achieved, unless the module has `expected(outcome)`,
which gives the measure that is estimated and its analytic figure.

No simulator calls the formula for the measure that it checks. But the two sides share the following, so a mistake in
any of it would not show as a difference:

- The reading of the problem: units and defaults, a rate from an MTBF or from field data, a fleet's demand rate, a
  unit's policy, the members of groups and their arrangement, and the normal quantile behind an error factor.
- Systems: the reliabilities that MTBFs stand for, the rows that each phase needs, and a fault tree's gates and
  probabilities as they are read.
- The design. A kit's strategies, reorder levels and site stocks are simulated as the analytic side chose them.
- Kits: the order of the operations (`precedence`), their means and variances (`Operation.moments`), and the rounding
  allowed at the deadline (`limits.keeps`).
- Lighting: the lamps, lines and permitted failures that a layout gives each subsystem (`lights_in`), and the rounding
  allowed in that count.
- Readiness: the figures after upgrades (`upgraded`), and what is held and needed (`holdings`). That includes the mean
  demand for a spare and the sufficient number of spares, which is a Poisson quantile or its published approximation.

Some assumptions are written out on both sides, so the simulation checks the arithmetic and not the assumption. Repair
pipelines are drawn as Poisson or negative binomial counts, not followed item by item. Operations take normal times.
A stated or counted factor of readiness is drawn with the very probability that it stands for.
"""
