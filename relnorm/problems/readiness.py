"""`relnorm.ReadinessProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, Number, Table, Time
from relnorm_formulations.readiness import problem as formulation


class ReadinessProblem(ReadableProblem, formulation.ReadinessProblem):
    """The readiness index of fleets, and the measures that raise it.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    fleets
        One row for each fleet. Columns: name, capability, survival, threat_density, exposed_area, threat_rate,
        hit_probability, exposure_time, failure_rate, mission_time, availability, mtbf, mttr, promptness,
        preparation_time, crews, load, support, spares, vehicles, trials, failed, preparation_norm, trained_crews,
        ready_vehicles, load_held, load_authorised, support_held, support_authorised, spares_held,
        spares_sufficient, crew_cost, load_cost, support_cost, spare_cost, index_min, crews_added, load_added,
        support_added, spares_added, upgrades.
    target
        Probability to reach at the least cost. A fraction, above 0 and below 1.
    failure_max
        The target as 1 − probability, such as 1e-9. A fraction, above 0 and below 1.
    budget
        Money to spend on the greatest probability. In the case's currency, at least 0.
    limits
        Further limits on totals, such as `{ mass = 191 }`. Each in the unit of its column, at least 0.
    model
        Formulas for promptness and spares. Default: "exact".
    horizon
        Time for which the spares must last. In hours, above 0.
    confidence
        Probability with which they must last. A fraction, above 0 and below 1.
    spares
        Types of spare, from which the spares factor is computed. Columns: fleet, name, installed, mean_life,
        duty_factor, held, unit_cost.
    upgrades
        Upgrades on offer. Columns: fleet, name, capability, survival, threat_density, exposed_area, threat_rate,
        hit_probability, exposure_time, failure_rate, mission_time, availability, mtbf, mttr, promptness,
        preparation_time, crews, load, support, spares, cost.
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
    >>> fleet = {"name": "Squadron", "vehicles": 12, "availability": 0.9, "trained_crews": 8, "crew_cost": 40}
    >>> problem = relnorm.ReadinessProblem(target=0.8, fleets=[fleet])
    >>> relnorm.solve(problem).rows[0]["crews_added"]
    3
    """

    @declares_keywords
    def __init__(
        self,
        *,
        fleets: Table,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        model: Literal["exact", "published"] = "exact",
        horizon: Time | None = None,
        confidence: Number | None = None,
        spares: Table | None = None,
        upgrades: Table | None = None,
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
