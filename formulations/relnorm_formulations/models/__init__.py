"""The parts of optimisation models that the jobs share."""
