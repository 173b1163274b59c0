"""`relnorm.KitProblem`. A test keeps its keywords and their descriptions in step with the fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from relnorm.problems.base import ReadableProblem, declares_keywords
from relnorm.problems.keywords import Count, File, Number, Table, Time
from relnorm_formulations.kit import problem as formulation


class KitProblem(ReadableProblem, formulation.KitProblem):
    """How many spares of each part to buy.

    A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
    or "6 months", and a time may be a timedelta.

    Parameters
    ----------
    parts
        One row for each type of part. Columns: name, failure_rate, mtbf, observed_failures, observed_hours,
        error_factor, class, unit_cost, installed, needed, demand_rate, observed_demand, observed_period,
        variance_to_mean, forecast_rate, forecast_lumpiness, forecast_error, forecast_surge, damage_probability,
        kit_damage_probability, stock, stock_damage_probability, donors, donor_damage_probability, supplier,
        order_currency, exchange_rate, pack, order_min, quantity_max, probability_min, mass, volume, strategy,
        replenish_period, emergency_time, delivery_time, reorder_level, resupply_time, local_repair_share,
        local_repair_time, quantity, central, pinned.
    target
        Probability to reach at the least cost. A fraction, above 0 and below 1.
    failure_max
        The target as 1 − probability, such as 1e-9. A fraction, above 0 and below 1.
    budget
        Money to spend on the greatest probability. In the case's currency, at least 0.
    delay_max
        Greatest mean wait for a part, in place of the target. In hours, above 0.
    backorders_max
        Greatest expected backorders, in place of the target. A number, above 0.
    limits
        Further limits on totals, such as `{ mass = 191 }`. Each in the unit of its column, at least 0.
    measure
        What the goal is about; if absent it follows from the goal and the columns.
    systems
        Systems that the kit serves. A whole number, at least 1 and at most 1,000,000,000. Default: 1.
    cannibalise
        Whether items that are not `needed` can be moved between systems; if absent, only after damage.
    horizon
        Time for which the kit must cover failures. In hours, above 0.
    deadline
        Time allowed for the repair operations. In hours, above 0.
    model
        Model of the repair's time. Default: "exact".
    echelon_model
        Model of site kits. Default: "vari_metric".
    uncertainty
        `average` meets the goal on average over the uncertain rates; `nominal` takes each at its estimate. Default:
        "nominal".
    classes
        Classes of parts, with their own targets. Columns: name, target.
    operations
        The operations of a repair. Columns: name, time_mean, time_sd, time_min, time_max, predecessors, area,
        workplace.
    price_breaks
        Lower prices for larger orders. Columns: part, quantity, unit_cost.
    sites
        Sites with kits of their own, behind one central kit. Columns: name, systems, shipping_time.
    site_stock
        For `evaluate`: spares at each site; if absent, the best places. Columns: part, site, quantity.
    title
        Heading of the reports.
    currency
        Shown beside sums of money.
    format
        Version of the case format. Default: 1.
    history
        A file of the parts issued from the store, from which their demand is found in place of a rate.
    decimal, encoding, language, date_order, columns, exchange
        How files and DataFrames are read, as in a case file. With any of these, every DataFrame is read as a file.

    Raises
    ------
    CaseError
        Lists every mistake in the input, each with a remedy.

    Examples
    --------
    >>> import relnorm
    >>> import pandas as pd
    >>> from datetime import timedelta
    >>> parts = pd.DataFrame({"Part": ["Bearing", "Relay"], "Price, UAH": [120, 48], "MTBF (years)": [0.5, 0.25]})
    >>> problem = relnorm.KitProblem(target=0.95, horizon=timedelta(days=365), parts=parts)
    >>> problem
    <KitProblem: target 0.95; parts: 2 rows>
    >>> [row["quantity"] for row in relnorm.solve(problem).rows]
    [5, 8]
    """

    @declares_keywords
    def __init__(
        self,
        *,
        parts: Table,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        delay_max: Time | None = None,
        backorders_max: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        measure: Literal["sufficiency", "availability", "delay", "fleet_availability", "backorders", "fill_rate"]
        | None = None,
        systems: Count = 1,
        cannibalise: bool | None = None,
        horizon: Time | None = None,
        deadline: Time | None = None,
        model: Literal["exact", "published"] = "exact",
        echelon_model: Literal["vari_metric", "metric"] = "vari_metric",
        uncertainty: Literal["nominal", "average"] = "nominal",
        classes: Table | None = None,
        operations: Table | None = None,
        price_breaks: Table | None = None,
        sites: Table | None = None,
        site_stock: Table | None = None,
        title: str | None = None,
        currency: str | None = None,
        format: Count = 1,
        history: File | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        language: Literal["en", "uk", "ru"] | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        columns: Mapping[str, str] | None = None,
        exchange: Mapping[str, Number] | None = None,
    ) -> None: ...
