"""From the table of readings to each unit's remaining life, and to the latest time for its next inspection."""

import datetime
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, column, grouped
from relnorm_formulations.inspection.lives.ageing import STEP
from relnorm_formulations.inspection.lives.trend import Scatter, Trend, latest_wear, time_to_use_up
from relnorm_formulations.inspection.tables import Measurement, Unit
from relnorm_formulations.schema.units import DAY

_READINGS_FOR_A_SCATTER = 4
_JUMP = 0.25
"""A point that gains this share of its greatest margin from one reading to the next has probably been renewed."""
_SURELY = 0.99


class Point(NamedTuple):
    """The times are hours from the unit's last reading."""

    name: str | None
    times: Floats
    readings: Floats
    limit: float
    side: float
    """1 if wear lowers the reading to its limit, and −1 if it raises it."""
    trend: Trend
    latest_wear: float | None

    @property
    def margins(self) -> Floats:
        return self.side * (self.readings - self.limit)

    @property
    def last_margin(self) -> float:
        return float(self.margins[self.times == self.times.max()].min())

    @property
    def recovers(self) -> bool:
        """Whether it moves away from its limit, by a jump or surely along its line. Wear does neither."""
        trend, has_jumped = self.trend, np.diff(self.margins).max() > _JUMP * np.abs(self.margins).max()
        doubt = (
            trend.score(_SURELY) * (trend.scatter.variance / trend.time_spread) ** 0.5 if trend.scatter.freedom else 0
        )
        return bool(has_jumped or trend.wear < -doubt)

    @property
    def remaining_life(self) -> float:
        """A point that was read at its limit has none, whatever its line says."""
        return self.trend.remaining_life if self.last_margin > 0 else 0.0

    def lower_bound(self, confidence: float) -> float:
        return self.trend.lower_bound(confidence) if self.remaining_life else 0.0

    def next_within(self, confidence: float) -> float:
        """Within half of the remaining life, before its lower bound, and only a step further than the readings span.

        Where the wear has quickened, the half is of the life at its latest pace.
        """
        quickened = time_to_use_up(self.last_margin, self.latest_wear or 0.0)
        times = (self.remaining_life / 2, quickened / 2, self.lower_bound(confidence), STEP * np.ptp(self.times))
        return float(np.nanmin(times))


class Wear(NamedTuple):
    """Of one unit."""

    last_read: datetime.date
    points: list[Point]
    read_once: dict[str | None, float]
    """The margins of the points that have no trend."""

    @property
    def is_worn_out(self) -> bool:
        return min([*self.read_once.values(), *(point.remaining_life for point in self.points)]) <= 0

    def worst(self, confidence: float) -> Point:
        return min(self.points, key=lambda own: (own.remaining_life, own.next_within(confidence), own.name or ""))

    def lower_bound(self, confidence: float) -> float:
        """The least of the points' bounds is below that of the truly worst point, so it keeps the confidence."""
        return float(np.min([point.lower_bound(confidence) for point in self.points]))

    def next_within(self, confidence: float) -> float:
        """A point that was read once is taken to wear as fast as the fastest, over half of its margin."""
        fastest = max(point.trend.wear for point in self.points)
        of_others = (time_to_use_up(margin, fastest) / 2 for margin in self.read_once.values())
        return min([*(point.next_within(confidence) for point in self.points), *of_others])


def wear_of_units(units: Sequence[Unit], readings: Sequence[Measurement]) -> dict[str, Wear]:
    """A point with few readings borrows the scatter of its unit, or of its type if the unit has few too."""
    of_unit = grouped(readings, "unit")
    read = [unit for unit in units if unit.name in of_unit]
    found = {unit.name: _wear(unit, of_unit[unit.name]) for unit in read}
    own = {name: Scatter.pooled(point.trend.scatter for point in wear.points) for name, wear in found.items()}
    for alike in grouped(read, "life_type").values():
        of_type = Scatter.pooled(own[unit.name] for unit in alike)
        for unit in alike:
            borrowed = own[unit.name] if own[unit.name].freedom >= _READINGS_FOR_A_SCATTER - 2 else of_type
            found[unit.name].points[:] = _with_scatter(found[unit.name].points, borrowed)
    return found


def _with_scatter(points: list[Point], borrowed: Scatter) -> Iterator[Point]:
    for point in points:
        has_its_own = point.trend.readings >= _READINGS_FOR_A_SCATTER
        yield point if has_its_own else point._replace(trend=point.trend._replace(scatter=borrowed))


def _wear(unit: Unit, readings: list[Measurement]) -> Wear:
    """Most points begin on the good side of their limits, which tells whether wear lowers or raises a reading."""
    wear = Wear(max(each.date for each in readings), [], {})
    points = grouped(sorted(readings, key=lambda each: (each.date, each.reading)), "point")
    limits = {name: _limit(unit, own) for name, own in points.items()}
    side = math.copysign(1.0, sum(np.sign(own[0].reading - limits[name]) for name, own in points.items()))
    for name, own in points.items():
        times, values = DAY * np.array([(each.date - wear.last_read).days for each in own]), column(own, "reading")
        if np.ptp(times):
            trend = Trend.through(times, margins := side * (values - limits[name]))
            wear.points.append(
                Point(name, times, values, limits[name], side, trend, latest_wear(times, margins, trend))
            )
        else:
            wear.read_once[name] = float(np.min(side * (values - limits[name])))
    return wear


def _limit(unit: Unit, readings: list[Measurement]) -> float:
    """The latest that the point's own readings state, or else the unit's."""
    stated = [unit.reading_limit, *(each.reading_limit for each in readings)]
    return next(limit for limit in reversed(stated) if limit is not None)
