"""Draws a system's tree from left to right: a column for each level, and a row for each item."""

import contextlib
from collections.abc import Iterator

from relnorm.reports.document import Document
from relnorm.reports.drawing.plotting import COLOURS, Axes, Figure, NotebookFigure, Rectangle, own_style, text_width
from relnorm.reports.plots import Tree
from relnorm.reports.tree import Branch, parents_of, pruned
from relnorm.reports.tree_sheets import arrangement, marked_name
from relnorm.text import printable

ROWS_DRAWN, LEVELS_DRAWN = 42, 4
"""What fits a printed page."""
WIDTH, _ROW, TITLE, _NOTE = 480.0, 13.8, 22.0, 12.0
"""In points, as all sizes are. The title is above the rows, and the notes are below them."""
_POINTS_PER_INCH = 72
_FONT_SIZE, _BOX_HEIGHT, _PADDING, _LINK = 7.0, 11.2, 3.0, 12.0
_LAST_COLUMN = 1.3
"""It is so many times as wide as the others, as its boxes have only one line."""
_NAME_LENGTH_MAX = 120
LINE, QUIET = "#7C8590", "#444444"
GROUP, ITEM, SHARED = ("#E3ECF7", COLOURS[0]), ("#FFFFFF", LINE), ("#FDF1DE", COLOURS[1])
"""The colours of a box and of its edge."""


@contextlib.contextmanager
def sheet_of_paper(title: str, height: float) -> Iterator[tuple[Figure, Axes]]:
    """Its coordinates are points from the top left corner."""
    with own_style():
        figure = NotebookFigure(figsize=(WIDTH / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
        axes.set_axis_off()
        axes.text(0, TITLE / 2, title, va="center", weight="bold", size="large")
        yield figure, axes


def tree_figure(plot: Tree, document: Document) -> Figure:
    branches = pruned(plot.branches, ROWS_DRAWN, LEVELS_DRAWN, is_outline=False)
    parents = parents_of(branch.depth for branch in branches)
    spans = _spans(parents)
    middles = [TITLE + _ROW * (first + last + 1) / 2 for first, last in spans]
    notes = _notes(branches, document)
    bottom = TITLE + _ROW * (1 + max(last for _, last in spans))
    height = bottom + _NOTE * (len(notes) + 0.5)
    levels = 1 + max(branch.depth for branch in branches)
    step = (WIDTH - 1) / (levels - 1 + _LAST_COLUMN)
    with sheet_of_paper(document.language.say(plot.title), height) as (figure, axes):
        centre = (TITLE + bottom) / 2
        for branch, parent, (first, last), middle in zip(branches, parents, spans, middles, strict=True):
            left, above = step * branch.depth, centre if parent is None else middles[parent]
            fork = left + _LINK / 2
            axes.plot([left, fork, fork, left + _LINK], [above, above, middle, middle], color=LINE, linewidth=0.6)
            width = step * (_LAST_COLUMN if branch.depth == levels - 1 else 1) - _LINK
            if branch.is_repeat or (branch.is_shared and not branch.is_group):  # nothing stands to its right
                width = min(step * (1 + _LAST_COLUMN) - _LINK, WIDTH - 1 - left - _LINK)
            _draw_box(axes, branch, (left + _LINK, middle), width, last > first, document)
        for number, note in enumerate(notes, 1):
            axes.text(0, bottom + _NOTE * number, note, size=_FONT_SIZE, color=QUIET)
    return figure


def _spans(parents: list[int | None]) -> list[tuple[int, int]]:
    """The first and the last row beside each branch."""
    has_members, firsts, row = set(parents), [], 0
    for position in range(len(parents)):
        firsts.append(row)
        row += position not in has_members
    lasts = list(firsts)
    for position, parent in reversed(list(enumerate(parents))):
        if parent is not None:
            lasts[parent] = max(lasts[parent], lasts[position])
    return list(zip(firsts, lasts, strict=True))


def _notes(branches: list[Branch], document: Document) -> list[str]:
    applies = {
        "drawn_counts": any(arrangement(each, document.language) for each in branches),
        "drawn_costs": any(each.cost is not None for each in branches),
        "drawn_shared": any(each.is_shared for each in branches),
        "tree_cut": any(each.left_out for each in branches),
    }
    say, currency = document.language.say, document.units.currency
    notes = {key: say(key) for key, wanted in applies.items() if wanted}
    if currency and "drawn_costs" in notes:
        notes["drawn_costs"] = document.language.with_unit(notes["drawn_costs"].removesuffix("."), currency) + "."
    return list(notes.values())


def _draw_box(
    axes: Axes, branch: Branch, place: tuple[float, float], width: float, is_tall: bool, document: Document
) -> None:
    """`place` is the middle of its left edge. A tall box has its figures under its name, and another beside it."""
    (left, middle), language = place, document.language
    name = " ".join(filter(None, [branch.code, marked_name(branch, language)]))
    figures = " · ".join(filter(None, [arrangement(branch, language), document.show(branch.cost, "money")]))
    room, start = width - 2 * _PADDING, left + _PADDING
    if not branch.is_filler:
        height = _BOX_HEIGHT * (2 if is_tall else 1)
        face, edge = SHARED if branch.is_shared else GROUP if branch.is_group else ITEM
        axes.add_patch(Rectangle((left, middle - height / 2), width, height, fc=face, ec=edge, lw=0.6, zorder=2.5))
    if is_tall:
        axes.text(start, middle - _FONT_SIZE * 0.65, fitted(name, room), size=_FONT_SIZE, va="center")
        axes.text(start, middle + _FONT_SIZE * 0.75, fitted(figures, room), size=_FONT_SIZE, va="center", c=QUIET)
        return
    if figures := fitted(figures, room / 2):
        axes.text(start + room, middle, figures, size=_FONT_SIZE, va="center", ha="right", c=QUIET)
        room -= text_width(figures, _FONT_SIZE) + _PADDING
    axes.text(start, middle, fitted(name, room), size=_FONT_SIZE, va="center")


def fitted(text: str, room: float, size: float = _FONT_SIZE) -> str:
    """Cut in the middle, since names often differ only at their ends."""
    text = printable(text)
    if len(text) <= _NAME_LENGTH_MAX and text_width(text, size) <= room:
        return text
    for length in range(min(len(text) - 1, int(room / size * 2)), 2, -1):
        end = length // 3
        if text_width(short := f"{text[: length - end]}…{text[-end:]}", size) <= room:
            return short
    return "…"
