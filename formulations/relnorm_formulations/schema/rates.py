"""Failure rates: the ways to give one, and its uncertainty."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self, TypeVar

import numpy as np

from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.errors import missing
from relnorm_formulations.reliability.probability import JEFFREYS_FAILURES, gamma_factor
from relnorm_formulations.schema.fields import Count, PositiveTime, Quantity, Rate, Word, described
from relnorm_formulations.schema.rows import NamedRow, Record, RowErrors

Z_95 = 1.6448536269514722
"""The 95th percentile of the standard normal distribution, at which an error factor is stated."""
_SCORES = (-6.5, 8.0)
"""The normal scores that an average spans. They reach further up, where the high rates carry most of the risk."""
_SCORE_STEP = 0.35
RATE_FIELDS = ("failure_rate", "mtbf", "observed_hours")
DEMAND_FIELDS = ("demand_rate", *RATE_FIELDS)
"""The ways to state a part's demand outright. Any of them prevails over a history."""
UNCERTAINTY_FIELDS = ("observed_failures", "observed_hours", "error_factor")

Uncertainty = Annotated[Literal["nominal", "average"], Word]
UNCERTAINTY = "`average` meets the goal on average over the uncertain rates; `nominal` takes each at its estimate."


class RateFields(Record):
    failure_rate: Rate | None = described("Its failure rate, in place of the reliability.", None)
    mtbf: PositiveTime | None = described("The same as an MTBF.", None)

    @property
    def rate(self) -> float | None:
        return self.failure_rate if self.mtbf is None else 1 / self.mtbf


class RatedRow(NamedRow):
    adds: ClassVar[tuple[str, ...]] = ("observed_failures", "observed_hours")
    failure_rate: Rate | None = described("Failures of one item per hour.", None)
    mtbf: PositiveTime | None = described("Mean time between failures, in place of the rate.", None)
    observed_failures: Count | None = described("Failures in field data, in place of the rate.", None)
    observed_hours: PositiveTime | None = described("Item-hours in which those failures were seen.", None)
    error_factor: Annotated[float, Quantity("number", low=1, high=30)] | None = described(
        "The rate's 95th percentile over its median; the given rate is the median.", None
    )

    @property
    def rate(self) -> float | None:
        """The estimate. For field data it is the mean under Jeffreys's prior, which no run of luck makes zero."""
        if self.mtbf is not None:
            return 1 / self.mtbf
        if self.observed_hours is not None:
            return ((self.observed_failures or 0) + JEFFREYS_FAILURES) / self.observed_hours
        return self.failure_rate

    @property
    def uncertain(self) -> bool:
        return self.observed_hours is not None or (self.error_factor or 1) > 1

    @property
    def gamma_shape(self) -> float | None:
        """Where the true rate has a gamma distribution, as it has from field data."""
        return None if self.observed_failures is None else self.observed_failures + JEFFREYS_FAILURES

    def scaled(self, factor: float) -> Self:
        """The same row with a known rate, `factor` times the estimate."""
        return self.model_copy(update=dict.fromkeys((*RATE_FIELDS, *UNCERTAINTY_FIELDS)) | self._scaled_rate(factor))

    def _scaled_rate(self, factor: float) -> dict[str, float]:
        return {"failure_rate": (self.rate or 0.0) * factor}

    def input_errors(self) -> RowErrors:
        yield from self.clash(*RATE_FIELDS)
        if self.observed_failures is not None or self.observed_hours is not None:
            yield from self.need("field data are failures and hours together", "observed_failures", "observed_hours")
            yield from self.clash("observed_hours", "error_factor")

    def need_rate(self) -> RowErrors:
        if not self.given(*RATE_FIELDS):
            yield "failure_rate", missing("give failure_rate or mtbf (a rate of 0 if it never fails)")


AnyRatedRow = TypeVar("AnyRatedRow", bound=RatedRow)


def rate_factors(rows: Sequence[RatedRow], scores: Floats) -> Floats:
    """Each row's true rate over its estimate at standard normal scores, whose last axis runs over the rows."""
    factors = np.exp(np.log(column(rows, "error_factor", 1.0)) / Z_95 * scores)
    shape = column(rows, "gamma_shape")
    if (seen := ~np.isnan(shape)).any():
        factors[..., seen] = gamma_factor(shape[seen], np.broadcast_to(scores, factors.shape)[..., seen])
    return factors


def drawn_rows(rows: Sequence[AnyRatedRow], rng: np.random.Generator, size: int) -> Iterator[list[AnyRatedRow]]:
    """So many times, the rows with a draw of each uncertain rate in place of its estimate."""
    for factors in rate_factors(rows, rng.standard_normal((size, len(rows)))).tolist():
        yield [row.scaled(factor) if row.uncertain else row for row, factor in zip(rows, factors, strict=True)]


def scenarios(rows: Sequence[RatedRow], uncertainty: str, step: float = _SCORE_STEP) -> tuple[Floats, Floats]:
    """Weights, and for each a factor on every row's rate: the trapezoid rule in the normal score.

    Rates are independent and every model is linear in each row's own probability, so one set of scores serves
    all rows: averaging row by row averages the system.
    """
    if uncertainty == "nominal" or not any(row.uncertain for row in rows):
        return np.ones(1), np.ones((1, len(rows)))
    scores = np.arange(*_SCORES, step)
    weights = np.exp(-(scores**2) / 2)
    return weights / weights.sum(), rate_factors(rows, scores[:, None])
