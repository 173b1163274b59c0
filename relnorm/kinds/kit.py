"""How a kit is reported."""

from formulations.kit import KitProblem
from relnorm.kinds import Kind

KIND = Kind(
    KitProblem,
    lambda problem: [problem.family, *["repair_time"] * bool(problem.operations)],
    twins={"price": "unit_cost"},
)
