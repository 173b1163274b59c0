"""Sizes a stock on the earlier part of a history, replays the rest, and sets what was delivered beside the promise.

A kit that is bought once is judged by the share of its parts that did not run out within the horizon. A repairable
stock and a store are judged by their fill rate. Every kit is sized from empty shelves, so that their values compare.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.analytic import stock_of
from relnorm_formulations.kit.carried import as_carried
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.forecasting.history import History, observed
from relnorm_formulations.kit.forecasting.replay import filled_at_once, lines_of
from relnorm_formulations.kit.forecasts import PastDemand, with_forecasts
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.kit.store import Levels, Store
from relnorm_formulations.kit.tables import FORECAST_FIELDS
from relnorm_formulations.messages import Message, Note, message_of
from relnorm_formulations.reliability.probability import shares
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY_FIELDS
from relnorm_formulations.schema.rows import as_dict
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize import searches
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.kit.equal_split import equal_split
from relnorm_optimize.outcome import Columns, Outcome, Status, table_of
from relnorm_optimize.simulation.store import Lines, play
from relnorm_optimize.studies import store_replays

_EARLIER_PERIODS_MIN = 2
_STANDARD_ERRORS = 2.326
"""Luck alone takes a sound promise so far down once in a hundred backtests."""
_WORST_SHOWN = 10
_SECONDS_TO_COMPARE_A_PART = 5e-5
_DECIMALS = 6
"""Of a number of items, which may be a sum of fractions."""


class _Replay(NamedTuple):
    """For the parts whose demand is known throughout the time that was held out."""

    promised: float
    delivered: float
    standard_error: float
    short: Floats
    """The items that each part lacked."""


_Designs = dict[str, tuple[dict[str, float], _Replay]]
"""By name, the costs and the replay of each. The first is relnorm's."""


@dataclass(frozen=True)
class _HeldOut:
    history: History
    """Of the parts that are judged, up to the end of the time that is replayed."""
    first: int
    """The first period that was held out."""
    parts: Ints

    @property
    def demand(self) -> Floats:
        return self.history.demand[:, self.first :].sum(axis=1)


def hours_held_out(given: object) -> float | None:
    try:
        return None if given is None else Quantity("time", above=True).read(given)
    except ValueError as error:
        raise refuse("holdout", message_of(error)) from None


def backtest(problem: KitProblem, past: PastDemand, holdout: float | None, control: Control) -> Outcome:
    _check(problem)
    first, end = _replayed_periods(problem, past, holdout)
    held_out = _held_out(problem, past, first, end)
    empty = _with_empty_shelves(problem, horizon=past.history.hours[first:end].sum())
    earlier = with_forecasts(empty, past.before(first))
    control.start_clock()  # forecasting is part of reading a history
    own = searches.solve(earlier, control.part(1 / 2))
    compares = problem.is_store or control.has_time_to_advise(
        len(problem.parts), _SECONDS_TO_COMPARE_A_PART * len(problem.parts)
    )
    if problem.is_store:
        designs = _store_designs(earlier, own, held_out)
    else:
        designs = _kit_designs(
            problem, earlier, own, held_out, _at_the_mean(empty, past.before(first)) if compares else None, control
        )
    lines = [
        {"design": name, **costs, "promised": replay.promised, "delivered": replay.delivered}
        | {"parts_short": int(np.count_nonzero(replay.short)), "items_short": replay.short.sum()}
        for name, (costs, replay) in designs.items()
    ]
    replay, span = next(iter(designs.values()))[1], {"first": past.periods[first], "last": past.periods[end - 1]}
    is_kept = replay.delivered >= replay.promised - _STANDARD_ERRORS * replay.standard_error
    judged_by = "parts_covered" if problem.family == "one_off" else "fill_rate"
    figures = {"promised": replay.promised, "delivered": replay.delivered}
    summary = figures | {"judged_by": judged_by, "parts_replayed": len(held_out.parts)}
    summary |= {"held_out_from": span["first"], "held_out_to": span["last"], "promise_kept": bool(is_kept)}
    tables = _worst_shortages(
        earlier, own.rows["stock_max" if problem.is_store else "quantity"], held_out, replay.short
    )
    outcome = replace(own, rows=table_of(lines), summary=summary, tables=tables, notes=[])
    outcome.headline = Note("backtest", measure=judged_by, **figures, **span)
    if not is_kept:
        outcome.warn("promise_missed")
    if not compares:
        outcome.warn("no_time_to_compare")
    if own.status == Status.INFEASIBLE:
        outcome.warn("backtest_of_nearest")
    if left_out := len(problem.parts) - len(held_out.parts):
        outcome.warn("not_replayed", count=left_out)
    return outcome


