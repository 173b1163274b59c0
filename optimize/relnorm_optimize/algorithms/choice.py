"""Solves the model of `relnorm_formulations.models.choice` to a proved gap, without handing all of it to a solver.

1. Each limit gets a price (lagrange.py). That gives a bound on every design, and a first design.
2. At those prices each option has a reduced cost: how much worse it is than the best option of its item. A design is
   above the Lagrange bound by at least the sum of its options' reduced costs.
3. The options whose reduced cost is small form the core, and the solver gets the model of the core alone. A design
   either lies within the core, where the solver bounds it, or takes an option left out, and is bounded by step 2.
4. The core grows until the bound is within the gap of the best design.
"""

import math

import numpy as np

from relnorm_formulations import limits
from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize import backends
from relnorm_optimize.algorithms.blocks import improve_by_blocks
from relnorm_optimize.algorithms.incumbent import Incumbent, down_to_grain, grain_of
from relnorm_optimize.algorithms.lagrange import Prices, find_prices
from relnorm_optimize.control import DEFAULT_GAP, FINEST_GAP, Control
from relnorm_optimize.outcome import ProofMethod

SMALL = 25
"""Up to this many items a choice is solved to the finest gap, whatever was asked: it costs no time."""
_FIRST_CORE, _CORE_GROWTH = 48, 3
_CORE_PAST_THE_LIMIT = 64 * _FIRST_CORE
"""While there is no design at all, the core may grow to this size although the time is up."""
_NEARLY_ALL = 1.5
"""If no more than this multiple of a core is in doubt, all of it is taken."""
_REPEATS_MAX = 8
"""With a better design the solver's scale is finer, so that solving the same model again may close the gap."""
_WINDOW_SHARE = 0.9
"""The share of the gap that the options left out of every core may use up."""
_BLOCKS_SHARE = 0.4
"""Each block is solved to this share of the gap."""
_FILL_ROUNDS = 100
_BULKY_SHARE = 1e-3


def choose(options: Options, goal: Goal, control: Control) -> Incumbent:
    """The best design for the goal, by cores, or from the whole model where the user has added to it."""
    backends.solver_name(control)
    rounded = {name: down_to_grain(limit, grain_of(options[name])) for name, limit in goal.limits.items()}
    goal = Goal(goal.minimise, rounded)
    room = options.room_left(goal)
    if _is_overdrawn(room):
        return Incumbent(options, goal, bound=math.inf)
    if control.model is not None:
        return _choose_on_own_model(options, goal, room, control)
    index = np.arange(len(options))
    for name in goal.limits:
        index = index[options.excess(options[name])[index] <= room[name]]
    fitting = Options(options.item[index], {name: options[name][index] for name in _weighed(goal)})
    if len(fitting.start) < len(options.start) or _is_overdrawn(fitting.room_left(goal)):
        return Incumbent(options, goal, bound=math.inf)
    found = _choose_by_cores(fitting, goal, control)
    incumbent = Incumbent(options, goal, bound=found.bound, method=found.method)
    if found.picks is not None and not incumbent.offer(_without_waste(options, goal, index[found.picks])):
        incumbent.offer(index[found.picks])
    return incumbent


def gap_for(items: int, control: Control) -> float:
    return FINEST_GAP if items <= SMALL and control.gap <= DEFAULT_GAP else control.gap


def _weighed(goal: Goal) -> list[str]:
    return list(dict.fromkeys([*goal.columns, "cost", "risk"]))


def _is_overdrawn(room: dict[str, float]) -> bool:
    return any(left < 0 for left in room.values())


