"""The kinds of case. Each has a module here that describes it for the reports."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from relnorm_formulations.errors import CaseError, InputError, suggestion

if TYPE_CHECKING:
    from relnorm.reports.plots import Plot
    from relnorm_formulations.schema.problem import Problem
    from relnorm_optimize.outcome import Outcome

NAMES = ("allocation", "redundancy", "inspection", "kit", "lighting", "readiness", "programme")


@dataclass(frozen=True)
class Kind:
    problem: "type[Problem]"
    topics: Callable[[Any], list[str]]
    """The entries of text/methods.toml that apply to a problem."""
    plots: "Callable[[Any, Outcome], list[Plot]]" = lambda problem, outcome: []
    """Its own plots, from the problem with the design in it."""
    cost_key: str = "cost"
    formats: Mapping[str, str] = field(default_factory=dict)
    """Formats of result columns that differ from the glossary's."""
    twins: Mapping[str, str] = field(default_factory=dict)
    """For a result column, the input of another name that it usually repeats."""


def named(name: Any) -> Kind:
    if name is None:
        raise CaseError([InputError("kind", f'is missing: begin the case with kind = "…", one of {", ".join(NAMES)}')])
    if (plain := str(name).strip().casefold()) not in NAMES:
        raise CaseError([InputError("kind", f'"{name}" is not known: {suggestion(plain, NAMES)}')])
    return importlib.import_module(f"{__name__}.{plain}").KIND
