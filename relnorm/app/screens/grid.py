"""A table in AG Grid. The browser is sent only what differs from what it shows, so nothing typed is overtaken."""

import itertools
import json
from dataclasses import asdict, dataclass, field
from typing import Any

from nicegui import ui

from relnorm.app.screens.screen import Screen, named

_WIDTH_OF_A_LETTER, _MARGIN, _WIDTH_MIN, _WIDTH_MAX = 7.2, 30, 96, 280
_ROWS_MEASURED = 200
_IDS = itertools.count()
_OPTIONS = {
    "rowData": [],
    "rowHeight": 26,
    "animateRows": False,
    "enableBrowserTooltips": True,
    "enterNavigatesVerticallyAfterEdit": True,
    "stopEditingWhenCellsLoseFocus": True,
    "suppressMovableColumns": True,
    "suppressModelUpdateAfterUpdateTransaction": True,
    "selectionColumnDef": {"pinned": "left", "width": 36},
    ":getRowId": "({ data }) => String(data.id)",
}


@dataclass
class GridColumn:
    title: str
    is_editable: bool = True
    is_number: bool = False
    is_unread: bool = False
    is_spare: bool = False
    """The blank one, to add a column by. Keys pass it over, except in the header."""
    choices: list[tuple[str, str, list[tuple[str, str]]]] = field(default_factory=list)
    """For each row that is pinned above it: the value, its label, and all the values with theirs."""


@dataclass
class Looks:
    """All of a table but its cells."""

    columns: list[GridColumn]
    marks: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By "line:column" or by "line": the CSS classes, and the text of a tooltip."""
    pinned: list[str] = field(default_factory=list)
    """The names of the rows that are pinned above."""
    grows: bool = False
    """Whether its last row is a blank one, to add a row by."""
    thousands: str = " "


class Grid:
    """`page.js` has its other half, and reports an edit as the event `NAME_typed`."""

    def __init__(self, screen: Screen, name: str, has_ticks: bool = False) -> None:
        self._id, self.key, self._rows, self._looks = next(_IDS), "", dict[int, list[str]](), Looks([])
        own: dict[str, Any] = {
            ":onGridReady": f"event => relnorm.gridReady({self._id}, '{name}', event.api)",
            "localeText": dict.fromkeys(("noRowsToShow", "noMatchingRows"), screen.text("no_rows")),
        }
        if has_ticks:
            own["rowSelection"] = {"mode": "multiRow", "selectAll": "filtered"}
        self.element = named(ui.aggrid(_OPTIONS | own, auto_size_columns=False), name).props(f"data-grid={self._id}")

    def typed(self, key: str, line: int, column: int, text: str) -> None:
        """The browser shows this already."""
        if key == self.key:
            cells = [*self._rows.get(line, []), *[""] * (column + 1)]
            self._rows[line] = [*cells[:column], text, *cells[column + 1 :]]

    def show(self, key: str, rows: dict[int, list[str]], looks: Looks) -> None:
        shown = self._rows if key == self.key else {}
        changed = ((line, cells) for line, cells in rows.items() if line in shown and cells != shown[line])
        news: dict[str, Any] = {
            "is_another": key != self.key,
            "cells": [(line, own) for line, cells in changed if (own := _differences(shown[line], cells))],
            "added": [(line, cells) for line, cells in rows.items() if line not in shown],
            "removed": [line for line in shown if line not in rows],
        }
        if looks != self._looks or key != self.key:
            news["looks"] = asdict(looks) | {"widths": _widths(rows, looks)}
        self.key, self._rows, self._looks = key, dict(rows), looks
        if any(news.values()):
            self.call("show", news | {"key": key})

    def call(self, method: str, *arguments: object) -> None:
        self.element.client.run_javascript(f"relnorm.call({self._id}, '{method}', {json.dumps(arguments)})")


def _differences(old: list[str], new: list[str]) -> dict[int, str]:
    pairs = enumerate(itertools.zip_longest(old, new, fillvalue=""))
    return {column: text for column, (shown, text) in pairs if shown != text}


def _widths(rows: dict[int, list[str]], looks: Looks) -> list[float]:
    sample, widths = [row for row in itertools.islice(rows.values(), _ROWS_MEASURED) if any(row[1:])], []
    for at, column in enumerate(looks.columns):
        texts = [*column.title.split(), *(own[1] for own in column.choices), *(row[at] for row in sample if row[at:])]
        width = _MARGIN + _WIDTH_OF_A_LETTER * max(map(len, texts), default=0)
        widths.append(min(max(width, _WIDTH_MIN), _WIDTH_MAX))
    return widths
