"""Errors, warnings and assumptions, each with the controls that it asks for."""

from functools import partial
from typing import NamedTuple

from nicegui import ui

from relnorm.app.screens.fields import Field, KeyedList
from relnorm.app.screens.screen import Screen, box, named
from relnorm.app.screens.tables import TablesView, role_choice
from relnorm.app.work.answers import Searches
from relnorm.app.work.choosing import set_value
from relnorm.app.work.reading import Finding

_SHOWN_MAX, _CONTROLS_MAX = 50, 12


class Undecided(NamedTuple):
    key: str
    is_unread: bool


def draw_finding(screen: Screen, finding: Finding, tables: TablesView | None = None) -> list[Field]:
    """Rows that stand in the case have no file, and so none of a file's settings."""
    in_the_case = {table.name for table in screen.session.state.tables if table.fields is not None}
    with box(f"finding {finding.sort}"):
        ui.label(finding.text).classes("text")
        if tables and finding.cell:
            screen.button("show_cell", partial(tables.go_to, finding.cell))
        controls = [control for control in finding.controls if control.table not in in_the_case]
        if controls and (stray := controls[0]).sort == "removal":
            screen.button("remove_key", lambda: screen.change(lambda case: set_value(case, stray, None)))
            return []
        return [Field(screen, control, with_help=False) for control in controls[:_CONTROLS_MAX]]


class Findings(Screen):
    def __init__(self, searches: Searches, tables: TablesView) -> None:
        super().__init__(searches)
        self._tables = tables
        with named(box("findings"), "findings").props("tabindex=-1"):
            self._doubts = KeyedList("", self._draw)
            with named(ui.expansion().props("dense"), "assumptions") as self._fold:
                self._assumed = KeyedList("full-width", self._draw)

    def refresh(self) -> None:
        session = self.session
        if not self.is_new("reading", (session.version, session.version_read)):
            return
        assumed = [each for each in session.reading.findings if each.sort == "assumed"]
        doubts: list[Finding | Undecided] = [Undecided(table.key, own) for table, own in session.undecided()]
        doubts += [each for each in session.reading.findings if each.sort != "assumed"]
        if not doubts and session.reading.tables:
            doubts.append(Finding("passed", self.text("passed")))
        self._doubts.show(doubts[:_SHOWN_MAX])
        self._assumed.show(assumed[:_SHOWN_MAX])
        self._fold.text, self._fold.visible = self.text("assumed", count=len(assumed)), bool(assumed)

    def _draw(self, finding: Finding | Undecided) -> list[Field]:
        if isinstance(finding, Finding):
            return draw_finding(self, finding, self._tables)
        for table in (each for each in self.session.state.tables if each.key == finding.key):
            with box(f"finding {'error' if finding.is_unread else 'warning'}"):
                name = table.name if table.is_alone else f"{table.name}: {table.sheet}"
                ui.label(self.text("undecided", name=name)).classes("text")
                role_choice(self, table)
        return []
