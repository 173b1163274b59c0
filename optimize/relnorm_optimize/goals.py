"""The goals that a case sets, each with what the design reaches, what today's does, and whether it is met."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

from relnorm_formulations.allocation.case import REPAIR_LIMITS
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Outcome, Requirement, scalar

_FLOORS = {
    "availability_min": "availability",
    "pfd_max": "pfd",
    "sil": "sil_reached",
    "probability_min": "probability",
    "index_min": "readiness",
    "analogue_reliability": "reliability",
}
"""The fields in which a row states a requirement of its own, and the result that each is about."""
_FLOORS_LISTED = 3
"""Of more rows with floors, only those that fail have a line each."""
Line = dict[str, Any]


def add_goals(problem: Problem, outcome: Outcome) -> None:
    def line(
        key: str, required: float, figure: Callable[[Outcome], Any], is_met: bool, name: str | None = None
    ) -> Line:
        reached, today = (each and scalar(figure(each)) for each in (outcome, outcome.present))
        figures = {"required": required, "reached": reached, "today": today}
        return {"requirement": key, "name": name, **figures, "is_met": bool(is_met), **outcome.of_goals.get(key, {})}

    lines = [
        line(*goal)
        for goal in (
            *_of_the_whole(problem, outcome),
            *_of_classes(outcome),
            *_of_sites(outcome),
            *_of_limits(problem, outcome),
        )
    ]
    outcome.add_table("goals", lines + [line(*goal) for goal in _of_rows(problem, outcome)])


def _of_the_whole(problem: Any, outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    broken = outcome.goal.broken_by(outcome.totals) if outcome.goal else []
    for key, value in problem.stated_goals().items():
        if key == "budget":
            yield key, value, lambda each: each.totals.get(problem.budgeted), problem.budgeted not in broken
        elif key != "system_risk":
            yield (
                key,
                value,
                attrgetter("failure_probability" if key == "failure_max" else "achieved"),
                "risk" not in broken,
            )
    for key, value in getattr(problem, "limits", {}).items():
        yield key, value, lambda each, key=key: each.totals.get(key), key not in broken
    for risk in getattr(problem, "named_risks", []):
        yield (
            risk.target,
            getattr(problem, risk.target),
            lambda each, key=risk.result: each.summary[key],
            risk.total not in broken,
        )
    for key, result in REPAIR_LIMITS.items():
        if limit := getattr(problem, key, None):
            yield (
                key,
                limit,
                lambda each, key=result: each.summary[key],
                Requirement.REPAIR_TIME not in outcome.unmet or outcome.summary[result] <= limit,
            )
    if floor := getattr(problem, "analogue_probability", None):
        yield (
            "analogue_probability",
            floor,
            lambda each: 1 - each.failure_probability,
            Requirement.ANALOGUE not in outcome.unmet,
        )
    if risk := getattr(problem, "system_risk", None):
        yield (
            "system_risk",
            risk,
            lambda each: each.summary["landing_risk"],
            Requirement.LIGHTING_NORM not in outcome.unmet,
        )


def _of_classes(outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    table, missed = outcome.tables.get("by_class", {}), _named_in(outcome, "class_missed")
    for at, target in enumerate(table.get("target", [])):
        if target is not None:
            name, measure = table["class"][at], list(table)[-1]
            yield (
                "class",
                target,
                lambda each, at=at, key=measure: each.tables["by_class"][key][at],
                name not in missed,
                name,
            )


def _of_sites(outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    table, missed = outcome.tables.get("site_results", {}), _named_in(outcome, Requirement.SITE_FLOOR)
    for at, floor in enumerate(table.get("availability_min", [])):
        if floor > 0:

            def figure(each: Outcome, at: int = at) -> float:
                return each.tables["site_results"]["availability"][at]

            yield "availability_min", float(floor), figure, table["site"][at] not in missed, table["site"][at]


def _of_limits(problem: Any, outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    """The rows whose jobs may be only so far apart."""
    if count := getattr(problem, "rows_with_limits", 0):

        def keeping(each: Outcome) -> int:
            return count - len(_named_in(each, Requirement.INTERVAL))

        yield "rows_with_limits", count, keeping, Requirement.INTERVAL not in outcome.unmet


def _of_rows(problem: Problem, outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    if not problem.has_column(*_FLOORS):
        return
    floors = [(at, row, field) for at, row in enumerate(problem.rows) for field in row.given(*_FLOORS)]
    failed = _named_in(outcome, Requirement.ROW_FLOOR)
    if len(floors) > _FLOORS_LISTED:
        count = len({at for at, _, _ in floors})
        yield "rows_with_floors", count, lambda each: count - len(_named_in(each, Requirement.ROW_FLOOR)), not failed
        floors = [(at, row, field) for at, row, field in floors if row.name in failed]
    for at, row, field in floors:

        def figure(each: Outcome, at: int = at, key: str = _FLOORS[field]) -> object:
            return each.rows[key][at] if key in each.rows else None

        yield field, getattr(row, field), figure, row.name not in failed, row.name


def _named_in(outcome: Outcome, code: str) -> set[str]:
    return {name for note in outcome.notes if note.code == code for name in note.values["names"]}