def _choose_by_cores(options: Options, goal: Goal, control: Control) -> Incumbent:
    prices = find_prices(options, goal)
    incumbent = Incumbent(options, goal, grain=grain_of(options[goal.minimise]))
    incumbent.prove(prices.bound)
    if prices.bound == math.inf:
        return incumbent
    priced = prices.priced(options, goal)
    reduced, favourites = options.excess(priced), options.best(priced)
    for picks in prices.mix:
        incumbent.offer(picks)
    _spend_what_is_left(incumbent, prices, reduced)

    gap = gap_for(len(favourites), control)
    if len(goal.limits) > 1 and not incumbent.is_closed(gap) and not control.owes_a_run:
        _improve_by_blocks(incumbent, prices, gap, control)
    size, repeats = _FIRST_CORE, 0
    while not incumbent.is_closed(gap) or control.owes_a_run:
        if control.stopped and (incumbent.picks is not None or size > _CORE_PAST_THE_LIMIT):
            break
        window = math.inf if control.owes_a_run else incumbent.value * (1 - _WINDOW_SHARE * gap) - prices.bound
        doubtful = np.setdiff1d(np.flatnonzero(reduced <= window), favourites, assume_unique=True)
        has_all_in_doubt = len(doubtful) <= _NEARLY_ALL * size
        if not has_all_in_doubt:
            distance = _distance_from_indifference(options, goal, prices, reduced, favourites, doubtful)
            doubtful = doubtful[np.argpartition(distance, size)[:size]]
        in_core = np.zeros(len(options), dtype=bool)
        in_core[np.concatenate([doubtful, favourites, *prices.mix])] = True
        if incumbent.picks is not None:
            in_core[incumbent.picks] = True
        value_before = incumbent.value
        bound_outside = prices.bound + reduced[~in_core].min(initial=math.inf)
        incumbent.prove(min(_solve_core(incumbent, in_core, gap, control), bound_outside))
        if has_all_in_doubt:
            repeats += 1
            if incumbent.value == value_before or repeats > _REPEATS_MAX:
                break
        size *= _CORE_GROWTH
    return incumbent


def _improve_by_blocks(incumbent: Incumbent, prices: Prices, gap: float, control: Control) -> None:
    with control.at_gap(gap * _BLOCKS_SHARE):
        searches = improve_by_blocks(incumbent, prices, lambda options, goal: choose(options, goal, control))
    if any(search.method == ProofMethod.CHOICE for search in searches):
        incumbent.method = ProofMethod.CHOICE


def _distance_from_indifference(
    options: Options, goal: Goal, prices: Prices, reduced: Floats, favourites: Ints, which: Ints
) -> Floats:
    """The reduced cost of some options, per unit of the step that leads to them from their item's favourite."""
    favourite = options.spread(favourites)[which]
    weights = {goal.minimise: 1.0, **prices.prices}
    step = sum(weight * np.abs(options[name][which] - options[name][favourite]) for name, weight in weights.items())
    return reduced[which] / np.maximum(step, DIVISOR_MIN)


def _spend_what_is_left(incumbent: Incumbent, prices: Prices, reduced: Floats) -> None:
    """Improve the design by spending what the limits leave, on the steps closest to indifference first."""
    if incumbent.picks is None or not incumbent.goal.limits:
        return
    options, goal, picks = incumbent.options, incumbent.goal, incumbent.picks.copy()
    present = options.spread(picks)
    gain = options[goal.minimise][present] - options[goal.minimise]
    steps = np.flatnonzero((gain > 0) & (reduced < incumbent.value - prices.bound))
    steps = steps[np.argsort(reduced[steps] / gain[steps], kind="stable")]
    extra = np.array([options[name][steps] - options[name][present[steps]] for name in goal.limits])
    left = np.array([limits.greatest_total(limit) - options.total(name, picks) for name, limit in goal.limits.items()])
    owner = options.spread(np.arange(len(picks)))[steps]
    has_moved = np.zeros(len(picks), dtype=bool)
    for _ in range(_FILL_ROUNDS):
        fits = (extra <= left[:, None]).all(axis=0) & ~has_moved[owner]
        steps, extra, owner = steps[fits], extra[:, fits], owner[fits]
        if not len(steps):
            break
        first_of_each = np.sort(np.unique(owner, return_index=True)[1])
        fit_together = (np.cumsum(extra[:, first_of_each], axis=1) <= left[:, None]).all(axis=0)
        taken = first_of_each[np.logical_and.accumulate(fit_together)]
        picks[owner[taken]] = steps[taken]
        has_moved[owner[taken]] = True
        left -= extra[:, taken].sum(axis=1)
    incumbent.offer(picks)


