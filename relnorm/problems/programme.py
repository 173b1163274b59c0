"""`relnorm.ProgrammeProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, Number, Table, Time, Times
from relnorm_formulations.programme import problem as formulation


class ProgrammeProblem(ReadableProblem, formulation.ProgrammeProblem):
    """Design, inspection and spares together, for the least life-cycle cost.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    subsystems
        One row for each subsystem. Columns: name, miss_probability, repair_time, inspection_time, restoration_time,
        check_time, inspection_cost, check_cost, repair_cost, downtime_cost, period, checks, period_min, period_max,
        period_step, periods, checks_max, mean_repair_time, unit_cost, resupply_time, spares_max, option, quantity.
    mission_rate
        Missions of one system, such as "6 /year". Per hour, at least 0.
    service_life
        Time over which upkeep is paid. In hours, above 0.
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
    systems
        Systems that share the spares. A whole number, at least 1 and at most 1,000,000,000. Default: 1.
    allowed_delay
        A repair within this time saves the mission. In hours, at least 0.
    uncertainty
        `average` meets the goal on average over the uncertain rates; `nominal` takes each at its estimate. Default:
        "nominal".
    options
        The design options of each subsystem. Columns: subsystem, name, failure_rate, mtbf, observed_failures,
        observed_hours, error_factor, reliability, price, unit_cost.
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
    >>> pump = {"name": "Pump", "inspection_cost": 6000, "check_cost": 150, "unit_cost": 9000, "resupply_time": 720}
    >>> problem = relnorm.ProgrammeProblem(
    ...     target=0.95,
    ...     mission_rate="6 /year",
    ...     service_life="15 years",
    ...     subsystems=[pump],
    ...     options=[
    ...         {"subsystem": "Pump", "name": "Standard", "mtbf": "2 years", "reliability": 0.97, "price": 60000},
    ...         {"subsystem": "Pump", "name": "Hardened", "mtbf": "6 years", "reliability": 0.99, "price": 110000},
    ...     ],
    ... )
    >>> relnorm.solve(problem).rows[0]["option"]
    'Standard'
    """

    @declares_keywords
    def __init__(
        self,
        *,
        subsystems: Table,
        mission_rate: Number,
        service_life: Time,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        period_min: Time | None = None,
        period_max: Time | None = None,
        period_step: Time | None = None,
        periods: Times | None = None,
        checks_max: Count | None = None,
        systems: Count = 1,
        allowed_delay: Time | None = None,
        uncertainty: Literal["nominal", "average"] = "nominal",
        options: Table | None = None,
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
