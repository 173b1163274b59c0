"""How an allocation is reported."""

import math

from relnorm.reports.kinds.kind_report import KindReport, curve_topics
from relnorm.reports.plots import Line, Lines, Plot
from relnorm.reports.tree import Branch, walked
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_optimize.outcome import Columns, Outcome

_CURVES_DRAWN = 8
_STATED_DECIMALS = 10
"""An approved reliability with more comes from a baseline, and was issued rounded up."""


def _topics(problem: AllocationProblem) -> dict[str, object]:
    return {
        "fault_tree": problem.tree,
        "event_laws": problem.basic_events,
        "allocation": not problem.has_tree,
        "constant_rate": not problem.gates
        and (problem.operating_time or problem.phases or problem.has_column("operating_time")),
        "allowed_delay": problem.allowed_delay,
        "rule": problem.method != "least_cost",
        **curve_topics(problem.subsystems),
        "offers": problem.options,
        "cost_points": problem.cost_points,
        "structure": problem.paths or len(problem.groups) > 1,
        "identical_units": any(row.units > 1 for row in problem.subsystems),
        "common_cause": any(row.common_cause for row in problem.subsystems),
        "phases": problem.phases,
        "upgrades": problem.upgrades,
        "reissue": any(row.is_approved for row in problem.subsystems),
        "availability_target": problem.target_availability,
        "mtbf_target": problem.target_mtbf,
        "verification": problem.has_tests,
    }


def _branches(problem: AllocationProblem) -> list[Branch]:
    """The members of each group are in the order of their rows. A mere list of single items is no tree."""
    if not any(row.parent or row.units > 1 for row in problem.subsystems):
        return []
    groups = problem.groups

    def open_up(row: Subsystem) -> tuple[Branch, list[Subsystem]]:
        members = groups.get(row.name, [])
        count = row.units if row.units > 1 else len(members) or 1
        branch = Branch(
            row.name,
            code=row.code,
            needed=row.needed_of(count),
            count=count,
            is_group=bool(members),
            is_shared=len(row.parents) > 1,
        )
        return branch, members

    return walked(groups.get(None, []), open_up)


def _stated_rows(problem: AllocationProblem, results: Columns) -> list[int]:
    """The items whose reliability is a figure of the case: a datasheet's, today's, the greatest or the approved one."""
    is_open = problem.open_rows("reliability", results)
    mtbfs = results.get("mtbf", [None] * len(is_open))

    def is_stated(row: Subsystem, reliability: float, mtbf: float | None) -> bool:
        approved = row.approved_reliability and round(row.approved_reliability, _STATED_DECIMALS)
        if reliability in (row.reliability_min, row.reliability_max, approved):
            return True
        stated = filter(None, (row.rate and 1 / row.rate, row.mtbf_max, row.approved_mtbf))
        return mtbf is not None and any(math.isclose(mtbf, each) for each in stated)

    groups = problem.groups
    return [
        at
        for at, row in enumerate(problem.subsystems)
        if row.name not in groups and (not is_open[at] or is_stated(row, results["reliability"][at], mtbfs[at]))
    ]


def characteristic_plots(_: AllocationProblem, outcome: Outcome) -> list[Plot]:
    if not (table := outcome.tables.get("operating_characteristic")):
        return []
    curves: dict[str, list[int]] = {}
    for row, (stage, name, count) in enumerate(zip(table["stage"], table["name"], table["tests_alike"], strict=True)):
        label = ": ".join(filter(None, [stage, f"{name} +{count - 1}" if count > 1 else name]))
        curves.setdefault(label, []).append(row)
    lines = [
        Line(label, [table["mtbf_multiple"][row] for row in rows], [table["chance_to_pass"][row] for row in rows])
        for label, rows in list(curves.items())[:_CURVES_DRAWN]
    ]
    return [
        Lines("plot_operating_characteristic", "mtbf_multiple", "chance_to_pass", lines, dotted=True, is_plain=True)
    ]


REPORT = KindReport(
    AllocationProblem,
    _topics,
    plots=characteristic_plots,
    formats={"mtbf": "time_up", "failure_rate": "rate_down"},
    full_name=lambda problem: "mission_success" if problem.allowed_delay else "system_reliability",
    own_columns=lambda problem: problem.features,
    branches=_branches,
    drawn_tables=("clauses",),
    stated_rows=_stated_rows,
)