def _kit_designs(
    problem: KitProblem,
    earlier: KitProblem,
    own: Outcome,
    held_out: _HeldOut,
    at_the_mean: KitProblem | None,
    control: Control,
) -> _Designs:
    stock, catalogue = stock_of(as_carried(earlier)), Catalogue(earlier)
    stocks = {"optimised_stock": (stock, own.rows["quantity"])}
    if (present := problem.counts("stock")).any():
        stocks["present_stock"] = (stock, present)
    if at_the_mean:
        if (equal := equal_split(stock, catalogue)) is not None:
            stocks["equal_split"] = (stock, equal)
        stocks["poisson_stock"] = (
            stock_of(as_carried(at_the_mean)),
            searches.solve(at_the_mean, control.part()).rows["quantity"],
        )
    return {
        name: ({"cost": math.fsum(catalogue.totals(stock.everything, quantity, ())["cost"].tolist())}, replay)
        for (name, (_, quantity)), replay in zip(stocks.items(), _replays(list(stocks.values()), held_out), strict=True)
    }


def _store_designs(earlier: KitProblem, own: Outcome, held_out: _HeldOut) -> _Designs:
    """The earlier history fills the pipeline. The textbook rule has its mean and variance, and promises its target."""
    store, parts, history = Store(earlier), held_out.parts, held_out.history
    rate, lumpiness = store.rate.copy(), store.forecast.lumpiness.copy()
    total, hours, lumpiness[parts] = observed(*history.before(held_out.first))
    rate[parts], service = total / np.maximum(hours, 1.0), earlier.target or own.achieved or 0.0
    levels = Levels(own.rows["stock_min"] - store.min_above_low, own.rows["stock_max"])
    start, end = history.hours[: held_out.first].sum(), history.hours.sum()
    drawn = lines_of(history, observed(*history).variance_to_mean)
    lines = Lines(
        *map(
            np.concatenate,
            zip(*((at.start + part, time - start, items) for at, part, time, items in drawn), strict=True),
        )
    )
    designs = {}
    for name, each in store_replays.rivals(store, levels, service, rate, np.maximum(lumpiness, 1.0)).items():
        played = play(store, parts, each.take(parts), lines, end - start, np.random.default_rng(0))
        promised = 1 - shares(store.fill_shares[parts]) @ store.figures(parts, each.take(parts)).unfilled
        promised = service if name == "normal_safety_stock" else promised
        replay = _fill_replay(
            promised, *store_replays.counted(store, parts, played), played.items - played.items_filled
        )
        designs[name] = store_replays.costs_of(store, parts, played), replay
    return designs


def _fill_replay(promised: float, asked: Floats, filled: Floats, items_short: Floats) -> _Replay:
    if not asked.any():
        raise refuse("holdout", "has no demand at all to replay: hold out a longer time")
    missed = (short := (asked - filled).round(_DECIMALS)).sum() / asked.sum()
    standard_error = np.linalg.norm(short - missed * asked) / asked.sum()
    return _Replay(promised, 1 - missed, standard_error, items_short.round(_DECIMALS) + 0.0)


def _check(problem: KitProblem) -> None:
    problem.require("solve")
    if problem.is_poisson:
        remedy = Message('give a horizon, or measure = "fill_rate" with each part\'s lead time as resupply_time')
        raise refuse("", "a backtest cannot replay strategies of replenishment, or sites: {remedy}", remedy=remedy)
    if damaged := [part.name for part in problem.parts if part.can_be_damaged]:
        raise refuse(
            "", 'parts "{name}": a history cannot replay damage: remove its probabilities of damage', name=damaged[0]
        )


