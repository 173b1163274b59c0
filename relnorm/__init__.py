"""Turns a reliability target into the cheapest decisions that meet it, and proves that they do.

Names are imported on first use, so that the command line starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formulations.allocation import AllocationProblem as AllocationProblem
    from formulations.faults import CaseError as CaseError
    from formulations.inspection import InspectionProblem as InspectionProblem
    from formulations.kit import KitProblem as KitProblem
    from formulations.lighting import LightingProblem as LightingProblem
    from formulations.programme import ProgrammeProblem as ProgrammeProblem
    from formulations.readiness import ReadinessProblem as ReadinessProblem
    from formulations.redundancy import RedundancyProblem as RedundancyProblem
    from optimize.control import SolverError as SolverError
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

__version__ = "0.1.0"

_HOMES = {
    **dict.fromkeys(
        ["load", "solve", "evaluate", "build_model", "compare", "curve", "sweep", "simulate", "uncertainty"],
        "relnorm.api",
    ),
    "AllocationProblem": "formulations.allocation",
    "RedundancyProblem": "formulations.redundancy",
    "InspectionProblem": "formulations.inspection",
    "KitProblem": "formulations.kit",
    "LightingProblem": "formulations.lighting",
    "ReadinessProblem": "formulations.readiness",
    "ProgrammeProblem": "formulations.programme",
    "Result": "relnorm.result",
    "CaseError": "formulations.faults",
    "SolverError": "optimize.control",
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
