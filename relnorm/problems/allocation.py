"""`relnorm.AllocationProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.allocation import problem as formulation


@with_keywords
class AllocationProblem(ReadableProblem, formulation.AllocationProblem):
    """The reliability to require of each subsystem.

    Examples
    --------
    >>> import relnorm
    >>> problem = relnorm.AllocationProblem(
    ...     target=0.98,
    ...     subsystems=[
    ...         {"name": "Drive", "reliability_min": 0.97, "cost": 400, "feasibility": 0.6},
    ...         {"name": "Control", "reliability_min": 0.96, "cost": 180, "feasibility": 0.4},
    ...     ],
    ... )
    >>> [round(row["reliability"], 3) for row in relnorm.solve(problem).rows]
    [0.991, 0.989]
    """
