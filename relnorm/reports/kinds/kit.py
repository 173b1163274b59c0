"""How a kit is reported."""

from relnorm.reports.kinds import Kind
from relnorm_formulations.kit.problem import KitProblem

KIND = Kind(
    KitProblem,
    lambda problem: [problem.family, *["repair_time"] * bool(problem.operations)],
    twins={"price": "unit_cost"},
)
