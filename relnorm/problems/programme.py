"""`relnorm.ProgrammeProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.programme import problem as formulation


@with_keywords
class ProgrammeProblem(ReadableProblem, formulation.ProgrammeProblem):
    """Design, inspection and spares together, for the least life-cycle cost.

    Examples
    --------
    >>> import relnorm
    >>> pump = {"name": "Pump", "inspection_cost": 6000, "check_cost": 150, "unit_cost": 9000, "resupply_time": 720}
    >>> problem = relnorm.ProgrammeProblem(
    ...     target=0.95,
    ...     mission_rate="6 /year",
    ...     service_life="15 years",
    ...     subsystems=[pump],
    ...     options=[
    ...         {"subsystem": "Pump", "name": "Standard", "mtbf": "2 years", "reliability": 0.97, "price": 60000},
    ...         {"subsystem": "Pump", "name": "Hardened", "mtbf": "6 years", "reliability": 0.99, "price": 110000},
    ...     ],
    ... )
    >>> relnorm.solve(problem).rows[0]["option"]
    'Standard'
    """
