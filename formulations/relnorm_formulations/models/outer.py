"""A linear relaxation of a `Space` on the shared choice model: curves in pieces, and blocks by tangent planes.

Over a piece each figure is replaced by a line that lies below it. That needs no convexity: the figure is monotone,
so a fine staircase bounds it from below, and the chord is lowered until it is under the staircase.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import room
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.scaled_choice import ROW_SCALE, choice_model
from relnorm_formulations.models.space import FAILURES, CurveOption, Space
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.structure.diagram import FLOOR

STAIRS = 4096
LINE_ERROR = 1e-12
"""The share of a risk by which lines and planes, which go through logarithms, may be too high by rounding."""
RISE = "rise of "
CUT_AT = 1e4
"""Figures beyond this multiple of their total's scale are lowered to it, which only relaxes the model."""


@dataclass(frozen=True)
class Plane:
    """`Structure.tangent` of one kind of risk at some design."""

    name: str
    failure: Floats
    logs: Floats
    by_q: Floats
    by_p: Floats


def coordinates(figures: Mapping[str, Floats], goal: Goal, in_series: np.ndarray | bool) -> dict[str, Floats]:
    """What the model is linear in: resources, the risk of an item in series, and ln q and ln p of one in a block."""
    found = {}
    for name in goal.columns:
        if name in FAILURES:
            q = figures[FAILURES[name]]
            found[name] = np.where(in_series, risk_of(q), 0.0)
            found[f"{name} q"], found[f"{name} p"] = np.log(np.maximum(q, FLOOR)), np.log(np.maximum(1 - q, FLOOR))
        else:
            found[name] = np.minimum(figures[name], 1e280)
    return found


def piece(
    curve: CurveOption, low: float, high: float, fixed: Mapping[str, float], goal: Goal, in_series: bool
) -> dict[str, float]:
    """The line under each coordinate between two places: its value at `low`, and its rise to `high`."""
    along = np.linspace(0, 1, STAIRS + 1)
    figures = {name: np.full(STAIRS + 1, value) for name, value in fixed.items()} | dict(
        curve.at(low + (high - low) * along)
    )
    line = {"low": low, "high": high}
    for name, values in coordinates(figures, goal, in_series).items():
        rise = values[-1] - values[0]
        if name in goal.columns and abs(rise) > 1.5 * min(values[0], values[-1]):
            # The chord of so steep a piece would sink far; the slope at its low end does not.
            rise = STAIRS * (values[1] - values[0] if rise > 0 else values[-1] - values[-2])
        stair = np.minimum(values[:-1], values[1:]) - np.maximum(rise * along[:-1], rise * along[1:])
        line[name], line[RISE + name] = stair.min(), rise
        if name in goal.columns and line[name] + min(rise, 0.0) < 0:
            # No cost or risk is below 0, so a level line says more than one that sinks so far.
            line[name], line[RISE + name] = values.min(), 0.0
    return line


def with_line_error(name: str, limit: float) -> float:
    return limit * (1 + LINE_ERROR) if name in FAILURES else limit


def lowest(pieces: Options, name: str) -> Floats:
    return pieces[name] + np.minimum(pieces[RISE + name], 0.0)


