"""What the reports need to know of a kind of problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from relnorm.reports.plots import Plot
from relnorm.reports.tree import Branch
from relnorm_formulations.schema.curve_fields import CurveFields
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Columns, Outcome

OwnProblem = TypeVar("OwnProblem", bound=Problem)


@dataclass(frozen=True)
class KindReport(Generic[OwnProblem]):
    problem: type[OwnProblem]
    topics: Callable[[OwnProblem], Mapping[str, object]]
    """For entries of text/methods.toml, whether each applies to a problem."""
    plots: Callable[[OwnProblem, Outcome], list[Plot]] | None = None
    """Its own plots, from the problem with the design in it."""
    cost_key: str = "cost"
    """What its cost is called in the glossary."""
    formats: Mapping[str, str] = field(default_factory=dict)
    """Formats of result columns that differ from the glossary's."""
    twins: Mapping[str, str] = field(default_factory=dict)
    """For a result column, the input of another name that it usually repeats."""
    own_columns: Callable[[OwnProblem], list[str]] = lambda problem: []
    """The user's own columns that a problem reads, which must therefore keep their headers."""
    branches: Callable[[OwnProblem], list[Branch]] = lambda problem: []
    """The rows of its main table as a tree, if they can form one."""
    stated_rows: Callable[[OwnProblem, Columns], list[int]] = lambda problem, results: []
    """The rows of a result whose reliability is a stated figure, which rounding must not raise."""
    full_name: Callable[[OwnProblem], str] = lambda problem: "mission_success"
    """The index that its plain "probability" is. A Ukrainian report calls it by that name."""
    reasons: Sequence[str] = ()
    """The tables of a result that say why the design is as it is. They share a page."""
    drawn_tables: Sequence[str] = ()
    """The tables of a result that a reader gets as a plot. The workbook and the JSON have their figures."""


def curve_topics(rows: Iterable[CurveFields]) -> dict[str, bool]:
    are_powers = {row.power for row in rows if row.has_curve_shape}
    return {"mettas_curve": False in are_powers, "power_curve": True in are_powers}
