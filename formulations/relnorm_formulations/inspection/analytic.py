"""What a plan achieves for a row of units, and what it costs.

A plan is a period and a number n of routine checks, or an age of replacement. One unit's figures come from its
policy. A row of c identical units then has

    K = (one unit's K)^c, if all are needed; otherwise see `inspection.cycles.groups`
    cost, failures and work = c times one unit's, except that a redundant group pays for downtime only while it is down
    risk = −ln K

A row that has a present plan pays its change_cost, each year, for any other.

The system's availability is Π K, which assumes that the rows' cycles are not in step, and its cost is the sum.
"""

import math
from collections.abc import Mapping

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, column, distinct
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.inspection.evidence import Evidence, evidence_of, records_of
from relnorm_formulations.inspection.followed import Redundancy, redundant_down
from relnorm_formulations.inspection.laws import Scenarios, scenarios_of
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans, checks_every
from relnorm_formulations.inspection.policies.age_replacement import best_age
from relnorm_formulations.inspection.policies.policy import PlannedRow, Policy
from relnorm_formulations.inspection.policies.registry import AGE_REPLACEMENT
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import PRESENT
from relnorm_formulations.inspection.upkeep import LOSSES, Figures, PlanFigures, UpkeepColumns
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.schema.units import YEAR

_ENTRIES_AT_ONCE = 250_000
"""Plans, times the laws of each."""


