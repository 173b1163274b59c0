"""`relnorm.RedundancyProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, FilePath, Names, Number, Table, Time
from relnorm_formulations.redundancy import problem as formulation


class RedundancyProblem(ReadableProblem, formulation.RedundancyProblem):
    """How many units of which type to put in each subsystem.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    components
        One row for each type of unit in each subsystem. Columns: subsystem, name, failure_rate, mtbf,
        observed_failures, observed_hours, error_factor, reliability_min, reliability_max, mtbf_max, cost_curve,
        feasibility, exponent, reliability, cost, mass, volume, quantity.
    target
        Probability to reach at the least cost. A fraction, above 0 and below 1.
    failure_max
        The target as 1 − probability, such as 1e-9. A fraction, above 0 and below 1.
    budget
        Money to spend on the greatest probability. In the case's currency, at least 0.
    limits
        Further limits on totals, such as `{ mass = 191 }`. Each in the unit of its column, at least 0.
    k
        Units that must work. A whole number, at least 1 and at most 500. Default: 1.
    standby
        `cold`: spare units do not fail until used. Default: "active".
    switch_probability
        Cold standby: chance that a switch-over succeeds. A fraction, at least 0 and at most 1. Default: 1.
    mixing
        Allow several types in one subsystem. Default: False.
    units_min
        Fewest units; k if absent. A whole number, at least 0 and at most 500.
    units_max
        Most units; nine more than the fewest if absent. A whole number, at least 1 and at most 500.
    mission_time
        Time over which failure rates act. In hours, above 0.
    fault_tree
        A fault tree in Open-PSA XML: its file, or its text.
    top_event
        The gate that is the system's failure; if absent, the tree's only top.
    paths
        A network: each path lists subsystems that together are enough.
    scaling
        `interconnected`: n units cost n + e^(n/4), weigh n·e^(n/4) and fill n² times one. Default: "linear".
    uncertainty
        `average` meets the goal on average over the uncertain rates; `nominal` takes each at its estimate. Default:
        "nominal".
    subsystems
        Subsystems whose arrangement differs from the case's. Columns: name, k, standby, switch_probability, mixing,
        units_min, units_max.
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
    >>> problem = relnorm.RedundancyProblem(
    ...     target=0.999,
    ...     mission_time="500 h",
    ...     components=[
    ...         {"subsystem": "Pump", "name": "Standard", "reliability": 0.9, "cost": 400},
    ...         {"subsystem": "Sensor", "name": "Gauge", "mtbf": "3 years", "cost": 60},
    ...     ],
    ... )
    >>> [row["quantity"] for row in relnorm.solve(problem).rows]
    [4, 2]
    """

    @declares_keywords
    def __init__(
        self,
        *,
        components: Table | None = None,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        k: Count = 1,
        standby: Literal["active", "cold"] = "active",
        switch_probability: Number = 1.0,
        mixing: bool = False,
        units_min: Count | None = None,
        units_max: Count | None = None,
        mission_time: Time | None = None,
        fault_tree: FilePath | None = None,
        top_event: str | None = None,
        paths: Sequence[Names] | str | None = None,
        scaling: Literal["linear", "interconnected"] = "linear",
        uncertainty: Literal["nominal", "average"] = "nominal",
        subsystems: Table | None = None,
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
