"""Draws one sheet of a fault tree from the top down, with the usual symbols of gates, events and transfers."""

import textwrap
from dataclasses import dataclass, field

import numpy as np

from relnorm.reports.document import Document
from relnorm.reports.drawing.plotting import Axes, Figure, PolyCollection, text_width
from relnorm.reports.drawing.trees import GROUP, ITEM, LINE, QUIET, SHARED, TITLE, WIDTH, fitted, sheet_of_paper
from relnorm.reports.plots import FaultTreeSheet
from relnorm.reports.tree import Branch
from relnorm.reports.tree_pages import COLUMNS, GATE_HEIGHT, LEAF_HEIGHT, Box
from relnorm.text import printable

_COLUMN = WIDTH / COLUMNS
_BOX_WIDTH, _BOX_HEIGHT, _SYMBOL, _FONT_SIZE, _LINE_HEIGHT, _NOTE = _COLUMN - 11, 30.0, 15.0, 6.0, 7.0, 10.0
"""In points."""
_LETTERS_OF_A_LINE, _LINES, _LETTERS_OF_A_NOTE = 25, 3, 135
_TURN = np.linspace(0, np.pi, 13)
_DOME = np.column_stack([np.cos(_TURN) / 2, 0.55 - 0.55 * np.sin(_TURN)])
_SIDE = np.column_stack([np.sin(_TURN / 2) ** 1.3 / 2, _TURN / np.pi])
_SHIELD = np.vstack([_SIDE, _DOME * (1, 0.45) + (0, 0.75), _SIDE[::-1] * (-1, 1)])
_SHAPES = {
    "gate_and": np.vstack([_DOME, [(-0.5, 1), (0.5, 1)]]),
    "gate_not": np.array([(0, 0), (0.5, 0.5), (0, 1), (-0.5, 0.5)]),
    "event": np.column_stack([np.sin(np.r_[_TURN, _TURN + np.pi]), 1 - np.cos(np.r_[_TURN, _TURN + np.pi])]) * 0.33,
    "house": np.array([(0, 0), (0.4, 0.3), (0.4, 0.7), (-0.4, 0.7), (-0.4, 0.3)]),
    "transfer": np.array([(0, 0), (0.5, 0.8), (-0.5, 0.8)]),
}
"""One unit wide and high, hanging from the origin. OR, XOR and a vote are a shield."""


def fault_tree_figure(plot: FaultTreeSheet, document: Document) -> Figure:
    say, (columns, height) = document.language.say, plot.head.size()
    boxes = [plot.head]
    for box in boxes:
        boxes += box.inputs
    transfers = [box for box in boxes if box.branch.is_group and not box.inputs]
    applies = {
        "drawn_probabilities": plot.number == 1,
        "drawn_transfers": any(box.sheet for box in transfers),
        "drawn_shared": any(box.branch.is_shared for box in boxes),
        "drawn_in_part": not all(box.sheet for box in transfers),
    }
    notes = textwrap.wrap(" ".join(say(key) for key, does in applies.items() if does), _LETTERS_OF_A_NOTE)
    title = say(plot.title) if plot.count == 1 else say("tree_sheet", number=plot.number, count=plot.count)
    with sheet_of_paper(title, TITLE + height + _NOTE * (len(notes) + 0.5)) as (figure, axes):
        drawing = _Drawing(axes, document)
        drawing.gate(plot.head, (COLUMNS - columns) / 2 * _COLUMN, 0)
        axes.plot(*np.transpose(drawing.lines), color=LINE, linewidth=0.6, zorder=1)
        outlines, faces, edges = zip(*drawing.shapes, strict=True)
        axes.add_collection(PolyCollection(outlines, facecolors=faces, edgecolors=edges, linewidths=0.7, zorder=2))
        for number, note in enumerate(notes, 1):
            axes.text(0, TITLE + height + _NOTE * number, note, size=_FONT_SIZE, color=QUIET)
    return figure


