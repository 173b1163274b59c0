"""What recorded lives say, and how far a plan goes beyond them: their table, and what to warn of."""

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.evidence import Evidence, records_of
from relnorm_formulations.inspection.lives.ageing import STEP
from relnorm_formulations.inspection.lives.fits import CONFIDENCE, FAILURES_FOR_A_SHAPE, Fit, Verdict
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans, listed_periods, searched_periods, setting
from relnorm_formulations.inspection.policies.registry import policy_of
from relnorm_formulations.inspection.steps import is_borne
from relnorm_formulations.messages import Note
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_optimize.outcome import Outcome, table_of

_NO_WEAR = (Verdict.NO_TREND, Verdict.EARLY_FAILURES)
_SAME_AGE = 1.02
"""A year of 365 days is no step beyond a record of 52 weeks."""


def add_fits(outcome: Outcome, planner: Planner, plans: Plans) -> None:
    fits = {name: record.estimates for name, record in records_of(planner.problem).items()}
    if not fits:
        return
    units = [planner.units[row] for row in planner.evidence]
    evidence = planner.evidence_of_types
    outcome.tables["fitted_lives"] = table_of([_line(name, fit, evidence.get(name)) for name, fit in fits.items()])
    used = {name: fit for name, fit in fits.items() if name in evidence}
    concerned = {
        "no_failures_recorded": [name for name, fit in used.items() if not fit.failures],
        "few_failures_recorded": [name for name, fit in used.items() if 0 < fit.failures < FAILURES_FOR_A_SHAPE],
        "shape_from_prior": [
            name
            for name, fit in used.items()
            if fit.verdict in (Verdict.AGES_UNKNOWN, Verdict.AGES_ALIKE) and evidence[name].allowed.spreads[0]
        ],
        "rate_not_bounded": [name for name, fit in used.items() if not fit.is_bounded and not fit.shows_ageing],
        "lives_unused": [name for name in fits if name not in used],
        "ageing_ignored": [
            unit.name
            for unit in units
            if fits[unit.life_type].shows_ageing and not policy_of(unit).may_age(planner.problem)
        ],
    }
    _add_steps(outcome, planner, plans)
    outcome.notes += [Note(key, names=names, least=FAILURES_FOR_A_SHAPE) for key, names in concerned.items() if names]


def _add_steps(outcome: Outcome, planner: Planner, plans: Plans) -> None:
    """A plan that outruns its record is to be looked at again once the first unit has run for its whole period."""
    review_after, beyond, stepping = np.full(len(plans.item), np.nan), list[str](), list[str]()
    policies = planner.policies_of(plans)
    for row, evidence in planner.evidence.items():
        unit, period = planner.units[row], plans.period[row]
        age = policies[row].age_reached(period)
        if evidence.is_stepwise and (age == RUN_TO_FAILURE or age * unit.usage > evidence.allowed.oldest * _SAME_AGE):
            review_after[row] = min(age or np.inf, planner.row(row).age_max)
            (stepping if age != period or is_borne(planner, row, period) else beyond).append(unit.name)
    if stepping or beyond:
        outcome.rows["review_after"] = review_after
    outcome.warn("beyond_the_record", names=beyond, step=STEP)
    outcome.warn("look_again", names=stepping, step=STEP)


def warn_of_held(outcome: Outcome, planner: Planner, plans: Plans) -> None:
    """The rows for which the record, and not the case's own range, kept a longer plan from being tried."""
    rows = [row for row, own in planner.evidence.items() if own.is_stepwise and not planner.units[row].pinned]
    held, unworn = list[str](), list[str]()
    policies, periods = planner.policies_of(plans), plans.period
    for row in rows:
        is_an_age = policies[row].age_reached(periods[row]) == periods[row]
        if is_an_age and _is_longest_borne(planner, row, periods[row], policies[row].renews_by_age):
            unit = planner.units[row]
            verdict = records_of(planner.problem)[unit.life_type].estimates.verdict
            shows_no_wear = policies[row].failure_shows and verdict in _NO_WEAR
            (unworn if shows_no_wear else held).append(unit.name)
    outcome.warn("held_to_the_record", names=held, step=STEP)
    outcome.warn("held_without_wear", names=unworn, step=STEP)


def _is_longest_borne(planner: Planner, row: int, period: float, is_part: bool) -> bool:
    unit, case, limit = planner.units[row], planner.problem, planner.period_limits[row]
    if not is_borne(planner, row, period) or (is_part and (planner.best_age(row) or np.inf) < period):
        return False
    if is_part and listed_periods(unit, case) is None and not setting(unit, case, "period_step"):
        return period >= planner.row(row).age_max * (1 - COUNT_ROUNDING)
    searched = searched_periods(unit, case)
    longer = searched[(searched > period) & (searched <= limit)]
    return bool(len(longer)) and not is_borne(planner, row, longer).any()


def _line(name: str, fit: Fit, evidence: Evidence | None) -> dict[str, object]:
    """What the plan goes by, and then the estimates from the record alone."""
    line: dict[str, object] = {"type": name, "failures": fit.failures, "observed_hours": fit.hours}
    if evidence:
        allowed, tail = evidence.allowed.whole, (1 - CONFIDENCE) / 2
        line["oldest_age"] = evidence.allowed.oldest
        line["allowed_shape_low"] = allowed.quantile(allowed.laws.shape, tail)
        line["allowed_shape_high"] = allowed.quantile(allowed.laws.shape, 1 - tail)
    line["failure_rate"] = fit.rate
    line["failure_rate_low"], line["failure_rate_high"] = fit.rate_interval
    line["law"] = "weibull" if fit.shows_ageing else "constant_rate"
    line["reason"] = fit.verdict.value
    if weibull := fit.weibull:
        line["weibull_shape"] = weibull.shape
        line["shape_low"], line["shape_high"] = weibull.shape_interval
        line["weibull_scale"] = weibull.scale
        line["scale_low"], line["scale_high"] = weibull.scale_interval
        line |= {"log_likelihood": weibull.log_likelihood, "p_value": weibull.p_value}
    return line