def _replayed_periods(problem: KitProblem, past: PastDemand, holdout: float | None) -> tuple[int, int]:
    """The first, and the one after the last. A kit that is bought once is replayed for one horizon only."""
    count, period = len(past.periods), past.history.hours.max()
    horizon = max(round(problem.horizon / period), 1) if problem.horizon else None
    if holdout is not None and holdout < period / 2:
        message = Message(
            "is {holdout:g} h, less than a period of the history: write it with its unit", holdout=holdout
        )
        raise refuse("holdout", '{message}, as "6 months"', message=message)
    if holdout is None:
        hidden = horizon or max(min(round(YEAR / period), count // 3), 1)
    else:
        hidden = max(round(holdout / period), 1)
    if count - hidden < _EARLIER_PERIODS_MIN:
        message = Message(
            "takes {hidden} of the history's {count} periods, which leaves too few to size a stock on",
            hidden=hidden,
            count=count,
        )
        raise refuse("holdout", "{message}: hold out less, or bring a longer history", message=message)
    return count - hidden, min(count - hidden + (horizon or hidden), count)


def _held_out(problem: KitProblem, past: PastDemand, first: int, end: int) -> _HeldOut:
    """The parts are taken by name, so that the order of the rows changes nothing."""
    place_of = {name: at for at, name in enumerate(problem.names)}
    is_seen = ~np.isnan(past.history.demand[:, first:end].sum(axis=1))
    rows = [row for row, name in enumerate(past.names) if is_seen[row] and name in place_of]
    rows.sort(key=past.names.__getitem__)
    if not rows:
        raise refuse("holdout", "has no part that was observed throughout: hold out another time")
    parts = np.array([place_of[past.names[row]] for row in rows])
    return _HeldOut(past.history.of_parts(np.array(rows)).before(end), first, parts)


def _with_empty_shelves(problem: KitProblem, horizon: float) -> KitProblem:
    parts = [part.model_copy(update={"stock": 0}) if part.stock else part for part in problem.parts]
    # A rate of 0 may stand again once the later demand is hidden, and must not keep the forecast that saw it.
    parts = [part.model_copy(update={"forecast_rate": None}) if part.rate == 0 else part for part in parts]
    return problem.model_copy(update={"parts": parts, "horizon": problem.horizon and float(horizon)})


def _at_the_mean(problem: KitProblem, past: PastDemand) -> KitProblem:
    """The usual way, for comparison: Poisson demand at the mean of the history."""
    total, hours, _ = observed(*past.history)
    rate_of = dict(zip(past.names, (total / np.maximum(hours, 1.0)).tolist(), strict=True))
    blank = dict.fromkeys([*RATE_FIELDS, *UNCERTAINTY_FIELDS, *FORECAST_FIELDS, "variance_to_mean"])
    parts = [
        as_dict(part, with_unknown=False) | blank | {"demand_rate": rate_of[part.name]}
        if part.name in rate_of
        else part
        for part in problem.parts
    ]
    return problem.replace(parts=parts)


def _replays(stocks: list[tuple[Stock, Ints]], held_out: _HeldOut) -> list[_Replay]:
    """Each stock's promise is that of the model that it comes with."""
    parts, demand, model = held_out.parts, held_out.demand, stocks[0][0]
    levels = np.array([quantity[parts] + stock.held[parts] for stock, quantity in stocks], dtype=float)
    if model.problem.family == "one_off":
        promises = [np.exp(-stock.risk(parts, quantity[parts])) for stock, quantity in stocks]
        shorts = np.maximum(demand - levels, 0.0).round(_DECIMALS)
        return [
            _Replay(own.mean(), (short == 0).mean(), math.sqrt(own @ (1 - own)) / len(parts), short)
            for own, short in zip(promises, shorts, strict=True)
        ]
    lead_time, lumpiness = model.problem.column("resupply_time")[parts], observed(*held_out.history).variance_to_mean
    replayed = partial(filled_at_once, held_out.history, held_out.first, lead_time, lumpiness)
    items, fill_by = replayed(levels), model.problem.fill_by
    weights = model.problem.column("unit_cost")[parts] if fill_by == "value" else 1.0
    asked, *filled = weights * np.vstack([demand, items])
    if fill_by == "lines":
        asked, *filled = replayed(np.vstack([np.full(len(parts), np.inf), levels]), by_lines=True)
    promised = (
        shares(own.fill_shares[parts]) @ np.asarray(own.details(each)["fill_rate"])[parts] for own, each in stocks
    )
    return [_fill_replay(own, asked, filled[at], demand - items[at]) for at, own in enumerate(promised)]


def _worst_shortages(problem: KitProblem, quantity: Ints, held_out: _HeldOut, short: Floats) -> dict[str, Columns]:
    worst = [at for at in np.argsort(-short, kind="stable")[:_WORST_SHOWN] if short[at]]
    table = {
        "name": [problem.parts[index].name for index in held_out.parts[worst]],
        "stock": quantity[held_out.parts[worst]],
        "replayed_demand": held_out.demand[worst],
        "items_short": short[worst],
    }
    return {"worst_shortages": table} if worst else {}
