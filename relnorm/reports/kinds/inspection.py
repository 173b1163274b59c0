"""How an inspection plan is reported."""

from collections.abc import Iterator

import numpy as np

from relnorm.reports.kinds.kind_report import KindReport
from relnorm.reports.plots import BARS_DRAWN, Bars, DailyLoad, Line, Lines, Plot, Timeline, weightiest
from relnorm.reports.year_planner import year_planner_of
from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.inspection.analytic import Planner, stated_plans
from relnorm_formulations.inspection.cycles.course import check_starts
from relnorm_formulations.inspection.cycles.cycle import standby_interval
from relnorm_formulations.inspection.evidence import records_of
from relnorm_formulations.inspection.lives.fits import observed_failed_share
from relnorm_formulations.inspection.loops import loops_of
from relnorm_formulations.inspection.plans import Plans, most_checks
from relnorm_formulations.inspection.policies.registry import CONDITION_MONITORING, POLICIES
from relnorm_formulations.inspection.policies.residual_life import wear_of
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.inspection.upkeep import LOSSES
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.outcome import Outcome

UNITS_DRAWN = 6
POINTS_DRAWN = 80
_PERIOD_RANGE = (0.25, 2.0)
"""The periods drawn, as multiples of the chosen one."""
_FURTHER_CHECKS = 6
"""Drawn beyond twice the chosen number, so that a plan with no checks has a line too."""
_SPANS_AHEAD = 4
"""A trend is drawn at most so many times as far ahead as its readings span."""
_BAND = {"law_percentile_5": 0.05, "law_percentile_95": 0.95}
_POINTS_OF_A_BAND = 16
"""More would show the steps of the grid of laws."""


def _topics(problem: InspectionProblem) -> dict[str, object]:
    planner = Planner(problem)
    return {
        "cycle": planner.has_checks.any(),
        "cycle_intervals": planner.has_checks.any(),
        "missed_failures": planner.has_checks.any() and any(unit.miss_probability for unit in problem.units),
        f"{problem.model}_cycle": planner.has_checks.any(),
        "ageing_cycle": (planner.is_ageing & planner.has_checks).any(),
        **{policy.name: policy in planner.policies for policy in reversed(POLICIES) if not policy.has_checks},
        "age_replacement": any(policy.renews_by_age or policy is CONDITION_MONITORING for policy in planner.policies),
        "running_hours": problem.has_column("hours_per_year"),
        "pfd": any(policy.name == "proof_test" for policy in planner.policies),
        "redundant_group": (planner.count > 1).any(),
        "group_common_cause": ((planner.count > 1) & (problem.column("common_cause", 0.0) > 0)).any(),
        "loops": loops_of(problem),
        "outages": problem.outages,
        "lives": problem.lives,
        "yearly_cost": problem.priced,
        "levelled": problem.is_levelled,
    }


def _plots(problem: InspectionProblem, outcome: Outcome) -> list[Plot]:
    planner, plots = Planner(problem), list[Plot]()
    if year_planner := year_planner_of(problem, outcome):
        days = outcome.tables["crew_load"]
        plots += [year_planner, DailyLoad("plot_load", days["date"], days["daily_load"], problem.crew_hours_per_day)]
    return [*plots, *_around_the_plans(planner, outcome), *_trends(problem), *_fits(planner)]


def _around_the_plans(planner: Planner, outcome: Outcome) -> list[Plot]:
    """For the rows with the most risk. The lines are of evenly spaced checks, and one stands for rows alike."""
    problem, rows, chosen = planner.problem, outcome.rows, stated_plans(planner.problem)
    by_checks, by_period, cycles = [], [], []

    def line(index: int, varied: str, periods: Floats, checks: Ints) -> Line:
        """A row's availability, over those of the plans whose work fits into their period."""
        upkeep = planner.upkeep[index]
        fits = standby_interval(periods, checks, upkeep.overhaul_time, upkeep.check_time) > 0
        plans = Plans.of_row(index, periods, checks, by_age=bool(chosen.by_age[index])).take(fits)
        mark = rows[varied][index], rows["availability"][index]
        return Line(problem.units[index].name, getattr(plans, varied), 1 - planner.figures(plans)["down"], mark)

    drawn = set[tuple[float, int, float]]()
    for index in weightiest(rows["risk_share"], BARS_DRAWN):
        unit, checks = problem.units[index], int(chosen.checks[index])
        if not unit.period or (unit.period, checks, rows["availability"][index]) in drawn or len(drawn) == UNITS_DRAWN:
            continue
        drawn.add((unit.period, checks, rows["availability"][index]))
        periods = unit.period * np.linspace(*_PERIOD_RANGE, POINTS_DRAWN)
        by_period.append(line(index, "period", periods, np.full(POINTS_DRAWN, checks)))
        if planner.has_checks[index] and most_checks(unit, problem) + checks:
            tried = np.unique(np.linspace(0, 2 * checks + _FURTHER_CHECKS, POINTS_DRAWN).astype(np.int64))
            by_checks.append(line(index, "checks", np.full(len(tried), unit.period), tried))
        if planner.has_checks[index]:
            cycles.append((unit.name, _cycle(unit, checks)))

    plots: list[Plot] = []
    if by_checks:
        plots.append(Lines("plot_checks", "checks", "availability", by_checks))
    if by_period:
        plots.append(Lines("plot_period", "period", "availability", by_period))
    plots.append(_losses(outcome))
    if cycles:
        plots.append(Timeline("plot_cycle", cycles))
    return plots


