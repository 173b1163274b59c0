"""Sets a fault tree out on numbered sheets. A gate that does not fit is a transfer to the sheet that it heads."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from relnorm.reports.tree import Branch, parents_of

COLUMNS = 5
HEIGHT, GATE_HEIGHT, LEAF_HEIGHT = 640.0, 62.0, 46.0
"""In points."""
SHEETS_MAX = 50
_INPUTS_MAX = COLUMNS * int((HEIGHT - GATE_HEIGHT) / LEAF_HEIGHT)


@dataclass(eq=False)
class Box:
    branch: Branch
    inputs: list["Box"] = field(default_factory=list)
    """Those that are drawn under it on this sheet."""
    sheet: int | None = None
    """For a transfer, where it goes on; None if that is past the last sheet."""

    def stacks(self, depth: int) -> list[list["Box"]]:
        """Its inputs that have none of their own stand one below another, in as few columns as there is room for."""
        leaves = [each for each in self.inputs if not each.inputs]
        room = max(int((HEIGHT - GATE_HEIGHT * (depth + 1)) / LEAF_HEIGHT), 1)
        columns = math.ceil(len(leaves) / room)
        if len(leaves) == len(self.inputs) and not depth:
            columns = min(len(leaves), COLUMNS)
        return [leaves[len(leaves) * at // columns : len(leaves) * (at + 1) // columns] for at in range(columns)]

    def size(self, depth: int = 0) -> tuple[int, float]:
        """Its columns, and how far down the sheet it reaches."""
        below = GATE_HEIGHT * (depth + 1)
        parts = [each.size(depth + 1) for each in self.inputs if each.inputs]
        parts += [(1, below + LEAF_HEIGHT * len(stack)) for stack in self.stacks(depth)]
        return sum(columns for columns, _ in parts) or 1, max((height for _, height in parts), default=below)


def sheets_of(branches: list[Branch]) -> list[Box]:
    """The gate at the head of each sheet. Gates are opened level by level, for as long as they fit."""
    boxes, inputs = [Box(branch) for branch in branches], defaultdict[Box, list[Box]](list)
    for box, parent in zip(boxes, parents_of(branch.depth for branch in branches), strict=True):
        if parent is not None:
            inputs[boxes[parent]].append(box)
    heads, transfers, sheet_of = [boxes[0]], list[Box](), dict[str, int]()
    for number, head in enumerate(heads, 1):
        if len(own := inputs[head]) > _INPUTS_MAX:
            rest = Box(replace(head.branch, left_out=len(own) - _INPUTS_MAX + 1, probability=None))
            inputs[head], inputs[rest] = [*own[: _INPUTS_MAX - 1], rest], own[_INPUTS_MAX - 1 :]
        for box in (waiting := [head]):
            box.inputs = inputs[box]
            columns, height = head.size()
            if box is not head and (columns > COLUMNS or height > HEIGHT):
                box.inputs = []
                if len(heads) < SHEETS_MAX:
                    heads.append(going_on := Box(box.branch))
                    inputs[going_on], box.sheet = inputs[box], len(heads)
                continue
            sheet_of.setdefault(box.branch.name, number)
            waiting += [each for each in box.inputs if inputs[each]]
            transfers += [each for each in box.inputs if each.branch.is_repeat and each.branch.is_group]
    for box in transfers:
        box.sheet = sheet_of.get(box.branch.name)
    return heads
