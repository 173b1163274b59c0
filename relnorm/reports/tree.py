"""A system's groups, or a fault tree's gates, as a list of branches: each is followed by those under it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from relnorm_formulations.reliability.fault_tree import Argument, FaultTree, Formula, names_in

Node = TypeVar("Node")


@dataclass(frozen=True)
class Branch:
    name: str
    """Empty for a gate that has none, and for a branch that only stands for others."""
    depth: int = 0
    code: str | None = None
    needed: int = 1
    count: int = 1
    """Its members, or its identical units. For a gate, `needed` of its `count` arguments make it true."""
    is_group: bool = False
    is_shared: bool = False
    is_repeat: bool = False
    """It is shared, and has been listed before with all that is under it."""
    gate: str | None = None
    """The key of the message that says what kind of gate or constant it is."""
    label: str | None = None
    cost: float | None = None
    probability: float | None = None
    """That a gate or an event is true."""
    left_out: int = 0
    """How many of its members are not listed; or, if it has no name, how many of its parent's it stands for."""

    @property
    def is_filler(self) -> bool:
        return not self.name and not self.gate


def walked(tops: Sequence[Node], open_up: Callable[[Node], tuple[Branch, Sequence[Node]]]) -> list[Branch]:
    """Depth first. What is shared stands under each of its parents, but its own members are listed only once."""
    branches, seen = [], set()
    waiting = [(top, 0) for top in reversed(tops)]
    while waiting:
        node, depth = waiting.pop()
        branch, members = open_up(node)
        is_repeat = bool(branch.name) and branch.name in seen
        seen.add(branch.name)
        branches.append(replace(branch, depth=depth, is_repeat=is_repeat))
        if not is_repeat:
            waiting += [(member, depth + 1) for member in reversed(members)]
    return branches


def gates_of(tree: FaultTree, top: str, probabilities: Mapping[str, float | None]) -> list[Branch]:
    used = tree.under(top)
    uses = Counter(name for gate, formula in tree.gates.items() if gate in used for name in names_in(formula))

    def open_up(argument: Argument) -> tuple[Branch, Sequence[Argument]]:
        name = argument if isinstance(argument, str) else ""
        branch = Branch(
            name, is_shared=uses[name] > 1, label=tree.labels.get(name), probability=probabilities.get(name)
        )
        if name in tree.events:
            event = tree.events[name]
            return replace(branch, label=event.label, gate=event.common_cause and "gate_common_cause"), ()
        formula = tree.gates[name] if name else argument
        if isinstance(formula, bool):
            return replace(branch, gate="gate_true" if formula else "gate_false"), ()
        if isinstance(formula, str):
            formula = Formula("at_least", (formula,))
        count = len(formula.arguments)
        gate = replace(branch, gate=_kind_of(formula), needed=formula.needed, count=count, is_group=True)
        return gate, formula.arguments

    tops: list[Argument] = [top]
    return walked(tops, open_up)


def _kind_of(formula: Formula) -> str:
    if formula.operator != "at_least":
        return f"gate_{formula.operator}"
    if formula.needed == 1:
        return "gate_or"
    return "gate_and" if formula.needed == len(formula.arguments) else "gate_at_least"


def parents_of(depths: Iterable[int]) -> list[int | None]:
    """The position of each branch's parent."""
    parents: list[int | None] = []
    path: list[int] = []
    for position, depth in enumerate(depths):
        del path[depth:]
        parents.append(path[-1] if path else None)
        path.append(position)
    return parents


def pruned(branches: list[Branch], rows: int, levels: int, is_outline: bool) -> list[Branch]:
    """The top of a large tree, level by level while there is room. A long list of members is cut short.

    In an outline every branch takes a row. In a drawing a group stands beside its members, and takes none.
    """
    members: dict[int | None, list[int]] = defaultdict(list)
    for position, parent in enumerate(parents_of(branch.depth for branch in branches)):
        members[parent].append(position)
    shown: dict[int | None, list[int]] = {}
    level: list[int | None] = [None]
    for depth in range(levels):
        level = [each for each in level if each in members]
        room = rows if is_outline or not depth else rows + len(level)
        taken = {most: sum(min(len(members[each]), most) for each in level) for most in range(2, room + 1)}
        most = max((most for most, count in taken.items() if count <= room), default=0)
        if not level or not most:
            break
        rows = room - taken[most]
        for each in level:
            shown[each] = members[each] if len(members[each]) <= most else members[each][: most - 1]
        level = [member for each in level for member in shown[each]]

    def listed(parent: int | None, depth: int) -> list[Branch]:
        kept = []
        for position in shown[parent]:
            if position in shown:
                kept += [branches[position], *listed(position, depth + 1)]
            else:
                kept.append(replace(branches[position], left_out=len(members.get(position, ()))))
        if rest := len(members[parent]) - len(shown[parent]):
            kept.append(Branch("", depth, left_out=rest))
        return kept

    return listed(None, 0) if branches else []
