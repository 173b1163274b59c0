"""The decision diagram, against a sum over every state of random systems."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

from relnorm_formulations.errors import CaseError
from relnorm_formulations.models.options import Options
from relnorm_formulations.models.term_cuts import losses_at
from relnorm_formulations.structure import evaluation, shared
from relnorm_formulations.structure.diagram import Structure, probabilities_of
from relnorm_formulations.structure.importance import importance
from relnorm_formulations.structure.logic import FAILS, WORKS, Logic
from relnorm_formulations.structure.paths import network_of
from relnorm_formulations.structure.terms import Terms


class RandomSystem:
    """Gates that share items and other gates at any depth. It keeps its own record of them."""

    def __init__(self, seed, negations=False):
        draw = random.Random(seed)
        self.logic = logic = Logic(draw.randint(2, 6))
        self.failure = np.array(
            [draw.choice([1e-6, 0.01, 0.2, 0.7]) * draw.uniform(0.5, 1) for _ in range(logic.count)]
        )
        self.variables = [(item, 1.0) for item in range(logic.count)]
        self.nodes = [logic.item(item) for item in range(logic.count)]
        for _ in range(draw.choice([0, 0, 2])):
            self.variables.append((draw.randrange(logic.count), draw.choice([0.3, 0.7, 1.0])))
            self.nodes.append(logic.share_of(*self.variables[-1]))
        self.nodes += [WORKS, FAILS]
        self.gates = []
        for _ in range(draw.randint(1, 9)):
            weights = [0.1 if node in (WORKS, FAILS) else 1 + at / 4 for at, node in enumerate(self.nodes)]
            members = draw.choices(range(len(self.nodes)), weights, k=draw.randint(2, 4))
            needed = None if negations and draw.random() < 0.2 else draw.choice([1, 2, len(members)])
            self.gates.append((needed, members))
            own = [self.nodes[at] for at in members]
            self.nodes.append(logic.negation(own[0]) if needed is None else logic.at_least(needed, own))
        self.structure = Structure(logic, self.nodes[-1])

    def failures(self, failure):
        """Of every node."""
        works = [(1 - failure[item]) ** share for item, share in self.variables]
        fails = [1.0 if failure[i] == 1 else -math.expm1(w * math.log1p(-failure[i])) for i, w in self.variables]
        total = np.zeros(len(self.nodes))
        for state in itertools.product([True, False], repeat=len(works)):
            up = [*state, True, False]
            for needed, members in self.gates:
                up.append(not up[members[0]] if needed is None else sum(up[at] for at in members) >= needed)
            total += math.prod(p if on else q for p, q, on in zip(works, fails, state, strict=True)) * ~np.array(up)
        return total


@pytest.fixture(params=[0, math.inf], ids=["by levels", "by gates"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(evaluation, "_GATES_PER_LEVEL", request.param)


def test_every_node_and_each_importance(either_way):
    for seed in range(120):
        system = RandomSystem(seed, negations=seed % 3 == 0)
        failure, wanted = system.failure, system.failures(system.failure)
        assert probabilities_of(system.logic, system.nodes, failure).fails == approx(wanted, rel=1e-9, abs=0), seed
        assert -math.expm1(-system.structure.risk(failure)) == approx(wanted[-1], rel=1e-9, abs=0), seed
        if wanted[-1]:
            found = importance(system.structure, failure)
            for item in range(system.logic.count):
                ends = [system.failures(np.where(np.arange(len(failure)) == item, q, failure))[-1] for q in (0, 1)]
                assert found.achievement[item] == approx(ends[1] / wanted[-1], rel=1e-6), seed
                assert 1 / found.reduction[item] == approx(ends[0] / wanted[-1], rel=1e-6), seed
                if len(system.variables) == system.logic.count:
                    assert found.birnbaum[item] == approx(ends[1] - ends[0], rel=1e-6), seed


def test_a_tangent_plane_lies_below_and_touches(either_way):
    for seed in range(120):
        system, draw = RandomSystem(seed), np.random.default_rng(seed)
        here = system.failure[:, None]
        if not 0 < system.failures(system.failure)[-1] < 1 - 1e-9:
            continue
        level, by_q, by_p = system.structure.whole_tangent(1 - here, here)
        for spread in (1e-4, 3):
            there = np.minimum(here * np.exp(draw.normal(0, spread, here.shape)), 0.99)
            plane = level[0] + (by_q * np.log(there / here) + by_p * np.log((1 - there) / (1 - here))).sum()
            gap = math.log(system.failures(there[:, 0])[-1]) - plane
            assert -1e-12 <= gap <= 30 * spread**2, seed


def test_the_order_of_the_paths_changes_nothing():
    logic = Logic(28)
    node_of = {f"{side}{n}": logic.item(2 * n + (side == "b")) for side in "ab" for n in range(14)}
    paths = [[f"a{n}" for n in range(14)], *([f"a{n}", f"b{n}"] for n in range(14))]
    sizes = {Structure(logic, network_of(logic, own, node_of)).diagram.size for own in (paths, paths[::-1])}
    assert len(sizes) == 1 and sizes.pop() < 120


def test_groups_may_be_nested_thousands_deep():
    logic = Logic(3001)
    top, wanted = logic.item(3000), 0.1
    for item in range(3000):
        top = logic.at_least(1 + item % 2, [top, logic.item(item)])
        wanted = 1 - 0.9 * (1 - wanted) if item % 2 else 0.1 * wanted
    assert Structure(logic, top).risk(np.full(3001, 0.1)) == approx(-math.log1p(-wanted))


def test_a_diagram_fits_once_the_gates_that_are_done_with_are_dropped(monkeypatch):
    draw, logic = random.Random(1), Logic(14)
    top = logic.series([logic.item(0), logic.item(1)])
    for _ in range(150):  # each gate has a diagram of its own, and only the next gate uses it
        top = logic.parallel([top, logic.series([logic.item(item) for item in draw.sample(range(14), 7)])])
    gates = shared._gates_above_leaves(logic, top, ())
    order = next(shared._orders(gates, top))
    nodes = shared._attempt(gates, order, 20_000).nodes
    assert shared._attempt(gates, order, 3_000).function is None
    monkeypatch.setattr(shared, "NODES_MAX", 3_000)
    assert shared._attempt(gates, order, 3_000).nodes == nodes > 0


def test_a_diagram_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(shared, "_TRIAL_ROOM", (300,))
    monkeypatch.setattr(shared, "NODES_MAX", 300)
    draw, logic = random.Random(1), Logic(30)
    top = logic.network([[logic.item(item) for item in draw.sample(range(30), 4)] for _ in range(60)])
    with pytest.raises(CaseError, match="decision diagram needs more than"):
        Structure(logic, top).risk(np.full(30, 0.1))


def monotone_systems(seeds):
    """Those with one block, which can fail and can work."""
    for seed in range(seeds):
        system = RandomSystem(seed)
        if len(system.structure.blocks) == 1 and 0 < system.failures(system.failure)[-1] < 1 - 1e-9:
            yield system, np.random.default_rng(seed)


def block_failure(system, failure):
    return system.failures(np.where(system.structure.block_of == 0, failure, 0.0))[-1]


def test_a_plane_in_any_turns_lies_below_and_touches(either_way):
    for system, draw in monotone_systems(120):
        here = system.failure
        level, by_q, by_p = system.structure.tangent_in_turns(here, draw.integers(3, size=len(here)))
        for spread in (1e-4, 1, 3):
            there = np.minimum(here * np.exp(draw.normal(0, spread, here.shape)), 0.99)
            plane = level[0] + by_q @ np.log(there / here) + by_p @ np.log((1 - there) / (1 - here))
            assert -1e-12 <= math.log(block_failure(system, there)) - plane <= 30 * spread**2


def test_the_terms_add_up_and_their_cuts_lie_below_them():
    for system, draw in monotone_systems(120):
        count = system.logic.count
        failures = np.minimum(np.repeat(system.failure, 3) * draw.choice([0, 0.01, 0.5, 1, 3], 3 * count), 0.99)
        options = Options(np.repeat(np.arange(count), 3), {"failure": failures})
        terms = Terms(system.structure, -options.least(-failures))
        designs = [options.start + draw.integers(3, size=count) for _ in range(4)]
        found = [terms.at(failures[picks]) for picks in designs]
        for picks, slopes in zip(designs, found, strict=True):
            assert slopes.values.sum() == approx(block_failure(system, failures[picks]), rel=1e-9, abs=1e-14)
            values, loss = losses_at(slopes, options, picks)
            for other, wanted in zip(designs, found, strict=True):
                assert (values - loss[other].sum(axis=0) <= wanted.values + 1e-14).all()
