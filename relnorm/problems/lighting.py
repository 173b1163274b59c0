"""`relnorm.LightingProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.lighting import problem as formulation


@with_keywords
class LightingProblem(ReadableProblem, formulation.LightingProblem):
    """Norms for aerodrome lights, and the maintenance and equipment that keep them.

    Examples
    --------
    >>> import relnorm
    >>> lamps = {"name": "Approach", "lamps": 90, "lamp_mtbf": "3000 h", "category": "I"}
    >>> cables = {"lines": 2, "line_mtbf": "40000 h", "line_repair_time": "30 min"}
    >>> problem = relnorm.LightingProblem(
    ...     system_risk=1e-6, low_visibility_share="1 %", critical_share="5 %", subsystems=[lamps | cables]
    ... )
    >>> round(relnorm.solve(problem).summary["interval"])
    144
    """
