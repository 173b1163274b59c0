"""Every table of the case, in a grid in which it can be changed."""

import csv
import io
import itertools
from functools import partial

from nicegui import ui

from relnorm.app.screens.file_dialog import FileDialog
from relnorm.app.screens.grid import Grid, Looks
from relnorm.app.screens.screen import Screen, box, choice, named
from relnorm.app.screens.table_looks import fields_of, looks_of
from relnorm.app.work import editing
from relnorm.app.work.answers import Searches
from relnorm.app.work.case import JOINED, Case
from relnorm.app.work.choosing import follow_header, map_column
from relnorm.app.work.reading import Cell
from relnorm.app.work.renaming import rename_references
from relnorm.app.work.roles import role_of, roles_of
from relnorm.app.work.tables import Table
from relnorm.reading.notation.headers import mapped_field
from relnorm_formulations.messages import Note


def role_choice(screen: Screen, table: Table) -> ui.select:
    async def give(role: str) -> None:
        await screen.do(session.take_in, lambda intake: intake.give_role(table, role))

    session, labels = screen.session, {JOINED: screen.text("joined"), "": screen.text("not_read")}
    roles = {role: labels.get(role) or screen.language.name(role) for role in (*roles_of(session.case, table), "")}
    role = role_of(session.case, table, session.reading)
    is_known = role in roles and (role or table.key not in session.case.undecided)
    return named(choice(screen.text("role"), roles, role if is_known else None, give), "role").classes("wide-choice")


