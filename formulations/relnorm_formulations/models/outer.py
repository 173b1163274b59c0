"""A linear relaxation of a system of any structure, whose items may be on curves: the outer approximation.

    take[i, o]       1 if item i takes option o, which may be one piece of its curve         one_option
    along[i, o]      how far along that piece it is, from 0 to take[i, o]                    on_piece
    is_later[i, o]   1 if it takes that option or a later one; these are the integers        in_order

Over a piece, each figure is replaced by a line that lies below it. The system is a series of single items and of
blocks, such as a parallel group or a network. A block's probability of failure Q is a sum of products of its members'
probabilities q and p = 1 − q. So ln Q is convex in their logarithms, and lies above each of its tangent planes:

    log_failure[b] ≥ ln Q at some design + Σ_i slopes · (log_q[i], log_p[i] less their values there)   tangent_plane
    risk[b] ≥ a tangent of −ln(1 − exp(log_failure[b])), which is convex too                           risk_tangent

Where no item is on a curve, Q is also a sum of terms, each with linear bounds of its own (models/term_cuts.py):

    term[t] ≥ its value at some design − Σ_i,o loss · take[i, o]                                       term_cut
    risk[b] ≥ a tangent of −ln(1 − Σ term[t] of the block)                                             sum_of_terms

Each limit is written as 1000 parts of what it leaves once every item has its least use.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.limits import room
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.formulation import limit_name
from relnorm_formulations.models.lines import RISE, lowest
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.scaled_choice import ROW_SCALE
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.models.term_cuts import TermCut
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.tolerances import BELOW_ONE
from relnorm_formulations.structure.diagram import FLOOR

_CUT_AT = 1e4 * ROW_SCALE
"""A scaled figure beyond this is lowered to it, which only relaxes the model."""
_STEEPEST = 100 * _CUT_AT
"""A line that rises by more is made level, at its lower end."""
_LEAST_SLOPE = 1e-8
"""A solver would drop a smaller coefficient."""
_LEAST_STEP = 1e-3
"""A smaller change to a term, in parts of a limit, is not worth a coefficient."""
_TERM_TANGENTS = np.array([0, 0.1, 0.25, 0.45, 0.7, 0.9, 1])
"""The risks at which the sum of a block's terms gets tangents, as shares of the scale of the total risk."""
_RISK_TANGENTS = np.arange(-8, 3.0, 0.5)
"""Where a block's risk always gets tangents: ln Q less ln of the scale of the total risk."""
_LAST_TANGENT_MULTIPLE, _LAST_TANGENT_RISK = 100.0, 12.0
"""No tangent is laid at a risk past this multiple of that scale, or past this risk, as it would be too steep."""


@dataclass(frozen=True)
class Plane:
    """The tangent plane of every block's ln Q at one design, for one kind of risk."""

    total: str
    failure: Floats
    """Each item's probability of failure at that design."""
    log_failure: Floats
    """Each block's ln Q there."""
    slope_in_log_q: Floats
    slope_in_log_p: Floats


@dataclass(frozen=True)
class Relaxation:
    space: Space
    goal: Goal
    pieces: Options
    """The options, with each curve in pieces."""
    planes: Sequence[Plane]
    scale: float
    """About the size of the objective."""
    cuts: Sequence[TermCut] = ()


