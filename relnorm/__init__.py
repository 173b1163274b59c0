"""Turns a reliability target into the cheapest decisions that meet it, and proves that they do.

Names are imported on first use, so that the command line starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relnorm import analytic as analytic
    from relnorm.api import build_model as build_model
    from relnorm.api import compare as compare
    from relnorm.api import curve as curve
    from relnorm.api import evaluate as evaluate
    from relnorm.api import load as load
    from relnorm.api import simulate as simulate
    from relnorm.api import solve as solve
    from relnorm.api import sweep as sweep
    from relnorm.api import uncertainty as uncertainty
    from relnorm.result import Result as Result
    from relnorm_formulations.allocation.problem import AllocationProblem as AllocationProblem
    from relnorm_formulations.errors import CaseError as CaseError
    from relnorm_formulations.inspection.problem import InspectionProblem as InspectionProblem
    from relnorm_formulations.kit.problem import KitProblem as KitProblem
    from relnorm_formulations.lighting.problem import LightingProblem as LightingProblem
    from relnorm_formulations.programme.problem import ProgrammeProblem as ProgrammeProblem
    from relnorm_formulations.readiness.problem import ReadinessProblem as ReadinessProblem
    from relnorm_formulations.redundancy.problem import RedundancyProblem as RedundancyProblem
    from relnorm_optimize.control import SolverError as SolverError

__version__ = "0.1.0"

_HOMES = {
    **dict.fromkeys(
        ["load", "solve", "evaluate", "build_model", "compare", "curve", "sweep", "simulate", "uncertainty"],
        "relnorm.api",
    ),
    "AllocationProblem": "relnorm_formulations.allocation.problem",
    "RedundancyProblem": "relnorm_formulations.redundancy.problem",
    "InspectionProblem": "relnorm_formulations.inspection.problem",
    "KitProblem": "relnorm_formulations.kit.problem",
    "LightingProblem": "relnorm_formulations.lighting.problem",
    "ReadinessProblem": "relnorm_formulations.readiness.problem",
    "ProgrammeProblem": "relnorm_formulations.programme.problem",
    "Result": "relnorm.result",
    "CaseError": "relnorm_formulations.errors",
    "SolverError": "relnorm_optimize.control",
}
__all__ = [*_HOMES, "analytic"]


def __getattr__(name: str) -> Any:
    if name == "analytic":
        return importlib.import_module("relnorm.analytic")
    if name not in _HOMES:
        raise AttributeError(f"module 'relnorm' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
