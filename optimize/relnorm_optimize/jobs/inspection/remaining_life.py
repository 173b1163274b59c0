"""What the readings say of each unit: its remaining life, the point that governs it, and what to warn of."""

import datetime
import math

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.dates import DATED_MAX
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.policies.residual_life import wear_of
from relnorm_formulations.inspection.wear import Wear
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.outcome import Outcome

_NOTICE = 3 * YEAR
"""A renewal that may fall due within this time of the last reading is warned of."""


def add_remaining_lives(outcome: Outcome, planner: Planner, plans: Plans) -> None:
    wears, confidence = wear_of(planner.problem), planner.problem.confidence
    if not wears:
        return
    periods = dict(zip(planner.problem.names, plans.period.tolist(), strict=True))
    lines = {name: _line(name, wear, periods[name], confidence) for name, wear in wears.items()}
    outcome.add_table("remaining_lives", list(lines.values()))
    for key in ("remaining_life", "remaining_life_low"):
        outcome.rows[key] = [lines.get(name, {}).get(key) for name in periods]

    def points(is_concerned: str) -> list[str]:
        own = ((name, point) for name, wear in wears.items() for point in wear.points)
        return [_named(name, point.name) for name, point in own if getattr(point, is_concerned) not in (None, False)]

    bounds = {name: wear.lower_bound(confidence) for name, wear in wears.items() if not wear.is_worn_out}
    outcome.warn("worn_out", names=[name for name in wears if name not in bounds])
    outcome.warn("wears_out_soon", names=[name for name in bounds if bounds[name] < _NOTICE], years=_NOTICE / YEAR)
    outcome.warn("life_not_bounded", names=[name for name in bounds if math.isnan(bounds[name])])
    outcome.warn("wear_bends", names=points("latest_wear"))
    outcome.warn("wear_recovers", names=points("recovers"))
    outcome.warn("read_once", names=[_named(name, point) for name, wear in wears.items() for point in wear.read_once])


def _named(unit: str, point: str | None) -> str:
    return f"{unit}: {point}" if point else unit


def _line(name: str, wear: Wear, period: float, confidence: float) -> dict[str, object]:
    def after(hours: float) -> datetime.date | None:
        return wear.last_read + datetime.timedelta(hours=hours) if hours < DATED_MAX else None

    worst, bound = wear.worst(confidence), 0.0 if wear.is_worn_out else wear.lower_bound(confidence)
    return {
        "name": name,
        "remaining_life": 0.0 if wear.is_worn_out else worst.remaining_life,
        "remaining_life_low": bound,
        "next_reading": after(period),
        "safe_until": after(bound),
        "governing_point": worst.name,
        "last_read": wear.last_read,
        "reading": float(worst.limit + worst.side * worst.last_margin),
        "reading_limit": worst.limit,
        "yearly_wear": YEAR * worst.trend.wear,
    }
