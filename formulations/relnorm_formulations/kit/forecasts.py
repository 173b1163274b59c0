"""Puts into a kit's rows the forecasts that a history of demand gives."""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.kit.forecasting.forecast import Handbook
from relnorm_formulations.kit.forecasting.history import History
from relnorm_formulations.kit.forecasting.tuning import tuned_forecast
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.tables import FORECAST_FACTOR_MAX, FORECAST_FIELDS, VARIANCE_TO_MEAN_MAX, Part
from relnorm_formulations.messages import HISTORY_SPAN, Note
from relnorm_formulations.reliability.probability import JEFFREYS_FAILURES
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rates import DEMAND_FIELDS, Z_95
from relnorm_formulations.schema.units import YEAR

_DIGITS = 4
"""A forecast is rounded, so that the figures in a report are the very ones that were used."""
_DEVIATION_MIN = 0.15
"""A handbook rate that is stated more precisely than this would fall between the forecast's clusters."""


class PastDemand(NamedTuple):
    """The history of those parts that have one."""

    names: list[str]
    history: History
    periods: list[str]
    """What each period is called."""

    def before(self, period: int) -> "PastDemand":
        return PastDemand(self.names, self.history.before(period), self.periods[:period])

    def cautions(self, problem: Problem) -> list[Note]:
        """Of the parts that have neither a rate of their own nor more than one period with demand."""
        is_single = ((self.history.demand > 0).sum(axis=1) == 1).tolist()
        single = {name for name, own in zip(self.names, is_single, strict=True) if own}
        names = [part.name for part in problem.rows if part.name in single and not part.given(*DEMAND_FIELDS)]
        return [Note("one_issue", names=names, asks=HISTORY_SPAN)] if names else []


def with_forecasts(problem: KitProblem, past: PastDemand) -> KitProblem:
    """A stated `demand_rate` is the user's own forecast, and stays. So does a rate of 0 that the history bears out."""
    place_of, parts = {name: at for at, name in enumerate(problem.names)}, list(problem.parts)
    is_used = (np.nansum(past.history.demand, axis=1) > 0).tolist()
    rows = [
        row
        for row, name in enumerate(past.names)
        if name in place_of and (part := parts[place_of[name]]).demand_rate is None and (is_used[row] or part.rate != 0)
    ]
    if not rows:
        return problem
    places = [place_of[past.names[row]] for row in rows]
    handbook = _handbook([parts[at] for at in places], problem.items_running[places])
    forecast = tuned_forecast(past.history.of_parts(np.array(rows)), handbook, problem.horizon or YEAR)
    figures = [
        forecast.rate,
        np.minimum(forecast.lumpiness, VARIANCE_TO_MEAN_MAX),
        np.minimum(forecast.error, FORECAST_FACTOR_MAX),
        np.minimum(forecast.surge, FORECAST_FACTOR_MAX),
    ]
    for at, *own in zip(places, *map(_rounded, figures), strict=True):
        parts[at] = parts[at].model_copy(update=dict(zip(FORECAST_FIELDS, own, strict=True)))
    return problem.model_copy(update={"parts": parts})


def _handbook(parts: list[Part], items: Floats) -> Handbook:
    """From k failures in field data, the variance of the rate's logarithm is taken as ln(1 + 1/(k + ½))."""
    rate = items * column(parts, "rate")
    by_field_data = np.sqrt(np.log1p(1 / (column(parts, "observed_failures") + JEFFREYS_FAILURES)))
    deviation = np.fmin(np.log(column(parts, "error_factor")) / Z_95, by_field_data)
    return Handbook(np.where(rate > 0, rate, np.nan), np.maximum(deviation, _DEVIATION_MIN))


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") for value in values.tolist()]