class TablesView(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        self._key, self._going_to = "", list[tuple[int, int]]()
        with box("sheets line-up"):
            self._tabs = ui.tabs(on_change=lambda event: setattr(self, "_key", event.value or self._key))
            self._tabs.props("dense no-caps align=left outside-arrows indicator-color=primary")
            self.button("add_files", icon="upload_file").on("click", js_handler="relnorm.chooseFiles")
            with self.button("add_table", icon="add"):
                self._new_tables = ui.menu().props("no-refocus")
        with box("tools line-up"):
            self._sought = self.text_box("find", on_change=self._find)
            self._only_marked = named(ui.checkbox(self.text("only_marked"), on_change=self._find), "only_marked")
            self._only_marked.props("dense size=sm")
            ui.space()
            self._tools = box("line-up")
        self._no_cells = named(ui.label().classes("no-cells"), "no_cells")
        self.grid = Grid(self, "cells", has_ticks=True)

    @property
    def table(self) -> Table | None:
        return self._keyed(self._key) or next(iter(self.session.state.tables), None)

    def _keyed(self, key: str) -> Table | None:
        return next((table for table in self.session.state.tables if table.key == key), None)

    def title_of(self, table: Table) -> str:
        if table.fields is not None:
            return self.language.name(table.name)
        if table.is_alone:
            return table.name
        is_only_file = all(each.name == table.name for each in self.session.state.tables if each.sheet)
        return str(table.sheet) if is_only_file else f"{table.name}: {table.sheet}"

    def go_to(self, cell: Cell) -> None:
        self._key, self._sought.value, self._going_to = cell[0], "", [(cell[1], cell[2])]

    def refresh(self) -> None:
        session, table = self.session, self.table
        if self.is_new("state", (session.version, session.version_read, table and table.key)):
            self._refresh_tabs()
            self._tabs.value = table and table.key
            has_cells = bool(table and table.has_cells)
            self._no_cells.visible, self._sought.enabled = not has_cells, has_cells
            self.grid.element.classes(**{"remove" if has_cells else "add": "empty"})
            if table and has_cells:
                self.grid.show(table.key, table.rows | {table.last_line + 1: []}, looks_of(self, table))
            else:
                is_there = table and table.name in session.case.files
                self._no_cells.text = self.text("no_cells" if is_there else "not_added" if table else "no_table")
                self.grid.show("", {}, Looks([]))
            role = table and role_of(session.case, table, session.reading)
            if self.is_new("tools", table and (table.key, role, has_cells, table.key in session.case.undecided)):
                with self._tools.clear():
                    if table:
                        self._draw_tools(table)
        while self._going_to:
            self.grid.call("goTo", *self._going_to.pop())

    def _refresh_tabs(self) -> None:
        case, reading, tables = self.session.case, self.session.reading, self.session.state.tables
        if self.is_new("tabs", [(table.key, self.title_of(table)) for table in tables]):
            with self._tabs.clear():
                self._tab_of = {table.key: named(ui.tab(table.key, self.title_of(table)), "table") for table in tables}
        for table in (each for each in tables if each.key in self._tab_of):
            has_errors = any(sort == "error" for marks in reading.of(table).marks.values() for sort, _ in marks)
            is_read = table.fields is not None or role_of(case, table, reading)
            self._tab_of[table.key].classes(replace="has-errors" if has_errors else "" if is_read else "unread")
        read = {own.table for own in reading.tables.values()}
        absent = [name for name in case.table_names if not case.keys.get(name) and name not in read]
        tasks = editing.tasks_and_modes(tables, reading) if isinstance(case.keys.get(case.problem.main), dict) else []
        if self.is_new("absent", (absent, tasks)):
            with self._new_tables.clear():
                if tasks:
                    ui.menu_item(self.text("list_by_task"), partial(self._start_list, tasks)).props("dense")
                for name in absent:
                    ui.menu_item(self.language.name(name), partial(self._start_table, name)).props("dense")

    def _draw_tools(self, table: Table) -> None:
        session, is_the_case = self.session, table.name == self.session.case.workbook
        if table.fields is None and table.name in session.case.files:
            is_settled = is_the_case and role_of(session.case, table, session.reading) not in ("", JOINED)
            role_choice(self, table).enabled = not is_settled
            if session.reading.entry_of(session.case, table):
                self.icon_button("how_it_is_read", self._open_dialog, "tune")
        if table.has_cells:
            self.icon_button("add_row", lambda: self.grid.call("goTo", None, 0), "playlist_add")
            self.icon_button("delete_rows", lambda: self.grid.call("deleteRows"), "playlist_remove")
            with self.icon_button("add_column", lambda: self._offer_columns(menu), "view_column"):
                menu = ui.menu().props("no-refocus")
        if not is_the_case:
            removing = partial(self.do, session.take_in, lambda intake: intake.remove(table))
            self.icon_button("remove_table", removing, "delete_outline")

    def _open_dialog(self) -> None:
        if table := self.table:
            FileDialog(self.searches, table, self.title_of(table))

    def _offer_columns(self, menu: ui.menu) -> None:
        def add(table: Table, field: str) -> None:
            self.change(lambda case: editing.add_column(case, table, self.session.reading, field, self.language))
            self._going_to = [(max(self.session.reading.of(table).header_lines[-1:], default=0) + 1, table.width)]

        if table := self.table:
            taken = {column["field"] for column in self.session.reading.of(table).columns}
            with menu.clear():
                for field, label in fields_of(self, table).items():
                    if field not in taken:
                        ui.menu_item(label, partial(add, table, field)).props("dense")

    def _find(self) -> None:
        self.grid.call("find", self._sought.value or "", self._only_marked.value)

    def _start_table(self, name: str) -> None:
        self.change(lambda case: setattr(self, "_key", Table(editing.start_table(case, name, self.language)).key))
        self._going_to = [(2, 0)]

    def _start_list(self, tasks: list[tuple[str, ...]]) -> None:
        def start(case: Case) -> None:
            self._key = Table(editing.start_list_by_task(case, tasks, self.language)).key

        self.change(start)
        self._going_to = [(2, 2)]

    def _as_stored(self, text: str) -> str:
        text = " ".join(text.split())
        return editing.in_ukrainian_hours(text) if self.language.code == "uk" else text

    def typed(self, key: str, line: int, column: int, text: str) -> None:
        self.grid.typed(key, line, column, text)
        if table := self._keyed(key):
            self.change(partial(self._put, table, [(line, column, self._as_stored(text))]))

    def _put(self, table: Table, cells: list[editing.Typed], case: Case) -> None:
        """A block of names may be other rows altogether, so only a single one is taken for a renaming."""
        session = self.session
        editing.put_cells(case, table, cells)
        for cell in (each for each in cells if each[0] in session.reading.of(table).header_lines):
            follow_header(case, table, session.reading, cell)
        if len(cells) == 1 and (count := rename_references(case, session.state.tables, session.reading, table, *cells)):
            session.notes = [Note("app_renamed", name=cells[0][2], count=count)]

    def pasted(self, key: str, lines: list[int], column: int, text: str) -> None:
        """What goes past the last row makes new ones. A blank line is a blank cell."""
        if table := self._keyed(key):
            targets = itertools.chain(lines, itertools.count(max(table.last_line, *lines) + 1))
            rows = (row or [""] for row in csv.reader(io.StringIO(text, newline=""), delimiter="\t"))
            block = zip(targets, rows, strict=False)
            cells = [(line, at, self._as_stored(own)) for line, row in block for at, own in enumerate(row, column)]
            if table.fields is not None and any(at >= table.width for _, at, _ in cells):
                self.session.notes = [Note("app_block_too_wide")]
            else:
                self.change(partial(self._put, table, cells))

    def deleted(self, key: str, lines: list[int]) -> None:
        """A header goes only if it is the one row that is ticked."""
        if table := self._keyed(key):
            kept = self.session.reading.of(table).header_lines if len(lines) > 1 else []
            self.change(lambda case: editing.delete_rows(case, table, [line for line in lines if line not in kept]))

    def chosen(self, key: str, column: int, value: str) -> None:
        """A field, or a field with its unit."""
        if table := self._keyed(key):
            self.change(lambda case: map_column(case, table, self.session.reading, column, *mapped_field(value)))
