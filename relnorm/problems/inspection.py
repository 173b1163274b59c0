"""`relnorm.InspectionProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, Names, Number, Table, Time, Times
from relnorm_formulations.inspection import problem as formulation


class InspectionProblem(ReadableProblem, formulation.InspectionProblem):
    """The period and the number of checks for each unit.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    units
        One row for each unit, group of identical units, or safety loop. Columns: name, failure_rate, mtbf,
        observed_failures, observed_hours, error_factor, miss_probability, repair_time, inspection_time,
        restoration_time, check_time, inspection_cost, check_cost, repair_cost, downtime_cost, period, checks,
        period_min, period_max, period_step, periods, checks_max, check_intervals, policy, type, tags, weibull_shape,
        weibull_scale, weibull_shape_min, weibull_shape_max, handbook_rate, handbook_mtbf, handbook_life,
        check_interval, pinned, crew, availability_min, count, k, stagger, common_cause, outage, parent, architecture,
        diagnostic_coverage, common_cause_detected, test_coverage, overhaul_period, pfd_max, sil, replacement_cost,
        age, last_inspected.
    outages
        Shutdowns that several units share. Columns: name, setup_cost, period.
    lives
        Recorded lives, to which each type's failure law is fitted. Columns: type, age, failed, entry_age, count,
        sound_age, miss_probability, age_unknown, in_service.
    log
        A file or a DataFrame with a line for each work order, from which the lives and the days of the last
        inspections are taken. Columns: equipment, date, work, finding, notification.
    target
        Probability to reach at the least cost. A fraction, above 0 and below 1.
    failure_max
        The target as 1 − probability, such as 1e-9. A fraction, above 0 and below 1.
    budget
        Money to spend on the greatest probability. In the case's currency, at least 0.
    limits
        Further limits on totals, such as `{ mass = 191 }`. Each in the unit of its column, at least 0.
    period_min
        Shortest period to try. In hours, above 0.
    period_max
        Longest period to try. In hours, above 0.
    period_step
        Step between the periods tried. In hours, above 0.
    periods
        The allowed periods, in place of a range. In hours, above 0.
    checks_max
        Most checks in a cycle to try. A whole number, at least 0 and at most 10,000.
    check_intervals
        The allowed times between checks, such as a week or a month. In hours, above 0.
    model
        Model of the inspection cycle. Default: "exact".
    pfd_formula
        The PFD by which safety functions are judged. The other is shown beside it. Default: "simplified".
    common_period
        Give all units one period (ages of replacement stay free). Default: False.
    start_date
        First day of the calendar.
    calendar_span
        Time that the calendar covers; if absent, a year, or the longest period unless it is levelled. In hours,
        above 0 and at most 876,000.
    calendar_id
        Sets this plant's jobs apart from another's in a calendar program.
    working_days
        Days of the week on which the crew works; "Mon-Fri" if absent.
    working_hours
        Its shift; "08:00-16:00" if absent.
    holidays
        Days off: dates, and codes of countries such as "UA" or "GB-SCT".
    crew_hours_per_day
        Hours that all the crew's people can work in a day, together. In hours, above 0.
    uncertainty
        `average` meets the goal on average over the uncertain rates; `nominal` takes each at its estimate. Default:
        "nominal".
    title
        Heading of the reports.
    currency
        Shown beside sums of money.
    format
        Version of the case format. Default: 1.
    decimal, encoding, language, date_order, columns, exchange
        How files and DataFrames are read, as in a case file. With any of these, every DataFrame is read as a file.

    Raises
    ------
    CaseError
        Lists every mistake in the input, each with a remedy.

    Examples
    --------
    >>> import relnorm
    >>> generator = {"name": "Generator", "failure_rate": 3e-5, "check_time": "1 h", "inspection_time": "12 h"}
    >>> costs = {"check_cost": 120, "inspection_cost": 8000, "repair_cost": 2500}
    >>> problem = relnorm.InspectionProblem(target=0.95, periods="1; 2; 3 years", units=[generator | costs])
    >>> [(row["period"], row["checks"]) for row in relnorm.solve(problem).rows]
    [(26280.0, 7)]
    """

    @declares_keywords
    def __init__(
        self,
        *,
        units: Table,
        outages: Table | None = None,
        lives: Table | None = None,
        log: Table | None = None,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        period_min: Time | None = None,
        period_max: Time | None = None,
        period_step: Time | None = None,
        periods: Times | None = None,
        checks_max: Count | None = None,
        check_intervals: Times | None = None,
        model: Literal["exact", "published"] = "exact",
        pfd_formula: Literal["simplified", "exact"] = "simplified",
        common_period: bool = False,
        start_date: datetime.date | str | None = None,
        calendar_span: Time | None = None,
        calendar_id: str | None = None,
        working_days: Names | Sequence[int] | None = None,
        working_hours: str | None = None,
        holidays: Sequence[datetime.date | str] | str | None = None,
        crew_hours_per_day: Time | None = None,
        uncertainty: Literal["nominal", "average"] = "nominal",
        title: str | None = None,
        currency: str | None = None,
        format: Count = 1,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        language: Literal["en", "uk", "ru"] | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        columns: Mapping[str, str] | None = None,
        exchange: Mapping[str, Number] | None = None,
    ) -> None: ...
