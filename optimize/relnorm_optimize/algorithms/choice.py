"""Solves a choice to a proved gap: Lagrange prices, then the Pyomo model of a growing core of doubtful options.

At the prices, each option has a reduced cost, and a design is worse than the Lagrange bound by at least the sum of
its options' reduced costs. So a design either lies within the core, where the solver bounds it, or takes an option
left out, and is bounded by the least reduced cost among those.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relnorm_formulations import limits
from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.models.options import Goal, Options
from relnorm_optimize import backends
from relnorm_optimize.algorithms.lagrange import Prices, find_prices
from relnorm_optimize.backends.request import Request
from relnorm_optimize.certificate import relative_gap
from relnorm_optimize.control import FINEST_GAP, Control
from relnorm_optimize.outcome import ProofMethod

FIRST_CORE = 48
SMALL = 25
"""Up to this many items a choice is solved to the finest gap, whatever was asked: it costs no time."""
GRACE = 2.0
"""Seconds that a solver may still take, past the limit, when there is no design at all yet."""
_BULKY_SHARE = 1e-3
REPAIRS = 25
SOLVERS_SHARE = 0.8
"""Of the gap, what a solver may use up. The rest covers its tolerances."""


@dataclass
class Choice:
    """The best checked design so far, and the bound on all designs. An infinite bound proves that there is none."""

    options: Options
    goal: Goal
    picks: Ints | None = None
    value: float = math.inf
    bound: float = 0.0
    grain: float = 0.0
    """Every total of the objective is a multiple of this."""
    method: ProofMethod = ProofMethod.LAGRANGE
    """`lagrange` while the prices alone have settled it."""

    def offer(self, picks: Ints) -> bool:
        """Keep a design if it is the best yet. Returns whether it keeps the limits."""
        if not self.options.meets(self.goal, picks):
            return False
        if (value := self.options.total(self.goal.minimise, picks)) < self.value:
            self.picks, self.value = picks, value
        return True

    def prove(self, bound: float) -> None:
        if self.grain and 0 < bound < math.inf:
            bound = max(bound, math.ceil(bound * (1 - 1e-10) / self.grain - 1e-3) * self.grain)
        self.bound = max(self.bound, bound)

    def closed(self, gap: float) -> bool:
        return self.bound == math.inf or (self.picks is not None and relative_gap(self.value, self.bound) <= gap)


class Checks(NamedTuple):
    """What is done with a solver's solution, which is how many items take each option."""

    offer: Callable[[Ints], bool]
    """Keeps the design if it is the best yet, and says whether it passes the exact check."""
    settle: Callable[[Ints], tuple[Ints, float]]
    """For one that fails: the part of it to cut off, and a bound on all the designs that have that part.

    A solver's tolerance is a share of the limit, so where a few options all but fill a limit, it lets countless mixes
    of small ones through. With those few fixed, the rest is a choice of its own, on the scale of what they leave.
    """


def choose(options: Options, goal: Goal, control: Control) -> Choice:
    """The best design for the goal, by presolve and the back-end, or from the user's own model."""
    from relnorm_formulations.models.scaled_choice import room_left

    backends.solver_name(control)
    goal = Goal(goal.minimise, {name: _floored(limit, _grain(options[name])) for name, limit in goal.limits.items()})
    room = room_left(options, goal)
    if any(left < 0 for left in room.values()):
        return Choice(options, goal, bound=math.inf)
    if control.model is not None:
        return _choose_whole(options, goal, room, control)
    index = np.arange(len(options))
    for name in goal.limits:
        index = index[options.excess(options[name])[index] <= room[name]]
    fitting = Options(options.item[index], {name: options[name][index] for name in goal.columns})
    if len(fitting.start) < len(options.start) or any(left < 0 for left in room_left(fitting, goal).values()):
        return Choice(options, goal, bound=math.inf)
    found = _choose_by_cores(fitting, goal, control)
    choice = Choice(options, goal, bound=found.bound, method=found.method)
    if found.picks is not None and not choice.offer(_without_waste(options, goal, index[found.picks])):
        choice.offer(index[found.picks])
    return choice