def _solve_core(incumbent: Incumbent, in_core: Mask, gap: float, control: Control) -> float:
    """Solve among the options in the core, with identical items counted together. Returns the bound on the core."""
    from relnorm_formulations.models.scaled_choice import ScaledChoice
    from relnorm_optimize.algorithms.checked_runs import CheckedRuns

    goal, index = incumbent.goal, np.flatnonzero(in_core)
    core = incumbent.options.take(index)
    room = core.room_left(goal)
    if _is_overdrawn(room):
        return math.inf
    floor = core.least_total(goal.minimise)
    groups = _identical_items(core)
    if not groups and not control.owes_a_run:
        return floor if incumbent.offer(index) else math.inf
    groups = groups or [[0]]
    distinct = core.take(np.concatenate([core.start[first] + np.arange(core.sizes[first]) for first, *_ in groups]))

    def picks_of(taken: Ints) -> Ints:
        picks = core.start.copy()
        for items, span in zip(groups, distinct.spans, strict=True):
            picks[items] += np.repeat(np.arange(span.stop - span.start), taken[span])
        return picks

    def offer(taken: Ints) -> bool:
        return incumbent.offer(index[picks_of(taken)])

    def settle(taken: Ints) -> tuple[Ints, float]:
        picks = picks_of(taken)
        broken = goal.broken_by({name: core.total(name, picks) for name in goal.limits})
        bulk = np.where(_is_bulky(distinct, broken, room), taken, 0)
        if not bulk.any():
            return taken, math.inf
        is_fixed = _is_bulky(core, broken, room)[picks]
        rest = np.flatnonzero(~core.spread(is_fixed) | (np.arange(len(core)) == core.spread(picks)))
        found = choose(core.take(rest), goal, control)
        if found.picks is not None:
            incumbent.offer(index[rest[found.picks]])
        return bulk, found.bound

    incumbent.method = ProofMethod.CHOICE
    scaled = ScaledChoice.of(distinct, copies=np.array([len(items) for items in groups]))
    return CheckedRuns(scaled, incumbent, room, floor, offer, settle, gap, control).bound()


def _identical_items(options: Options) -> list[list[int]]:
    """The items that have a choice, with those whose tables are the same in one list."""
    groups: dict[bytes, list[int]] = {}
    figures = np.column_stack(list(options.columns.values()))
    for item in np.flatnonzero(options.sizes > 1).tolist():
        first = options.start[item]
        groups.setdefault(figures[first : first + options.sizes[item]].tobytes(), []).append(item)
    return list(groups.values())


def _is_bulky(options: Options, names: list[str], room: dict[str, float]) -> Mask:
    """The options that take a good share of what one of these limits leaves."""
    return np.any([options.excess(options[name]) > _BULKY_SHARE * room[name] for name in names], axis=0)


def _choose_on_own_model(options: Options, goal: Goal, room: dict[str, float], control: Control) -> Incumbent:
    """Prices know nothing of a user's constraints, so the solver gets the whole model."""
    from relnorm_formulations.models.scaled_choice import ScaledChoice
    from relnorm_optimize.algorithms.checked_runs import CheckedRuns
    from relnorm_optimize.algorithms.own_constraints import OwnConstraints

    own = OwnConstraints(control.model)
    incumbent = Incumbent(options, goal, method=ProofMethod.OWN_MODEL)

    def offer(taken: Ints) -> bool:
        return own.allow_design(control) and incumbent.offer(np.flatnonzero(taken))

    def settle(taken: Ints) -> tuple[Ints, float]:
        return taken, math.inf

    scaled = ScaledChoice(own.model, own.formulation.picks, options, copies=np.ones_like(options.start))
    runs = CheckedRuns(scaled, incumbent, room, options.least_total(goal.minimise), offer, settle, control.gap, control)
    for _ in range(_REPEATS_MAX):
        value_before = incumbent.value
        incumbent.prove(runs.bound())
        if incumbent.is_closed(control.gap) or incumbent.value == value_before or control.stopped:
            break
    return incumbent


def _without_waste(options: Options, goal: Goal, picks: Ints) -> Ints:
    """Move each item to an option that is no worse in any respect and has less risk, or else less cost."""
    no_worse = np.ones(len(options), dtype=bool)
    for name in _weighed(goal):
        no_worse &= options[name] <= options.spread(options[name][picks])
    if np.count_nonzero(no_worse) == len(picks):
        return picks
    return options.best(np.where(no_worse, options["risk"], np.inf), options["cost"])


def equal_split(options: Options, allowed_risk: float) -> Ints | None:
    """The cheapest design that gives every item the same share of the risk, if there is one."""
    fits = limits.keeps(options["risk"], allowed_risk / len(options.start))
    picks = options.best(np.where(fits, options["cost"], np.inf))
    return picks if fits[picks].all() else None
