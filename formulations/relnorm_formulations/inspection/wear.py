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
    def last_margin(self) -> float:
        return float(np.min(self.side * (self.readings[self.times == self.times.max()] - self.limit)))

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
    read_once: list[str | None]
    """The points that have no trend."""

    def worst(self, confidence: float) -> Point:
        return min(self.points, key=lambda own: (own.remaining_life, own.next_within(confidence), own.name or ""))

    def lower_bound(self, confidence: float) -> float:
        """The least of the points' bounds is below that of the truly worst point, so it keeps the confidence."""
        return float(np.min([point.lower_bound(confidence) for point in self.points]))

    def next_within(self, confidence: float) -> float:
        return min((point.next_within(confidence) for point in self.points), default=math.inf)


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
    """A point begins on the good side of its limit."""
    wear = Wear(max(each.date for each in readings), [], [])
    for name, own in grouped(sorted(readings, key=lambda each: (each.date, each.reading)), "point").items():
        times, values = DAY * np.array([(each.date - wear.last_read).days for each in own]), column(own, "reading")
        if not np.ptp(times):
            wear.read_once.append(name)
            continue
        limit = next(
            each for each in [*(one.reading_limit for one in own[::-1]), unit.reading_limit] if each is not None
        )
        side = math.copysign(1.0, values[0] - limit)
        trend = Trend.through(times, margins := side * (values - limit))
        wear.points.append(Point(name, times, values, limit, side, trend, latest_wear(times, margins, trend)))
    return wear
