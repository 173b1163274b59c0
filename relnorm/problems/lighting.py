"""`relnorm.LightingProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, Number, Table, Time, Times
from relnorm_formulations.lighting import problem as formulation


class LightingProblem(ReadableProblem, formulation.LightingProblem):
    """Norms for aerodrome lights, and the maintenance and equipment that keep them.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    subsystems
        One row for each subsystem of lights. Columns: name, lamps, lamp_mtbf, failed_share_max, category,
        adjacent_max, lines, line_mtbf, line_repair_time, lamp_repair_time, weight, visit_cost, lamp_type.
    system_risk
        Risk per landing allowed to the whole system. A fraction, above 0 and below 1.
    low_visibility_share
        Share of landings made in low visibility. A fraction, above 0 and at most 1.
    critical_share
        Share of those that cannot go around. A fraction, at least 0 and at most 1.
    subsystem_count
        Subsystems that share it; the rows, if absent. A whole number, at least 1 and at most 1,000,000,000.
    monitor_failure
        Chance that lamp monitoring misses a failure; 1 with none. A fraction, at least 0 and at most 1. Default: 1.
    visual_failure
        Chance of a failure during the seconds of visual contact. A fraction, at least 0 and at most 1. Default: 0.
    interval
        The design: time between maintenances. In hours, above 0.
    layout
        The design: one of the layouts.
    solve_for
        If absent, `cost` where there are lamp types, and otherwise `interval`.
    intervals
        The allowed intervals; any, if absent. In hours, above 0.
    service_life
        Time over which the first cost is spread. In hours, above 0.
    transformer_cost
        Price of a transformer; each lamp has one. In the case's currency, at least 0. Default: 0.
    regulator_cost
        Price of a regulator; each line has one. In the case's currency, at least 0. Default: 0.
    lamp_types
        Lamps on offer. Columns: name, lamp_mtbf, price, running_cost.
    layouts
        Layouts to choose from. Columns: subsystem, name, lamps, lines, price.
    circuits
        Series circuits whose regulators are to be rated. Columns: name, transformers, transformer_power, current,
        efficiency, power_factor, cable_length, cross_section, resistance, frequency, regulator_rating.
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
    >>> lamps = {"name": "Approach", "lamps": 90, "lamp_mtbf": "3000 h", "category": "I"}
    >>> cables = {"lines": 2, "line_mtbf": "40000 h", "line_repair_time": "30 min"}
    >>> problem = relnorm.LightingProblem(
    ...     system_risk=1e-6, low_visibility_share="1 %", critical_share="5 %", subsystems=[lamps | cables]
    ... )
    >>> round(relnorm.solve(problem).summary["interval"])
    144
    """

    @declares_keywords
    def __init__(
        self,
        *,
        subsystems: Table,
        system_risk: Number,
        low_visibility_share: Number,
        critical_share: Number,
        subsystem_count: Count | None = None,
        monitor_failure: Number = 1.0,
        visual_failure: Number = 0.0,
        interval: Time | None = None,
        layout: str | None = None,
        solve_for: Literal["interval", "lamp_mtbf", "cost"] | None = None,
        intervals: Times | None = None,
        service_life: Time | None = None,
        transformer_cost: Number = 0.0,
        regulator_cost: Number = 0.0,
        lamp_types: Table | None = None,
        layouts: Table | None = None,
        circuits: Table | None = None,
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