def outer_model(space: Space, pieces: Options, planes: Sequence[Plane], goal: Goal, scale: float) -> pyo.ConcreteModel:
    """`pick` chooses a piece and `along` a place on it. The objective is in units of `scale` / ROW_SCALE."""
    model = choice_model(pieces)
    _branch_on_ranges(model, pieces)
    sloped = np.flatnonzero(pieces["high"] > pieces["low"])
    model.along = pyo.Var(sloped.tolist(), bounds=(0, 1))
    model.on_piece = pyo.Constraint(sloped.tolist(), rule=lambda m, o: m.along[o] <= m.pick[o])
    model.goal = pyo.Block()
    model.goal.rows = pyo.ConstraintList()

    def linear(
        name: str, factor: float, which: np.ndarray, cut: float = math.inf, base: Floats | float = 0.0
    ) -> pyo.LinearExpression:
        least, moving = lowest(pieces, name) - base, np.intersect1d(which, sloped)
        # A piece that is too high or too steep for a solver gets a level line, at its least or at the cut.
        is_level = (least > cut / factor) | (np.abs(pieces[RISE + name]) > 100 * cut / factor)
        start = np.where(is_level, np.minimum(least, cut / factor), pieces[name] - base)[which] * factor
        rise = np.where(is_level, 0.0, pieces[RISE + name])[moving] * factor
        variables = [*(model.pick[o] for o in which.tolist()), *(model.along[o] for o in moving.tolist())]
        return pyo.dot([*start.tolist(), *rise.tolist()], variables)

    for name in goal.columns:
        # A limit's row counts what each item takes above its least, as a share of what the limit then leaves.
        least = pieces.least(lowest(pieces, name)) * (name != goal.minimise)
        left = scale if name == goal.minimise else room(goal.limits[name], math.fsum(least.tolist()))
        size = left if left > 0 else 1.0
        total = linear(name, ROW_SCALE / size, np.arange(len(pieces)), CUT_AT * ROW_SCALE, pieces.spread(least))
        if name in FAILURES and space.structure.blocks:
            total += ROW_SCALE * _block_risks(model, space, pieces, [p for p in planes if p.name == name], size, linear)
        if name == goal.minimise:
            model.goal.objective = pyo.Objective(expr=total)
        else:
            model.goal.rows.add(total <= ROW_SCALE * left / size)
    return model


def _branch_on_ranges(model: pyo.ConcreteModel, pieces: Options) -> None:
    """Put the integrality on "this piece or a later one", so that a branch halves a range, not removes one piece."""
    later = np.setdiff1d(np.arange(len(pieces)), pieces.start).tolist()
    model.pick.domain = pyo.Reals
    model.onward = pyo.Var(later, domain=pyo.Binary)
    onward = dict(model.onward.items())
    model.ranges = pyo.Constraint(later, rule=lambda m, o: onward[o] == m.pick[o] + onward.get(o + 1, 0))


def _block_risks(
    model: pyo.ConcreteModel,
    space: Space,
    pieces: Options,
    planes: list[Plane],
    size: float,
    linear: Callable[..., pyo.LinearExpression],
) -> pyo.Var:
    """The blocks' total risk over `size`. Each block's ln Q is above the planes, and its risk is convex in that."""
    name, block_of = planes[0].name, space.structure.block_of
    blocks, items = range(len(space.structure.blocks)), np.flatnonzero(block_of >= 0).tolist()
    part = pyo.Block(concrete=True)
    model.add_component(f"blocks_{name}", part)
    part.log_q, part.log_p, part.log_fail = pyo.Var(items), pyo.Var(items), pyo.Var(blocks)
    part.risk = pyo.Var(blocks, bounds=(0, None))
    part.rows = pyo.ConstraintList()
    for item in items:
        own = pieces.start[item] + np.arange(pieces.sizes[item])
        part.rows.add(part.log_q[item] == linear(f"{name} q", 1.0, own))
        part.rows.add(part.log_p[item] == linear(f"{name} p", 1.0, own))
    highest = math.log(-math.expm1(-min(100 * size, 12.0)))
    for block in blocks:
        own = np.flatnonzero(block_of == block)
        variables = [
            part.log_fail[block],
            *(part.log_q[i] for i in own.tolist()),
            *(part.log_p[i] for i in own.tolist()),
        ]
        for plane in planes:
            held = np.clip(plane.failure[own], FLOOR, 1 - 1e-16)
            slopes, at = np.append(plane.by_q[own], plane.by_p[own]), np.append(np.log(held), np.log1p(-held))
            tiny = slopes < 1e-8  # a solver would drop these terms; their least values stand in for them
            level = plane.logs[block] - slopes @ at + slopes[tiny].sum() * math.log(FLOOR)
            part.rows.add(pyo.dot([1.0, *np.where(tiny, 0.0, -slopes).tolist()], variables) >= float(level))
        seen = np.array([plane.logs[block] for plane in planes])
        for log_fail in np.unique(
            np.minimum(np.append(seen, math.log(size) + np.arange(-8, 3.0, 0.5)), highest)
        ).tolist():
            fail = math.exp(log_fail)
            if (slope := fail / (1 - fail) / size) > 1e-8:
                row = pyo.dot([1.0, -slope], [part.risk[block], part.log_fail[block]])
                part.rows.add(row >= -math.log1p(-fail) / size - slope * log_fail)
    return sum(part.risk.values())
