"""Warns where a plan may have been held back by the range that was searched."""

from collections.abc import Sequence

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.inspection.plans import (
    RANGE,
    PlanRange,
    listed_periods,
    most_checks,
    searched_periods,
    setting,
)
from relnorm_formulations.inspection.policies.policy import Policy
from relnorm_formulations.inspection.policies.registry import CONDITION_MONITORING, LOOP_ROW
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Problem


def edge_notes(
    problem: Problem,
    case: PlanRange,
    period: Floats,
    checks: Ints,
    policies: Sequence[Policy],
    counts_checks: list[bool],
) -> list[Note]:
    """Warnings about plans at the edge of the searched range, and about a range that was not given.

    `counts_checks` is whether a row's number of checks was searched, and did not follow from round intervals.
    """
    edges: dict[str, list[str]] = {"period_min": [], "period_max": [], "checks_max": []}
    assumed, at_longest = {}, []
    rows = zip(problem.rows, policies, counts_checks, period.tolist(), checks.tolist(), strict=True)
    for row, policy, is_counted, chosen, count in rows:
        if is_counted and count == most_checks(row, case) > 0:
            edges["checks_max"].append(row.name)
        if is_counted and setting(row, case, "checks_max") is None and most_checks(row, case):
            assumed["checks"] = Note("default_checks", checks=most_checks(row, case))
        if policy is not LOOP_ROW and (listed := listed_periods(row, case)) is not None and len(listed) > 1:
            at_longest.append(chosen == max(listed))
        if policy is LOOP_ROW or listed_periods(row, case) is not None:
            continue
        has_own_periods = policy is CONDITION_MONITORING and not any(setting(row, case, field) for field in RANGE)
        if has_own_periods or (policy.renews_by_age and not setting(row, case, "period_step")):
            ends = [setting(row, case, field) for field in ("period_min", "period_max")]
        else:
            periods = searched_periods(row, case)
            ends = [periods[0], periods[-1]] if len(periods) > 1 else []
            if len(periods) > 1 and not all(setting(row, case, field) for field in RANGE):
                assumed["periods"] = Note("default_periods", low=ends[0], high=ends[1], step=periods[1] - periods[0])
        for field, end in zip(edges, ends, strict=False):
            if chosen == end:
                edges[field].append(row.name)
    notes = [Note("at_edge", field=field, names=names) for field, names in edges.items() if names]
    if at_longest and all(at_longest):  # that some rows take the end of a list is only to be expected
        notes.append(Note("at_longest_listed"))
    return [*notes, *assumed.values()]
