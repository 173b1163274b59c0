"""Why each wearing part has its policy: what the others would cost, and what ruled out a cheaper one."""

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.candidates import twins_of
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Grid, Plans
from relnorm_formulations.inspection.policies.registry import CONDITION_MONITORING
from relnorm_formulations.limits import keeps
from relnorm_optimize.outcome import Outcome

_PLANS_TRIED = 200
"""Of one row. The least cost of a policy is flat, so of its thousands of ages a few tell it well."""
_COSTS = ("cost_monitored", "cost_replaced", "cost_run_to_failure")
_MONITORED, _REPLACED, _FAILING = range(3)


def add_choices(outcome: Outcome, planner: Planner, grids: list[Grid], plans: Plans) -> None:
    """Each cost is the least of that policy, with no regard to the goals or to the cost of a change."""
    if not planner.problem.priced:
        return
    names, lines = planner.plan_names(plans), {}
    for first, rows in twins_of(planner.problem).items():
        if not (policy := planner.policies[first]).failure_shows:
            continue
        searched = policy.plans(planner.row(first), grids[first])
        is_tried = (np.arange(len(searched.item)) % (len(searched.item) // _PLANS_TRIED + 1) == 0) | (
            _kinds(planner, searched) == _MONITORED
        )
        chosen = plans.take(np.array(rows))._replace(item=np.full(len(rows), first))
        tried = Plans.joined([chosen, Plans.of_row(first, np.array([RUN_TO_FAILURE])), searched.take(is_tried)])
        kinds, charges = _kinds(planner, tried), planner.charges(tried)
        costs = planner.figures(tried)["cost"] - charges
        least = [costs[kinds == kind].min(initial=np.inf) for kind in range(len(_COSTS))]
        for at, row in enumerate(rows):
            line = {"name": planner.units[row].name, "plan": names[row]}
            line["reason"] = _reason(planner, row, kinds[at], least, costs[at] + charges[at])
            lines[row] = line | dict(zip(_COSTS, least, strict=True))
    outcome.add_table("policy_choices", [lines[row] for row in sorted(lines)])


def _kinds(planner: Planner, plans: Plans) -> np.ndarray:
    """For the plans of one row."""
    is_read = ~plans.by_age & (planner.policies[plans.item[0]] is CONDITION_MONITORING)
    return np.where(plans.period == RUN_TO_FAILURE, _FAILING, np.where(is_read, _MONITORED, _REPLACED))


def _reason(planner: Planner, row: int, kind: int, least: list[float], cost: float) -> str:
    unit, cheapest = planner.units[row], int(np.argmin(least))
    if unit.pinned:
        return "as_pinned"
    if keeps(least[kind], least[cheapest]):
        return "as_cheapest"
    if cheapest == _FAILING and unit.period_limit:
        return "as_law_requires"
    if cheapest == _FAILING and not planner.row(row).may_run_to_failure:
        return "as_record_is_short"
    return "as_change_does_not_pay" if keeps(cost, least[cheapest] + unit.change_cost) else "as_goal_needs"
