"""Every table and picture of an answer, whole. In the main table a decision can be typed over, which pins it."""

import re
from collections.abc import Iterator
from typing import Any

from nicegui import background_tasks, ui

from relnorm.app.screens.grid import Grid, GridColumn, Looks
from relnorm.app.screens.screen import Screen, box, named
from relnorm.app.work.answers import DRAWING, Answer, Searches
from relnorm.app.work.case import value_at
from relnorm.app.work.choosing import TIMES, pin
from relnorm.app.work.editing import in_ukrainian_hours
from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import plots_of
from relnorm.reports.layout import Picture, tables_of
from relnorm.reports.orders import with_descriptions
from relnorm.reports.plots import FaultTreeSheet, Plot, Tree, YearPlanner, with_subject
from relnorm.reports.sheets import Sheet
from relnorm.reports.writers.pictures import with_pictures

_PINNABLE = (
    "option",
    "reliability",
    "period",
    "checks",
    "check_interval",
    "by_age",
    "quantity",
    "stock_min",
    "stock_max",
)
_BY_AGE = {"age_replacement": "yes", "condition_monitoring": "no"}
"""By the plan that is typed for a monitored part."""
_FIGURE = re.compile(r"[\d\s.,]+")
_INDENT = "    "


def _parts_of(document: Document) -> Iterator[Sheet | Plot]:
    """What one acts on comes first."""
    main, *others = (with_descriptions(own, document.answer, document.language) for own in tables_of(document))
    plots = plots_of(document.answer, None)
    yield from [main] if main.columns else []
    yield from (plot for plot in plots if isinstance(plot, Tree | FaultTreeSheet | YearPlanner))
    yield from (order.sheet for order in document.orders)
    yield from filter(len, others)
    yield from (plot for plot in plots if not isinstance(plot, Tree | FaultTreeSheet | YearPlanner))


class Decisions(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        self._title = ""
        with box("decisions"):
            self._tabs = ui.tabs(on_change=lambda event: setattr(self, "_title", event.value or self._title))
            self._tabs.props("vertical dense no-caps active-color=primary")
            with box("stack"):
                with box("stack") as self._of_a_table:
                    with box("line-up"):
                        self.text_box("find", on_change=lambda event: self.grid.call("find", event.value or "", False))
                    self.grid: Grid = Grid(self, "decisions")
                    self._hint = ui.label().classes("help").props("tabindex=-1")
                self._picture = named(ui.html(sanitize=False).classes("report"), "picture")

    def show(self, answer: Answer, document: Document) -> None:
        self._answer, self._document, self._parts = answer, document, dict[str, Sheet | Plot]()
        for part in _parts_of(document):
            title = part.title if isinstance(part, Sheet) else with_subject(self.language.say(part.title), part)
            self._parts[f"{title} " if title in self._parts else title] = part
        if self.is_new("titles", list(self._parts)):
            with self._tabs.clear():
                for title in self._parts:
                    named(ui.tab(title), "decision")
        self._title = self._tabs.value = self._title if self._title in self._parts else next(iter(self._parts))

    def refresh(self) -> None:
        """While a pin is being solved, what was typed stays in its cell."""
        is_solving = self.session.waiting or self.searches.is_searching
        if (is_solving and self.grid.key == self._title) or not self.is_new("part", (self._answer, self._title)):
            return
        part = self._parts[self._title]
        self._of_a_table.visible, self._picture.visible = isinstance(part, Sheet), not isinstance(part, Sheet)
        if isinstance(part, Sheet):
            self._show_table(part)
        else:
            self.grid.key, self._picture.content = "", ""
            background_tasks.create(self._draw(part))

    async def _draw(self, plot: Plot) -> None:
        def draw() -> None:
            with DRAWING:
                drawn.append(with_pictures([Picture(plot)], self._document))

        drawn: list[str] = []
        await self.do(draw)
        if self._parts.get(self._title) is plot:
            self._picture.content = "".join(drawn)

    def _pinnable(self, sheet: Sheet) -> list[str]:
        problem = self._document.problem
        has_pins = sheet.key == problem.main and "pinned" in problem.tables()[problem.main].model_fields
        decisions = [key for key in _PINNABLE if has_pins and key in problem.decisions]
        return [key for key in decisions if key == "reliability" or any(problem.open_rows(key, {}))]

    def _show_table(self, sheet: Sheet) -> None:
        texts, pinnable = self._document.texts(sheet), self._pinnable(sheet)
        rows = {
            row + 1: [_INDENT * sheet.indent(column, row) + cells[row] for column, cells in texts]
            for row in range(len(sheet))
        }
        marks = {str(line): ("group", "") for line in rows if sheet.has_members(line - 1)}
        given: Any = self._document.problem.rows if pinnable else []
        pinned, places = {row.name for row in given if row.pinned}, [own.key in pinnable for own in sheet.columns]
        for line in (line for line in rows if pinned and self._name_on(sheet, line) in pinned):
            marks |= {f"{line}:{at}": ("edited", self.text("pinned")) for at, is_own in enumerate(places) if is_own}
        has_choice = "by_age" in pinnable and self._document.problem.has_column("pf_interval")
        editable = [*pinnable, "plan"] if has_choice else pinnable
        columns = [GridColumn(own.label, own.key in editable, own.numeric) for own in sheet.columns]
        self.grid.show(self._title, rows, Looks(columns, marks, thousands="," if self.language.code == "en" else " "))
        self._hint.text = self.text("how_to_choose" if has_choice else "how_to_pin") if pinnable else sheet.footnote

    def _name_on(self, sheet: Sheet, line: int) -> str:
        answer = self._document.answer
        return answer.branches[line - 1].name if sheet.depths else answer.columns["name"][line - 1]

    async def typed(self, key: str, line: int, column: int, text: str) -> None:
        """A bare figure is in the unit of the one that it replaces. A pin that is refused is taken back."""
        self.grid.typed(key, line, column, text)
        self._seen.pop("part", None)
        if not isinstance(sheet := self._parts.get(key), Sheet):
            return
        name, field, text = self._name_on(sheet, line), sheet.columns[column].key, text.strip()
        if _FIGURE.fullmatch(text) and field in TIMES:
            cells = self._document.cells(sheet.columns[column])
            text = f"{text} {_FIGURE.sub('', cells[line - 1] or max(cells), count=1)}".strip()
        if field == "plan":
            meant = (
                own for key, own in _BY_AGE.items() if self.language.word(key).casefold().startswith(text.casefold())
            )
            field, text = "by_age", text and next(meant, text)
        row = next((row for row in self._answer.result.rows if row["name"] == name), {})
        design = {own: row[own] for own in self._pinnable(sheet) if row.get(own) is not None}
        design = value_at(self.session.case.keys, ("pins", name)) or design
        was_sound = not self.session.reading.errors
        self.change(lambda case: pin(case, name, design, field, in_ukrainian_hours(text)))
        await self.do(self.searches.solve, was_sound)
