"""Whether the top event of a fault tree occurs, gate by gate, from the basic events that occur in each run."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Mask
from relnorm_formulations.reliability.fault_tree import Argument, FaultTree
from relnorm_formulations.schema.tree_tables import BasicEvent
from relnorm_optimize.simulation.draws import lifetimes

_TESTS_PLAYED, _SETTLING_TIMES = 5, 20


def is_present(event: BasicEvent, rng: Generator, runs: int) -> Mask:
    """Whether a repairable or a tested item is down at a chance moment, long after it was new.

    A tested one has its own dates. Its failure waits for the next test, and is then repaired.
    """
    rate, repair_time, interval = event.rate or 0.0, event.mean_repair_time or 0.0, event.test_interval
    if not rate or not (interval or repair_time):
        return np.zeros(runs, dtype=bool)
    settling = _SETTLING_TIMES / (rate + 1 / repair_time) if repair_time else 0.0
    now = np.full(runs, settling)
    if interval:
        now += interval * (_TESTS_PLAYED + rng.random(runs))
    clock, is_down, active = np.zeros(runs), np.zeros(runs, dtype=bool), np.arange(runs)
    while len(active):
        clock[active] += lifetimes(rate, rng, len(active))
        active = active[clock[active] < now[active]]
        found_at = np.ceil(clock[active] / interval) * interval if interval else clock[active]
        clock[active] = found_at + rng.exponential(repair_time, len(active))
        is_down[active] = clock[active] > now[active]
    return is_down


def top_event_occurs(tree: FaultTree, top: str, events: Mapping[str, Mask], runs: int) -> Mask:
    occurs = dict(events)
    for name in events:
        if cause := tree.events[name].common_cause:
            occurs[name] = events[name] | events[cause]

    def is_true(argument: Argument) -> Mask:
        if isinstance(argument, bool):
            return np.full(runs, argument)
        if isinstance(argument, str):
            return occurs[argument]
        true_count = np.sum([is_true(each) for each in argument.arguments], axis=0)
        if argument.operator == "not":
            return true_count == 0
        return true_count == 1 if argument.operator == "xor" else true_count >= argument.needed

    used = tree.under(top)
    for name, formula in tree.gates.items():
        if name in used:
            occurs[name] = is_true(formula)
    return occurs[top]