@dataclass
class _Drawing:
    axes: Axes
    document: Document
    lines: list[tuple[float, float]] = field(default_factory=list)
    """Their points, with NaN where one ends."""
    shapes: list[tuple[np.ndarray, str, str]] = field(default_factory=list)

    def _line(self, *points: tuple[float, float]) -> None:
        self.lines += [*points, (np.nan, np.nan)]

    def gate(self, box: Box, left: float, depth: int) -> float:
        """With all that is under it. Returns where its middle is."""
        top = TITLE + GATE_HEIGHT * depth
        below, middles, joints = top + GATE_HEIGHT, [], []
        for each in (each for each in box.inputs if each.inputs):
            middles.append(self.gate(each, left, depth + 1))
            joints.append((middles[-1], below))
            left += _COLUMN * each.size(depth + 1)[0]
        for stack in box.stacks(depth):
            middles.append(middle := left + _COLUMN / 2)
            joints.append((middle, below))
            for row, each in enumerate(stack):
                self._box(each, middle, below + LEAF_HEIGHT * row)
                if len(stack) > 1:
                    joints[-1] = left + 1.5, below + LEAF_HEIGHT * row + _BOX_HEIGHT / 2
                    self._line(joints[-1], (middle, joints[-1][1]))
            left += _COLUMN
        middle = (middles[0] + middles[-1]) / 2 if middles else left + _COLUMN / 2
        for x, y in joints:
            self._line((middle, top), (middle, below - 6), (x, below - 6), (x, y))
        self._box(box, middle, top)
        return middle

    def _box(self, box: Box, middle: float, top: float) -> None:
        branch, language = box.branch, self.document.language
        colours = SHARED if branch.is_shared else GROUP if branch.is_group else ITEM
        corners = np.array([(-0.5, 0), (0.5, 0), (0.5, 1), (-0.5, 1)]) * (_BOX_WIDTH, _BOX_HEIGHT)
        self.shapes.append((np.add(corners, (middle, top)), *colours))
        name = fitted(branch.name or language.say("unnamed_gate"), _BOX_WIDTH - 12, _FONT_SIZE)
        lines = self._description(branch)
        first = top + _BOX_HEIGHT / 2 - _LINE_HEIGHT * len(lines) / 2
        self._text(middle, first, name, weight="bold")
        for number, line in enumerate(lines, 1):
            self._text(middle, first + _LINE_HEIGHT * number, line)
        kind, mark = _symbol(box)
        if kind:
            under = top + _BOX_HEIGHT + 2 * bool(box.inputs)
            self.shapes.append((_SHAPES.get(kind, _SHIELD) * _SYMBOL + (middle, under), "#FFFFFF", colours[1]))
            self._text(middle, under + _SYMBOL * 0.57, mark, size=_FONT_SIZE - 1)
        if box.inputs and branch.gate not in ("gate_and", "gate_or") and not branch.left_out:
            words = language.say(branch.gate or "", needed=branch.needed, count=branch.count)
            self._text(middle - _SYMBOL * 0.7, top + _BOX_HEIGHT + 7, words, align="right", size=_FONT_SIZE - 1)
        figure = self.document.show(branch.probability, "small")
        self._text(middle + _SYMBOL * 0.7, top + _BOX_HEIGHT + 7, figure, align="left")

    def _description(self, branch: Branch) -> list[str]:
        say, text = self.document.language.say, printable(branch.label or "")
        if branch.left_out:
            text = say("further_inputs", count=branch.left_out)
        elif branch.gate and not branch.is_group:
            text = f"{text} ({say(branch.gate)})".strip()
        for letters in range(_LETTERS_OF_A_LINE + 2, 5, -4):
            lines = textwrap.wrap(text, letters, max_lines=_LINES, placeholder="…")
            if all(len(line) < 15 or text_width(line, _FONT_SIZE) < _BOX_WIDTH - 2 for line in lines):
                break
        return lines

    def _text(
        self, x: float, y: float, text: str, align: str = "center", size: float = _FONT_SIZE, weight: str = "normal"
    ) -> None:
        if text:
            self.axes.text(x, y + size * 0.36, text, size=size, ha=align, weight=weight)


def _symbol(box: Box) -> tuple[str | None, str]:
    """The key of its shape, and what is written in that. The further inputs of a long gate hang from none."""
    branch = box.branch
    if box.inputs:
        return (
            None if branch.left_out else branch.gate,
            "=1" if branch.gate == "gate_xor" else f"≥{branch.needed}" if branch.gate == "gate_at_least" else "",
        )
    if branch.is_group:
        return "transfer", str(box.sheet or "")
    return "house" if branch.gate in ("gate_true", "gate_false") else "event", ""
