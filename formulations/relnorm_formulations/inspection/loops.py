"""Safety loops: the rows that name one parent. The loop fails if any of them does, so their PFDs add.

    Σ over the loop's rows of PFD ≤ the loop's limit

For a search, the rows of a loop become one item, whose options are the combinations of their plans that keep the limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, positions
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.errors import check_size
from relnorm_formulations.inspection.policies.registry import LOOP_ROW
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import FLOORS, pfd_limit
from relnorm_formulations.limits import keeps, room
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Options, undominated
from relnorm_formulations.models.ties import FREE, TIE, VARIANT, possible_rows
from relnorm_formulations.reliability.probability import risk_of

_COMBINATIONS_MAX = 5_000_000


class Loop(NamedTuple):
    name: str
    members: list[int]
    row: int | None
    """The row that states its requirement, if there is one."""
    limit: float | None
    is_limit_assumed: bool = False


def loops_of(problem: InspectionProblem) -> list[Loop]:
    """Where no row states a loop's requirement and each of its rows has a SIL, the loop needs the lowest of those.

    A parent with no row and no safety function under it is only a label. A parent that is equipment is in its own loop.
    """
    units, policies = problem.units, problem.policies
    row_of = {unit.name: at for at, unit in enumerate(units)}
    members = {name: own for name, own in positions(unit.parent for unit in units).items() if name is not None}
    loops = []
    for name, own in members.items():
        row = row_of.get(name)
        if row is not None and policies[row] is not LOOP_ROW:
            own, row = sorted({row, *own}), None
        if row is not None and units[row].given(*FLOORS):
            loops.append(Loop(name, own, row, units[row].unavailability_max))
        elif all(units[at].sil for at in own):
            loops.append(Loop(name, own, row, pfd_limit(min(units[at].sil or 0 for at in own)), True))
        elif row is not None or any(policies[at].is_safety_function for at in own):
            loops.append(Loop(name, own, row, None))
    return loops


def limited_loops(problem: InspectionProblem) -> list[Loop]:
    return [loop for loop in loops_of(problem) if loop.limit is not None]


def below_their_floors(problem: InspectionProblem, down: Floats) -> list[str]:
    """The rows, and then the loops, that break a limit of their own. `down` is each row's 1 − K."""
    is_kept = keeps(risk_of(down), risk_of(column(problem.units, "unavailability_max")))
    names = [problem.units[index].name for index in np.flatnonzero(~is_kept)]
    return names + [loop.name for loop in limited_loops(problem) if not keeps(down[loop.members].sum(), loop.limit)]


@dataclass(frozen=True)
class Merged:
    """A table with each loop as one item, under the number of its first row."""

    plans: Options
    options: Options
    """The column `row` has an option's row in `plans`, or for a loop its row in `combinations`."""
    combinations: dict[int, Ints]
    """For the item of each loop, [combination, member] as rows of `plans`."""
    is_blocked: bool
    """Whether some loop cannot keep its limit. It then has the combination that comes nearest."""

    def plans_of(self, picks: Ints) -> Ints:
        pairs = zip(self.options.item[picks].tolist(), self.options["row"][picks].astype(int).tolist(), strict=True)
        rows = [self.combinations[item][row] if item in self.combinations else [row] for item, row in pairs]
        return np.sort(np.concatenate(rows))


def merged(plans: Options, loops: Sequence[Loop], weighed: Sequence[str]) -> Merged:
    """`weighed` are the totals that matter beside the PFD."""
    names = list(dict.fromkeys([*weighed, "cost"]))
    carried = [*names, TIE, VARIANT] if plans.is_tied else names
    rows = np.flatnonzero(~np.isin(plans.item, [member for loop in loops for member in loop.members]))
    columns = {name: plans[name][rows] for name in carried} | {"row": rows.astype(float), "kept": np.ones(len(rows))}
    parts, combinations = [Options(plans.item[rows], columns)], {}
    for loop in loops:
        variants = by_variant(plans, loop)
        checkpoint()
        taken = np.vstack([_combinations(plans, own, loop.limit or 1.0, weighed) for own in variants])
        columns = {name: plans[name][taken].sum(axis=1) for name in names}
        columns |= {name: plans[name][taken].max(axis=1) for name in carried[len(names) :]}
        columns["row"] = np.arange(len(taken), dtype=float)
        columns["kept"] = keeps(plans["down"][taken].sum(axis=1), loop.limit).astype(float)
        parts.append(Options(np.full(len(taken), loop.members[0]), columns))
        combinations[loop.members[0]] = taken
    options = Options.joined(parts)
    usable = possible_rows(options, np.flatnonzero(options["kept"]))
    return Merged(plans, options if usable is None else options.take(usable), combinations, usable is None)


def can_keep_loops(problem: InspectionProblem, tables: Sequence[Options]) -> bool:
    """Whether any of the alternative tables has plans with which every loop keeps its limit."""
    loops = limited_loops(problem)
    return not loops or not all(merged(table, loops, ()).is_blocked for table in tables)


def by_variant(plans: Options, loop: Loop) -> list[list[Ints]]:
    """For each base period of the loop's outage, the rows that each member can take. With no outage there is one."""
    rows = [np.arange(*np.searchsorted(plans.item, [member, member + 1])) for member in loop.members]
    tied = [own for own in rows if plans.is_tied and plans[TIE][own[0]] != FREE]
    if not tied:
        return [rows]
    return [
        [own[(plans[VARIANT][own] == base) | (plans[TIE][own] == FREE)] for own in rows]
        for base in np.unique(plans[VARIANT][tied[0]])
    ]


def _combinations(plans: Options, rows: list[Ints], limit: float, weighed: Sequence[str]) -> Ints:
    """[combination, member]: those that keep the limit and that no other beats, or else the one of the least PFD."""
    down = plans["down"]
    safest = np.array([own[np.argmin(down[own])] for own in rows])
    taken = np.zeros((1, 0), dtype=np.int64)
    for number, own in enumerate(rows, 1):
        check_size(len(taken) * len(own), Message("allow the rows of a loop fewer periods"), _COMBINATIONS_MAX)
        taken = np.column_stack([np.repeat(taken, len(own), axis=0), np.tile(own, len(taken))])
        taken = taken[down[taken].sum(axis=1) <= room(limit, down[safest[number:]].sum())]
        if len(taken):
            taken = taken[undominated([plans[name][taken].sum(axis=1) for name in (*weighed, "down")])]
    taken = taken[keeps(down[taken].sum(axis=1), limit)]
    return taken if len(taken) else safest[None, :]
