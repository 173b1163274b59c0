"""The tables of plans from which a search or the Pyomo model takes one for each row."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.candidates import unit_plans
from relnorm_formulations.inspection.loops import limited_loops
from relnorm_formulations.inspection.outages import NO_OUTAGE, at_each_base, is_multiple, outage_of_rows
from relnorm_formulations.inspection.plans import Grid
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal, Options, usable_tables
from relnorm_formulations.models.ties import FREE, TIE, VARIANT
from relnorm_formulations.reliability.probability import risk_of

DESIGN = ("period", "checks", "spacing", "by_age")
"""The columns that tell a row's plans apart. The last two are only for round intervals, and for monitored parts."""


def goal_of(problem: InspectionProblem) -> Goal:
    """Without costs the fewest inspections stand in for the least cost. Floors alone are a goal, and so are costs."""
    goal = Goal.of(problem)
    if problem.target_risk is not None or (problem.budget is None and (problem.floored or problem.priced)):
        return Goal("cost" if problem.priced else "inspections", goal.limits)
    return goal


def floor_risks(problem: InspectionProblem) -> Floats:
    """For each row of units, and then for each outage, which has no floor."""
    return risk_of(np.append(column(problem.units, "unavailability_max"), np.ones(len(problem.outages))))


def weighed_totals(problem: InspectionProblem, goal: Goal) -> list[str]:
    """A plan is of no use if another equals or beats it in all of these."""
    weighed = [*goal.columns, "risk"]
    if problem.priced:
        weighed.append("cost")
    if goal.minimise == "inspections":
        weighed.append("yearly_checks")
    return list(dict.fromkeys(weighed))


def plan_tables(planner: Planner, grids: list[Grid], goal: Goal, prune: bool) -> tuple[list[Options], bool]:
    """The tables to choose from (one for each common period), and whether some unit cannot reach its floor."""
    problem, weighed = planner.problem, weighed_totals(planner.problem, goal)
    names = ["cost", *weighed, "down"] if limited_loops(problem) else ["cost", *weighed]
    batches_of_plans = unit_plans(planner, grids, list(dict.fromkeys(names)))
    sifter = _Sifter(planner, floor_risks(problem), outage_of_rows(problem), weighed if prune else None)
    if not (problem.common_period and prune):
        table, is_blocked = sifter.usable(batches_of_plans)
        return [table], is_blocked
    sifter = replace(sifter, weighed=weighed if problem.outages or limited_loops(problem) else None)
    by_period = [sifter.usable([table]) for table in _by_period(planner, batches_of_plans, weighed)]
    usable = [table for table, is_blocked in by_period if not is_blocked]
    return usable or [table for table, _ in by_period], not usable


@dataclass(frozen=True)
class _Sifter:
    """Leaves out the plans that break a floor and, if there are `weighed` totals, those that are of no use."""

    planner: Planner
    floors: Floats
    outage_of: Ints
    weighed: list[str] | None

    def usable(self, batches_of_plans: Iterable[Options]) -> tuple[Options, bool]:
        """One table, in which an outage's units have their plans under each base period; and whether it is blocked."""
        problem, parts, is_blocked = self.planner.problem, [], False
        of_outage: list[list[Options]] = [[] for _ in problem.outages]
        for table in batches_of_plans:
            if of_outage:
                outage = self.outage_of[table.item]
                for index in np.unique(outage[outage != NO_OUTAGE]).tolist():
                    of_outage[index].append(table.take(outage == index))
                table = table.take(outage == NO_OUTAGE)
                untied = {TIE: np.full(len(table), FREE), VARIANT: np.zeros(len(table))}
                table = Options(table.item, {**table.columns, **untied})
            if len(table):
                table, below_floor = self._sifted(table)
                parts.append(table)
                is_blocked |= bool(len(below_floor))
        for index, outage_row in enumerate(problem.outages):
            bases = at_each_base(problem, index, Options.joined(of_outage.pop(0)))
            tables, has_no_base = usable_tables(list(map(self._sifted, bases)))
            if not tables:
                message = Message(
                    "has no base period that divides an allowed period of each of its units: widen their ranges"
                )
                raise CaseError([InputError("period", message, "outages", index, outage_row.name)])
            parts += tables
            is_blocked |= has_no_base
        return Options.joined(parts), is_blocked

    def _sifted(self, table: Options) -> tuple[Options, Ints]:
        """The table, and the items that cannot keep their floors."""
        table, below_floor = table.floored(keeps(table["risk"], self.floors[table.item]))
        return table.efficient(self.weighed) if self.weighed else table, below_floor


def _by_period(planner: Planner, batches_of_plans: Iterable[Options], weighed: list[str]) -> Iterator[Options]:
    """A table for each period that every unit allows, the longest first. Some rows are free of the common period."""
    is_free = np.array([not policy.has_fixed_period for policy in planner.policies])
    free, of_period = list[Options](), dict[float, list[Options]]()
    for batch in batches_of_plans:
        free.append(batch.take(is_free[batch.item]))
        bound = batch.take(~is_free[batch.item])
        bound = _up_to_the_safest(bound, [name for name in (*weighed, "down") if name in bound.columns])
        for period in np.unique(bound["period"]).tolist():
            of_period.setdefault(period, []).append(bound.take(bound["period"] == period))
    has_any = not of_period
    if has_any:
        yield Options.joined(free)
    for period in sorted(of_period, reverse=True):
        table = Options.joined([*free, *of_period.pop(period)])
        fits_outages = all(is_multiple(period, outage.period or period) for outage in planner.problem.outages)
        if fits_outages and len(table.start) == len(planner.units):
            has_any = True
            yield table
    if not has_any:
        raise refuse("common_period", "no period is allowed for every unit: widen their ranges or lists")


def _up_to_the_safest(plans: Options, weighed: list[str]) -> Options:
    """Less those that the plan of the least risk, of the same unit and period, equals or beats in every total."""
    if not len(plans):
        return plans
    is_new = (np.diff(plans.item, prepend=-1) != 0) | (np.diff(plans["period"], prepend=-1.0) != 0)
    runs = Options(np.cumsum(is_new), plans.columns)
    safest = runs.spread(runs.best(plans["risk"]))
    is_better = np.any([plans[name] < plans[name][safest] for name in weighed], axis=0)
    return plans.take(is_better | (np.arange(len(plans)) == safest))


def each_plan_once(tables: list[Options]) -> Options:
    """The options of the Pyomo model. A search has a plan under each common period or base period that it fits."""
    if len(tables) == 1 and not tables[0].is_tied:
        return tables[0]
    options = Options.joined(tables)
    design = [options[name] for name in DESIGN if name in options.columns]
    once = options.take(np.unique(np.column_stack([options.item, *design]), axis=0, return_index=True)[1])
    return Options(once.item, {name: values for name, values in once.columns.items() if name not in (TIE, VARIANT)})
