"""From an allocation to requirements that can be verified, and from test results to a verdict on them."""

from relnorm_optimize.jobs.specification.confirmation import add_confirmation
from relnorm_optimize.jobs.specification.requirements import add_specification

__all__ = ["add_confirmation", "add_specification"]
