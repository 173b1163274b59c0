"""`relnorm.InspectionProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, Number, Table, Time, Times
from relnorm_formulations.inspection import problem as formulation


class InspectionProblem(ReadableProblem, formulation.InspectionProblem):
    """The period and the number of checks for each unit.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    units
        One row for each unit. Columns: name, failure_rate, mtbf, observed_failures, observed_hours, error_factor,
        miss_probability, repair_time, inspection_time, restoration_time, check_time, inspection_cost, check_cost,
        repair_cost, downtime_cost, period, checks, period_min, period_max, period_step, periods, checks_max,
        policy, crew, availability_min, architecture, diagnostic_coverage, common_cause, common_cause_detected,
        test_coverage, overhaul_period, pfd_max, sil, weibull_shape, weibull_scale, replacement_cost.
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
    model
        Model of the inspection cycle. Default: "exact".
    common_period
        Give all units one period (ages of replacement stay free). Default: False.
    start_date
        First day of the calendar.
    calendar_span
        Time that the calendar covers; if absent, a year or the longest period. In hours, above 0 and at most
        876,000.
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
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        period_min: Time | None = None,
        period_max: Time | None = None,
        period_step: Time | None = None,
        periods: Times | None = None,
        checks_max: Count | None = None,
        model: Literal["exact", "published"] = "exact",
        common_period: bool = False,
        start_date: datetime.date | str | None = None,
        calendar_span: Time | None = None,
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