class Planner:
    """Computes plans for the rows of a problem, averaged over the laws of each row.

    Attributes:
        policies: Each row's.
        has_checks: Whether a row's policy has routine checks.
        upkeep: The rows' times and costs. A job that does not stop its unit has no time there, and is only work.
        evidence: For the rows that take their laws from recorded lives.
        present: Each row's present plan. Its period is NaN where there is none.
        change_cost: What a row pays for any other plan.
        period_limits: The longest period that the law, or its wear, allows each row.
        scenarios: Each row's laws. They are the problem's own, unless others are given.
    """

    def __init__(self, problem: InspectionProblem, scenarios: Scenarios | None = None) -> None:
        self.problem, self.units, self.policies = problem, problem.units, problem.policies
        self._under = {policy: np.array([own is policy for own in self.policies]) for policy in set(self.policies)}
        self.has_checks = np.array([policy.has_checks for policy in self.policies])
        self.upkeep = UpkeepColumns.of([unit.with_stops_only for unit in self.units])
        self._inspection_on_line = column(self.units, "inspection_time") - self.upkeep.inspection_time
        self._check_on_line = column(self.units, "check_time") - self.upkeep.check_time
        self.crew, self.count = column(self.units, "crew"), column(self.units, "count")
        self.evidence = evidence_of(problem)
        self.scenarios = scenarios or problem.derived(scenarios_of)
        self.present, self.change_cost = stated_plans(problem, PRESENT, math.nan), column(self.units, "change_cost")
        self.period_limits = problem.derived(period_limits)
        self._check_limits = problem.column("check_interval_limit", math.inf)
        self._common_cause = column(self.units, "common_cause")
        self._best_ages: dict[int, float | None] = {}
        self._redundancies: dict[Redundancy, Mask] = {}
        for at, unit in enumerate(self.units):
            if unit.is_redundant:
                group = Redundancy(unit.count, unit.k or unit.count, unit.is_staggered)
                self._redundancies.setdefault(group, np.zeros(len(self.units), dtype=bool))[at] = True

    @property
    def is_ageing(self) -> Mask:
        """Whether a row's failure rate may change with its age."""
        return np.logical_or.reduceat(self.scenarios.laws.shape != 1, self.scenarios.first)

    @property
    def evidence_of_types(self) -> dict[str, Evidence]:
        """For each type of the recorded lives, that of its first row."""
        recorded = records_of(self.problem)
        return {self.units[row].life_type_among(recorded): own for row, own in reversed(self.evidence.items())}

    def row(self, number: int) -> PlannedRow:
        evidence, usage = self.evidence.get(number), self.units[number].usage
        borne = (evidence.period_max / usage, not evidence.is_stepwise) if evidence else (np.inf, True)
        return PlannedRow(self.problem, number, self.units[number], self.scenarios.of_row(number), *borne)

    def best_age(self, row: int) -> float | None:
        if row not in self._best_ages:
            self._best_ages[row] = best_age(self.row(row))
        return self._best_ages[row]

    def policies_of(self, plans: Plans) -> list[Policy]:
        """The one that each plan carries out."""
        pairs = zip(plans.item.tolist(), plans.by_age.tolist(), strict=True)
        return [AGE_REPLACEMENT if by_age else self.policies[row] for row, by_age in pairs]

    def plan_names(self, plans: Plans) -> list[str]:
        pairs = zip(self.policies_of(plans), plans.period, strict=True)
        return ["run_to_failure" if own.failure_shows and age == RUN_TO_FAILURE else own.name for own, age in pairs]

    def present_or(self, plans: Plans, present: Plans | None = None) -> Plans:
        """Each row's present plan, and where it has none, its plan of these."""
        present = present or self.present
        return Plans._make(
            np.where(np.isnan(present.period), new, own) for own, new in zip(present, plans, strict=True)
        )

    def keep_their_limits(self, plans: Plans) -> Mask:
        period = np.where(plans.period == RUN_TO_FAILURE, np.finfo(float).max, plans.period)
        return keeps(period, self.period_limits[plans.item]) & keeps(plans.longest_gap, self._check_limits[plans.item])

    def figures(self, plans: Plans) -> Figures:
        """For plans that are sorted by their row."""
        mean = np.zeros((len(PlanFigures._fields), len(plans.item)))
        sizes = self.scenarios.sizes[plans.item]
        for size in distinct(sizes).tolist():
            alike = np.flatnonzero(sizes == size)
            for at in np.array_split(alike, math.ceil(size * len(alike) / _ENTRIES_AT_ONCE)):
                checkpoint()
                own = plans.take(at)
                weights, laws = self.scenarios.of_rows_alike(own.item)
                mean[:, at] = (weights * self.by_law(own, laws)).sum(axis=1)
        figures, charge = PlanFigures(*mean), self.charges(plans)
        yearly_cycles = self.count[plans.item] * YEAR / np.where(plans.period == RUN_TO_FAILURE, np.inf, plans.period)
        on_line = self._inspection_on_line[plans.item] + plans.checks * self._check_on_line[plans.item]
        return {
            **{name: getattr(figures, name) for name in LOSSES},
            "down": figures.down,
            "yearly_failures": figures.yearly_failures,
            "cost": figures.cost + charge,
            "cash": figures.cash,
            "risk": risk_of(figures.down),
            "crew_hours": (figures.work + yearly_cycles * on_line * self.has_checks[plans.item])
            * self.crew[plans.item],
            "inspections": yearly_cycles,
            "yearly_checks": yearly_cycles * plans.checks,
        }

    def charges(self, plans: Plans) -> Floats:
        if not self.change_cost.any():
            return np.zeros(len(plans.item))
        return self.change_cost[plans.item] * plans.differ_from(self.present.take(plans.item))

    def by_law(self, plans: Plans, laws: Law) -> Floats:
        """Of whole rows, as [field of `PlanFigures`, law, plan], from the laws as [law, plan]."""
        return self._of_rows(plans, laws, self.of_one_unit(plans, laws))

    def of_one_unit(self, plans: Plans, laws: Law) -> Floats:
        """As `by_law`."""
        found = np.empty((len(PlanFigures._fields), *laws.rate.shape))
        for policy, is_under in self._under.items():
            is_own = is_under[plans.item]
            if is_own.all():
                return policy.figures(self.problem, self.upkeep, laws, plans)
            if is_own.any():
                at = np.flatnonzero(is_own)
                found[:, :, at] = policy.figures(self.problem, self.upkeep, laws.take(np.s_[:, at]), plans.take(at))
        return found

    def _of_rows(self, plans: Plans, laws: Law, found: Floats) -> Floats:
        """From one unit's figures to its row's. The time lost is shared among the causes as it is for one unit."""
        if not len(counted := np.flatnonzero(self.count[plans.item] > 1)):
            return found
        plans, unit = plans.take(counted), PlanFigures(*found[:, :, counted])
        count, upkeep = self.count[plans.item], self.upkeep[plans.item]
        down, cost = all_needed(unit.down, count), count * unit.cost
        for group, has_it in self._redundancies.items():
            if len(at := np.flatnonzero(has_it[plans.item])):
                own_laws, common_cause = laws.take(np.s_[:, counted[at]]), self._common_cause[plans.item[at]]
                down[:, at] = redundant_down(upkeep[at], own_laws, common_cause, plans.take(at), group)
                cost[:, at] += YEAR * upkeep.downtime_cost[at] * (down[:, at] - count[at] * unit.down[:, at])
        losses = [getattr(unit, name) * down / np.maximum(unit.down, DIVISOR_MIN) for name in LOSSES]
        failures, cash, work = count * unit.yearly_failures, count * unit.cash, count * unit.work
        found[:, :, counted] = [*losses, down, failures, np.maximum(cost, 0.0), cash, work]
        return found


def period_limits(problem: InspectionProblem) -> Floats:
    return np.array(
        [own.period_limit(problem, unit) for unit, own in zip(problem.units, problem.policies, strict=True)]
    )


def all_needed(down: Floats, count: Floats) -> Floats:
    """1 − (1 − down)^count."""
    return -np.expm1(-count * risk_of(down))


def stated_plans(problem: InspectionProblem, fields: Mapping[str, str] = {}, blank: float = RUN_TO_FAILURE) -> Plans:
    """The design in the rows, or the plans in other `fields`. `blank` stands for a period that is not given."""

    def stated(field: str, blank: float) -> Floats:
        return problem.column(fields.get(field, field), blank)

    period, checks, spacing = stated("period", blank), stated("checks", 0.0), stated("check_interval", 0.0)
    at, limit = spacing > 0, problem.column("check_interval_limit", math.inf)
    checks[at] = checks_every(spacing[at], period[at], limit[at])
    by_age = (stated("by_age", 0.0) > 0) & (period > 0)
    return Plans(np.arange(len(period)), period, checks.astype(np.int64), spacing, by_age)