def _grain(values: Floats) -> float:
    """The step of which every value, and so every total, is a multiple, if that is a thousandth or more; else 0."""
    for sample in (values[:: len(values) // 50 + 1], values):
        scaled = sample * 1000
        if scaled.max() > 1e14 or (np.abs(scaled - np.rint(scaled)) > 1e-15 * scaled).any():
            return 0.0
    return float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / 1000


def _floored(limit: float, grain: float) -> float:
    """The greatest multiple of the grain that keeps the limit."""
    return min(math.floor(limits.room(limit) / grain) * grain, limit) if grain else limit


def _choose_by_cores(options: Options, goal: Goal, control: Control) -> Choice:
    prices = find_prices(options, goal)
    choice = Choice(options, goal, grain=_grain(options[goal.minimise]))
    choice.prove(prices.bound)
    if prices.bound == math.inf:
        return choice
    priced = prices.priced(options, goal)
    reduced, base = options.excess(priced), options.best(priced)
    for picks in prices.mix:
        choice.offer(picks)
    _fill(choice, prices, reduced)
    gap = FINEST_GAP if len(base) <= SMALL and control.gap <= 1e-5 else control.gap
    size, rounds_whole = FIRST_CORE, 0
    while not choice.closed(gap) or control.owes_a_run:
        if control.stopped and (choice.picks is not None or size > 64 * FIRST_CORE):
            break
        window = choice.value * (1 - 0.9 * gap) - prices.bound if not control.owes_a_run else math.inf
        doubtful = np.setdiff1d(np.flatnonzero(reduced <= window), base, assume_unique=True)
        whole = len(doubtful) <= 1.5 * size
        if not whole:
            distance = _distance(options, goal, prices, reduced, base, doubtful)
            doubtful = doubtful[np.argpartition(distance, size)[:size]]
        inside = np.zeros(len(options), dtype=bool)
        inside[np.concatenate([doubtful, base, *prices.mix, base if choice.picks is None else choice.picks])] = True
        before = choice.value
        outside = prices.bound + reduced[~inside].min(initial=math.inf)
        choice.prove(min(_solve_core(choice, inside, gap, control), outside))
        rounds_whole += whole
        if whole and (choice.value == before or rounds_whole > 8):
            break  # with a better design the solver's scale is finer, and one more round may close the gap
        size *= 3
    return choice


def _distance(options: Options, goal: Goal, prices: Prices, reduced: Floats, base: Ints, which: Ints) -> Floats:
    """How far options are from indifference, per unit of the step that leads to them."""
    home = options.spread(base)[which]
    weights = {goal.minimise: 1.0, **prices.prices}
    step = sum(weight * np.abs(options[name][which] - options[name][home]) for name, weight in weights.items())
    return reduced[which] / np.maximum(step, 1e-300)


def _fill(choice: Choice, prices: Prices, reduced: Floats) -> None:
    """Improve the design by spending what the limits leave, on the steps closest to indifference first."""
    if choice.picks is None or not choice.goal.limits:
        return
    options, goal, picks = choice.options, choice.goal, choice.picks.copy()
    home = options.spread(picks)
    gain = options[goal.minimise][home] - options[goal.minimise]
    steps = np.flatnonzero((gain > 0) & (reduced < choice.value - prices.bound))
    steps = steps[np.argsort(reduced[steps] / gain[steps], kind="stable")]
    extra = np.array([options[name][steps] - options[name][home[steps]] for name in goal.limits])
    left = np.array([limits.greatest_total(limit) - options.total(name, picks) for name, limit in goal.limits.items()])
    owner = np.searchsorted(options.start, steps, side="right") - 1
    moved = np.zeros(len(picks), dtype=bool)
    for _ in range(100):
        fits = (extra <= left[:, None]).all(axis=0) & ~moved[owner]
        steps, extra, owner = steps[fits], extra[:, fits], owner[fits]
        if not len(steps):
            break
        run = np.sort(np.unique(owner, return_index=True)[1])
        run = run[np.logical_and.accumulate((np.cumsum(extra[:, run], axis=1) <= left[:, None]).all(axis=0))]
        picks[owner[run]], moved[owner[run]] = steps[run], True
        left -= extra[:, run].sum(axis=1)
    choice.offer(picks)


def _solve_core(choice: Choice, inside: np.ndarray, gap: float, control: Control) -> float:
    """Solve among the options `inside`, with identical items counted together. Returns the bound on that core."""
    from relnorm_formulations.models.scaled_choice import choice_model, room_left

    index = np.flatnonzero(inside)
    kept = choice.options.take(index)
    room = room_left(kept, choice.goal)
    if any(left < 0 for left in room.values()):
        return math.inf
    floor = math.fsum(kept.least(kept[choice.goal.minimise]).tolist())
    groups: dict[bytes, list[int]] = {}
    matrix = np.column_stack(list(kept.columns.values()))
    for item in np.flatnonzero(kept.sizes > 1).tolist():
        groups.setdefault(matrix[kept.start[item] : kept.start[item] + kept.sizes[item]].tobytes(), []).append(item)
    if not groups and not control.owes_a_run:
        return floor if choice.offer(index) else math.inf
    members = list(groups.values()) or [[0]]
    core = kept.take(np.concatenate([kept.start[m[0]] + np.arange(kept.sizes[m[0]]) for m in members]))

    def picks_of(taken: Ints) -> Ints:
        picks = kept.start.copy()
        for items, first, size in zip(members, core.start.tolist(), core.sizes.tolist(), strict=True):
            picks[items] += np.repeat(np.arange(size), taken[first : first + size])
        return picks

    def settle(taken: Ints) -> tuple[Ints, float]:
        picks = picks_of(taken)
        broken = choice.goal.broken_by({name: kept.total(name, picks) for name in choice.goal.limits})
        bulk = np.where(_is_bulky(core, broken, room), taken, 0)
        if not bulk.any():
            return taken, math.inf
        is_fixed = _is_bulky(kept, broken, room)[picks]
        rest = np.flatnonzero(~kept.spread(is_fixed) | (np.arange(len(kept)) == kept.spread(picks)))
        found = choose(kept.take(rest), choice.goal, control)
        if found.picks is not None:
            choice.offer(index[rest[found.picks]])
        return bulk, found.bound

    model = choice_model(core, np.array([len(items) for items in members]))
    checks = Checks(lambda taken: choice.offer(index[picks_of(taken)]), settle)
    return _solve_checked(model, core, choice, room, floor, checks, gap, control)


def _is_bulky(options: Options, names: list[str], room: dict[str, float]) -> Mask:
    """The options that take a good share of what one of these limits leaves."""
    shares = [options.excess(options[name]) > _BULKY_SHARE * room[name] for name in names]
    return np.any(shares, axis=0)


def _choose_whole(options: Options, goal: Goal, room: dict[str, float], control: Control) -> Choice:
    from relnorm_optimize.algorithms.own_constraints import OwnConstraints

    own = OwnConstraints(control.model)
    choice, model = Choice(options, goal), own.model
    floor = math.fsum(options.least(options[goal.minimise]).tolist())

    def offer(taken: Ints) -> bool:
        return own.allow_design(control) and choice.offer(np.flatnonzero(taken))

    checks = Checks(offer, settle=lambda taken: (taken, math.inf))
    for _ in range(8):
        before = choice.value
        bound = _solve_checked(model, options, choice, room, floor, checks, control.gap, control)
        choice.bound = max(choice.bound, bound)
        if choice.closed(control.gap) or choice.value == before or control.stopped:
            break
    return choice


def _solve_checked(
    model: Any,
    core: Options,
    choice: Choice,
    room: dict[str, float],
    floor: float,
    checks: Checks,
    gap: float,
    control: Control,
) -> float:
    """Run the solver until a rounded solution passes the exact check. Returns the bound on the model.

    A solution that only the solver's tolerance let through is cut off, which keeps the bound valid. One run with
    tighter limits supplies a design meanwhile; its bound is not used.
    """
    from relnorm_formulations.models.scaled_choice import add_cutoff, add_goal, exclude

    def attempt(room: dict[str, float], excluded: list[Ints], cutoff: float = math.inf) -> tuple[float, Ints | None]:
        unit = add_goal(model, core, choice.goal, room, max(2 * (choice.value - floor), 1e-200))
        for taken in excluded:
            exclude(model, taken)
        if cutoff < math.inf:
            add_cutoff(model, (cutoff - floor) / unit)
        seconds = control.remaining if choice.picks is not None else max(control.remaining, GRACE)
        allowed = SOLVERS_SHARE * gap
        run = backends.run(
            model, Request(allowed * max(floor, choice.bound) / unit, allowed, seconds, _OPTIONS), control
        )
        bound = min(floor + (run.bound - 1e-6) * unit, cutoff)
        if not run.found:
            return bound, None
        taken = np.array([round(pick.value or 0) for pick in model.pick.values()])
        for pick, count in zip(model.pick.values(), taken.tolist(), strict=True):
            pick.set_value(count, skip_validation=True)
        complete = all(row.body() == row.ub for row in model.one_each.values())
        return bound, taken if complete and not checks.offer(taken) else None

    choice.method = ProofMethod.CHOICE if control.model is None else ProofMethod.OWN_MODEL
    refused: list[Ints] = []
    best, settled, cutoff = floor, math.inf, math.inf
    while True:
        bound, taken = attempt(room, refused, cutoff)
        if (bound := min(bound, settled)) > choice.value * (1 + 1e-7):
            return best  # the model has the best design in it, so that is no bound
        best = max(best, bound)
        if taken is not None and not refused:
            attempt({name: left * (1 - 1e-6) for name, left in room.items()}, [])
        if len(refused) == REPAIRS or control.stopped or relative_gap(choice.value, best) <= gap:
            return best
        if taken is None and refused and cutoff == math.inf and choice.picks is not None:
            # Among solutions that are just over a limit a solver may stop short, so ask outright for a better one.
            cutoff = choice.value - max(choice.grain / 2, choice.value * gap / 2)
            continue
        if taken is None:
            return best
        part, bound = checks.settle(taken)
        refused.append(part)
        settled = min(settled, bound)


_OPTIONS = {"highs": {"presolve": "off"}}


def _without_waste(options: Options, goal: Goal, picks: Ints) -> Ints:
    """Move each item to an option that is no worse in any respect and has less risk, or else less cost."""
    no_worse = np.ones(len(options), dtype=bool)
    for name in {"cost", "risk", *goal.columns}:
        no_worse &= options[name] <= options.spread(options[name][picks])
    if np.count_nonzero(no_worse) == len(picks):
        return picks
    return options.best(np.where(no_worse, options["risk"], np.inf), options["cost"])


def equal_split(options: Options, allowed_risk: float) -> Ints | None:
    """The cheapest design that gives every item the same share of the risk, if there is one."""
    fits = limits.keeps(options["risk"], allowed_risk / len(options.start))
    picks = options.best(np.where(fits, options["cost"], np.inf))
    return picks if fits[picks].all() else None