class OuterModel:
    """The Pyomo model of a relaxation. Its objective is in units of `scale` / ROW_SCALE."""

    def __init__(
        self, relaxation: Relaxation, names: Sequence[str | int] = (), index: Sequence[tuple[str, str] | int] = ()
    ) -> None:
        """`names` are the items', and `index` has a key for each piece. Numbers stand for them in a search."""
        self.relaxation, self.pieces = relaxation, relaxation.pieces
        self.option_of = self.pieces["option"].astype(np.int64)
        self.names = list(names or range(len(self.pieces.start)))
        self.model = pyo.ConcreteModel()
        self.terms: dict[int, pyo.Var] = {}
        self._add_choice(list(index or range(len(self.pieces))))
        self._add_goal()

    def _add_choice(self, index: list[tuple[str, str] | int]) -> None:
        """Integrality is on `is_later`, so that a branch halves an item's range, and does not just remove one piece."""
        model, pieces = self.model, self.pieces
        model.take = pyo.Var(index, bounds=(0, 1))
        self.picks = picks = list(model.take.values())
        model.one_option = pyo.Constraint(self.names)
        for name, span in zip(self.names, pieces.spans, strict=True):
            model.one_option[name] = pyo.total(picks[span]) == 1

        later = np.setdiff1d(np.arange(len(pieces)), pieces.start).tolist()
        model.is_later = pyo.Var([index[piece] for piece in later], domain=pyo.Binary)
        self.is_later = dict(zip(later, model.is_later.values(), strict=True))
        model.in_order = pyo.Constraint(model.is_later.index_set())
        for piece in later:
            model.in_order[index[piece]] = self.is_later[piece] == picks[piece] + self.is_later.get(piece + 1, 0)

        self.sloped = np.flatnonzero(pieces["high"] > pieces["low"])
        model.along = pyo.Var([index[piece] for piece in self.sloped.tolist()], bounds=(0, 1))
        self.along = dict(zip(self.sloped.tolist(), model.along.values(), strict=True))
        model.on_piece = pyo.Constraint(model.along.index_set())
        for piece, along in self.along.items():
            model.on_piece[index[piece]] = along <= picks[piece]

    def _add_goal(self) -> None:
        goal, pieces = self.relaxation.goal, self.pieces
        self.model.goal = block = pyo.Block()
        block.objective = pyo.Objective(expr=self._total(goal.minimise, self.relaxation.scale, np.zeros(len(pieces))))
        for name, limit in goal.limits.items():
            least = pieces.least(lowest(pieces, name))
            left = room(limit, math.fsum(least.tolist()))
            size = left if left > 0 else 1.0
            within = self._total(name, size, pieces.spread(least)) <= ROW_SCALE * left / size
            block.add_component(limit_name(name), pyo.Constraint(expr=within))

    def _total(self, name: str, size: float, base: Floats) -> pyo.LinearExpression:
        """What the pieces take above their bases, and the blocks' risks, with `size` scaled to ROW_SCALE."""
        pieces, factor = self.pieces, ROW_SCALE / size
        least = lowest(pieces, name) - base
        is_level = (least > _CUT_AT / factor) | (np.abs(pieces[RISE + name]) > _STEEPEST / factor)
        start = np.where(is_level, np.minimum(least, _CUT_AT / factor), pieces[name] - base) * factor
        rise = np.where(is_level, 0.0, pieces[RISE + name]) * factor
        total = self._on_lines(start, rise, np.arange(len(pieces)))
        if name in FAILURES and self.relaxation.space.structure.blocks:
            total += ROW_SCALE * sum(self._add_blocks(name, size).values())
        return total

    def _on_lines(self, start: Floats, rise: Floats, which: Ints) -> pyo.LinearExpression:
        """Σ start · take + rise · along, over some of the pieces."""
        sloped = np.intersect1d(which, self.sloped)
        variables = [self.picks[piece] for piece in which.tolist()] + [self.along[piece] for piece in sloped.tolist()]
        return pyo.dot([*start[which].tolist(), *rise[sloped].tolist()], variables)

    def _add_blocks(self, name: str, size: float) -> pyo.Var:
        """Returns each block's risk, as a multiple of `size`."""
        pieces, structure = self.pieces, self.relaxation.space.structure
        blocks = range(len(structure.blocks))
        members = {self.names[item]: item for item in np.flatnonzero(structure.block_of >= 0).tolist()}
        part = pyo.Block(concrete=True)
        self.model.add_component(f"{name}_of_blocks", part)
        part.log_q = pyo.Var(list(members))
        part.log_p = pyo.Var(list(members))
        part.log_failure = pyo.Var(blocks)
        part.risk = pyo.Var(blocks, bounds=(0, None))
        part.log_q_of_option = pyo.Constraint(list(members))
        part.log_p_of_option = pyo.Constraint(list(members))
        part.tangent_plane = pyo.Constraint(pyo.Any)
        part.risk_tangent = pyo.Constraint(pyo.Any)
        for member, item in members.items():
            own = pieces.start[item] + np.arange(pieces.sizes[item])
            log_q = self._on_lines(pieces[f"{name} q"], pieces[f"{RISE}{name} q"], own)
            log_p = self._on_lines(pieces[f"{name} p"], pieces[f"{RISE}{name} p"], own)
            part.log_q_of_option[member] = part.log_q[member] == log_q
            part.log_p_of_option[member] = part.log_p[member] == log_p
        planes = [plane for plane in self.relaxation.planes if plane.total == name]
        for block in blocks:
            self._add_planes(part, block, planes)
            _add_risk_tangents(part, block, np.array([plane.log_failure[block] for plane in planes]), size)
        if name == "risk" and self.relaxation.cuts:
            self._add_terms(part, size)
        return part.risk

    def _add_terms(self, part: pyo.Block, size: float) -> None:
        """A term is in parts of `size`, as a limit is."""
        cuts, self.term_unit = self.relaxation.cuts, size / ROW_SCALE
        block_of = {cut.term: cut.block for cut in cuts}
        part.term = pyo.Var(sorted(block_of), bounds=(0, None))
        self.terms = dict(part.term.items())
        part.term_cut = pyo.Constraint(pyo.Any)
        part.sum_of_terms = pyo.Constraint(pyo.Any)
        for number, cut in enumerate(cuts, 1):
            part.term_cut[cut.term, number] = self._cut(cut)
        for block in set(block_of.values()):
            terms = [self.terms[term] for term, own in block_of.items() if own == block]
            for number, risk in enumerate(np.minimum(size, _LAST_TANGENT_RISK) * _TERM_TANGENTS, 1):
                failure, slope = -math.expm1(-risk), math.exp(risk)
                above = pyo.dot([ROW_SCALE, *[-slope] * len(terms)], [part.risk[block], *terms])
                part.sum_of_terms[block, number] = above >= (risk - slope * failure) / self.term_unit

    def _cut(self, cut: TermCut) -> object:
        """In the steps from each option to the next, most of which are 0. Tiny steps are taken at their worst."""
        pieces = self.pieces
        loss = cut.loss[self.option_of] / self.term_unit
        value = cut.value / self.term_unit
        size = max(value / ROW_SCALE, 1.0)
        steps = np.diff(loss, prepend=0.0)
        value -= loss[pieces.start].sum()
        steps[pieces.start] = 0.0
        is_tiny = np.abs(steps) < _LEAST_STEP * size
        value -= np.maximum(steps[is_tiny], 0.0).sum()
        kept = np.flatnonzero(~is_tiny).tolist()
        variables = [self.terms[cut.term], *(self.is_later[piece] for piece in kept)]
        return pyo.dot([1 / size, *(steps[kept] / size).tolist()], variables) >= value / size

    def allow_fractions(self) -> None:
        for each in self.is_later.values():
            each.domain = pyo.UnitInterval

    def fractions(self) -> tuple[Floats, dict[int, float]]:
        """Of the solution in the model: how much of each option of the space it takes, and the value of each term."""
        values = [pick.value or 0.0 for pick in self.picks]
        taken = np.bincount(self.option_of, values, len(self.relaxation.space.options))
        return taken.astype(float), {term: (each.value or 0.0) * self.term_unit for term, each in self.terms.items()}

    def _add_planes(self, part: pyo.Block, block: int, planes: list[Plane]) -> None:
        items = np.flatnonzero(self.relaxation.space.structure.block_of == block)
        names = [self.names[item] for item in items.tolist()]
        variables = [part.log_failure[block], *(part.log_q[n] for n in names), *(part.log_p[n] for n in names)]
        for number, plane in enumerate(planes, 1):
            q = np.clip(plane.failure[items], FLOOR, BELOW_ONE)
            slopes = np.append(plane.slope_in_log_q[items], plane.slope_in_log_p[items])
            level = plane.log_failure[block] - slopes @ np.append(np.log(q), np.log1p(-q))
            is_tiny = slopes < _LEAST_SLOPE
            level += slopes[is_tiny].sum() * math.log(FLOOR)  # the least value of each such term stands in for it
            above = pyo.dot([1.0, *np.where(is_tiny, 0.0, -slopes).tolist()], variables)
            part.tangent_plane[block, number] = above >= float(level)

    def rule_out(self, options: Ints) -> None:
        """Cut off the designs that take these options of the space."""
        taken = np.flatnonzero(np.isin(self.option_of, options)).tolist()
        if len(np.unique(self.option_of[taken])) == len(options):
            some_other = pyo.Constraint(expr=pyo.total([self.picks[piece] for piece in taken]) <= len(options) - 1)
            self.model.goal.add_component(pyo.unique_component_name(self.model.goal, "exclusion"), some_other)

    def add_cutoff(self, most: float) -> None:
        goal = self.model.goal
        goal.cutoff = pyo.Constraint(expr=goal.objective.expr <= ROW_SCALE * most / self.relaxation.scale)

    def point(self) -> Point:
        """The design of the solution in the model."""
        pieces = self.pieces
        chosen = pieces.best(-np.array([pick.value or 0.0 for pick in self.picks]))
        along = np.zeros(len(pieces))
        along[self.sloped] = [each.value or 0.0 for each in self.along.values()]
        low, high = pieces["low"][chosen], pieces["high"][chosen]
        return Point(self.option_of[chosen], low + (high - low) * np.clip(along[chosen], 0, 1))