def _losses(outcome: Outcome) -> Bars:
    rows = outcome.rows
    worst = [index for index in weightiest(rows["risk_share"], BARS_DRAWN) if not np.isnan(rows["risk_share"][index])]
    losses = {key: rows[key][worst] for key in LOSSES}
    return Bars("plot_losses", [rows["name"][index] for index in worst], losses, "share", stacked=True)


def _cycle(unit: Unit, checks: int) -> dict[str, list[tuple[float, float]]]:
    """The start and the length of each job in one period."""
    closing, period = unit.inspection_time + unit.restoration_time, unit.period or 0.0
    starts = check_starts(
        np.arange(1, checks + 1), period, checks, unit.check_interval or 0.0, closing, unit.check_time
    )
    return {
        "standing_by": [(0.0, period)],
        "check": [(start, unit.check_time) for start in starts.tolist()],
        "inspection": [(period - closing, closing)],
    }


def _trends(problem: InspectionProblem) -> Iterator[Plot]:
    """For the units with the least life left: the point that governs, with its line drawn on to the limit."""
    worst = {name: wear.worst(problem.confidence) for name, wear in wear_of(problem).items()}
    for name in sorted(worst, key=lambda name: worst[name].remaining_life)[:UNITS_DRAWN]:
        point, trend = worst[name], worst[name].trend
        ahead = min(max(point.remaining_life, np.ptp(point.times) / 4), _SPANS_AHEAD * np.ptp(point.times))
        times = np.linspace(point.times.min(), ahead, POINTS_DRAWN)
        margins = {"wear_trend": trend.margin(times), "wear_limit": 0 * times}
        if trend.scatter.freedom:
            margins["wear_bound"] = trend.margin(times) - trend.score(problem.confidence) * trend.error(times)
        lines = [Line("recorded", point.times / YEAR, point.readings, is_observed=True)]
        lines += [Line(key, times / YEAR, point.limit + point.side * own) for key, own in margins.items()]
        subject = f"{name}: {point.name}" if point.name else name
        yield Lines("plot_wear", "time_from_last_reading", "reading", lines, subject=subject, is_plain=True)


def _fits(planner: Planner) -> list[Plot]:
    """For the types with the most failures: the share that was seen to fail, against the laws that are planned by."""
    plots, records = list[Plot](), records_of(planner.problem)
    evidence = planner.evidence_of_types
    for name in sorted(evidence, key=lambda name: -records[name].lives.failures):
        lives, allowed = records[name].lives.take(records[name].is_dated), evidence[name].allowed.whole
        if len(plots) == UNITS_DRAWN or not lives.failures:
            continue
        ages = np.linspace(lives.entry.min(), lives.age.max(), POINTS_DRAWN)
        failed = -np.expm1(allowed.laws.hazard(ages[0]) - allowed.laws.hazard(ages[:, None]))
        lines = [Line("recorded", *observed_failed_share(lives), is_observed=True)]
        lines.append(Line("law_expected", ages, failed @ allowed.weights))
        band = np.linspace(0, POINTS_DRAWN - 1, _POINTS_OF_A_BAND).astype(int)
        for key, share in _BAND.items():
            lines.append(Line(key, ages[band], [allowed.quantile(own, share) for own in failed[band]]))
        plots.append(Lines("plot_lives", "age", "failed_share", lines, subject=name, is_plain=True))
    return plots


REPORT = KindReport(InspectionProblem, _topics, _plots, cost_key="yearly_cost", drawn_tables=("crew_load",))
