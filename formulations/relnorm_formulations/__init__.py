"""The mathematics: analytic functions, the typed problems and their Pyomo models. Internal; import `relnorm`."""
