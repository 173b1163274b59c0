"""`relnorm.InspectionProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.inspection import problem as formulation


@with_keywords
class InspectionProblem(ReadableProblem, formulation.InspectionProblem):
    """The period and the number of checks for each unit.

    Examples
    --------
    >>> import relnorm
    >>> generator = {"name": "Generator", "failure_rate": 3e-5, "check_time": "1 h", "inspection_time": "12 h"}
    >>> costs = {"check_cost": 120, "inspection_cost": 8000, "repair_cost": 2500}
    >>> problem = relnorm.InspectionProblem(target=0.95, periods="1; 2; 3 years", units=[generator | costs])
    >>> [(row["period"], row["checks"]) for row in relnorm.solve(problem).rows]
    [(26280.0, 7)]
    """
