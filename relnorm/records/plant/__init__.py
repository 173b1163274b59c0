"""The exports of a maintenance system: assets, tasks, readings and the log of work orders."""