def _add_risk_tangents(part: pyo.Block, block: int, seen: Floats, size: float) -> None:
    """At each ln Q that a plane was laid at, and over the range in which the block's risk matters."""
    last = math.log(-math.expm1(-min(_LAST_TANGENT_MULTIPLE * size, _LAST_TANGENT_RISK)))
    places = np.unique(np.minimum(np.append(seen, math.log(size) + _RISK_TANGENTS), last))
    for number, log_failure in enumerate(places.tolist(), 1):
        failure = math.exp(log_failure)
        slope = failure / (1 - failure) / size
        if slope > _LEAST_SLOPE:
            above = pyo.dot([1.0, -slope], [part.risk[block], part.log_failure[block]])
            part.risk_tangent[block, number] = above >= -math.log1p(-failure) / size - slope * log_failure


def named_relaxation(
    title: str, relaxation: Relaxation, names: Sequence[str], option_labels: Sequence[str]
) -> tuple[pyo.ConcreteModel, str]:
    """The model for a reader, by the user's names and with the true objective; and the text that explains it."""
    pieces, pieces_so_far, index = relaxation.pieces, Counter[int](), []
    for item, option in zip(pieces.item.tolist(), pieces["option"].astype(int).tolist(), strict=True):
        pieces_so_far[option] += 1
        piece = f" piece {pieces_so_far[option]}" if option in relaxation.space.curves else ""
        index.append((names[item], option_labels[option] + piece))
    model = OuterModel(relaxation, names, index).model
    model.name = title
    model.goal.objective.expr = model.goal.objective.expr * (relaxation.scale / ROW_SCALE)
    left_out = "Options and pieces that can neither keep the limits nor beat the best design found are left out."
    return model, f"{__doc__}{left_out}"
