"""Plays out the upkeep of one failure mode, job by job and failure by failure. It uses none of relnorm's formulas.

A mode is a row of units with its true `shape` and `scale`. Times are hours of the calendar.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

YEAR = 8760
Mode = dict[str, Any]


class Event(NamedTuple):
    hour: float
    work: str
    """ "task", "check", "failure", or "finding" for a repair that a reading called for."""
    cost: float
    """With that of the downtime."""


def events(mode: Mode, plan: dict[str, Any], draw: np.random.Generator) -> Iterator[Event]:
    """Without end. The plan is a row of a result."""
    scale = mode.get("scale", math.inf) * YEAR / mode.get("hours_per_year", YEAR)
    lives = (scale * life for _ in itertools.count() for life in draw.weibull(mode.get("shape", 1), 100).tolist())
    return _PLAYED[plan["plan"]](mode, plan, lives, draw)


def yearly_cost(mode: Mode, plan: dict[str, Any], years: float, seed: int = 0) -> float:
    played = itertools.takewhile(lambda each: each.hour < years * YEAR, events(mode, plan, np.random.default_rng(seed)))
    return sum(each.cost for each in played) / years


def _failure(mode: Mode, hour: float, hidden_hours: float = 0.0) -> Event:
    return Event(hour, "failure", mode["repair_cost"] + (hidden_hours + mode["repair_time"]) * mode["downtime_cost"])


def _replacement(mode: Mode, hour: float, work: str = "task") -> Event:
    stopped = 0.0 if mode.get("outage") else mode["restoration_time"]
    return Event(hour, work, mode["replacement_cost"] + stopped * mode["downtime_cost"])


def _by_age(mode: Mode, plan: dict[str, Any], lives: Iterator[float], _: object) -> Iterator[Event]:
    clock, age = 0.0, plan["period"] or math.inf
    for life in lives:
        yield _failure(mode, clock + life) if life < age else _replacement(mode, clock + age)
        clock += life + mode["repair_time"] if life < age else age + mode["restoration_time"]


def _in_blocks(mode: Mode, plan: dict[str, Any], lives: Iterator[float], _: object) -> Iterator[Event]:
    clock = 0.0
    for due in itertools.count(plan.get("first", plan["period"]), plan["period"]):
        while (clock := clock + next(lives)) < due:
            yield _failure(mode, clock)
            clock += mode["repair_time"]
        yield _replacement(mode, due)
        clock = due + mode["restoration_time"]


def _monitored(mode: Mode, plan: dict[str, Any], lives: Iterator[float], draw: np.random.Generator) -> Iterator[Event]:
    fails = next(lives)
    for hour in itertools.count(plan.get("first", plan["period"]), plan["period"]):
        while fails < hour:
            yield _failure(mode, fails)
            fails += mode["repair_time"] + next(lives)
        yield Event(hour, "task", mode["inspection_cost"])
        is_shown = mode.get("reaction_time", 0) < fails - hour < mode["pf_interval"]
        if is_shown and draw.random() < mode["detection_probability"]:
            yield _replacement(mode, hour, "finding")
            fails = hour + mode["restoration_time"] + next(lives)


def _hidden(mode: Mode, plan: dict[str, Any], lives: Iterator[float], draw: np.random.Generator) -> Iterator[Event]:
    """Some failures are of a kind that no check finds. A test that passes renews nothing."""
    period, checks, fails = plan["period"], plan.get("checks") or 0, next(lives)
    gap, is_missed = (
        plan.get("check_interval") or period / (checks + 1),
        draw.random() < mode.get("miss_probability", 0),
    )
    for due in itertools.count(plan.get("first", period), period):
        for hour in [*(due - period + gap * number for number in range(1, checks + 1)), due]:
            job = "inspection" if hour == due else "check"
            if hour > 0:
                cost = mode[f"{job}_cost"] + mode[f"{job}_time"] * mode["downtime_cost"]
                yield Event(hour, "task" if hour == due else "check", cost)
            if fails < hour and (hour == due or not is_missed):
                yield _failure(mode, hour, hour - fails)
                fails, is_missed = (
                    hour + mode["repair_time"] + next(lives),
                    draw.random() < mode.get("miss_probability", 0),
                )


def _read(mode: Mode, plan: dict[str, Any], *_: object) -> Iterator[Event]:
    hours = itertools.count(plan.get("first", plan["period"]), plan["period"])
    return (Event(hour, "task", mode["inspection_cost"]) for hour in hours)


_PLAYED = {
    "run_to_failure": _by_age,
    "age_replacement": _by_age,
    "block_replacement": _in_blocks,
    "condition_monitoring": _monitored,
    "inspection": _hidden,
    "residual_life": _read,
}
