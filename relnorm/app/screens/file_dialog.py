"""All that a case may say of how one file is read."""

from dataclasses import replace

from nicegui import ui

from relnorm.app.screens.fields import Field, KeyedList
from relnorm.app.screens.screen import Screen, box, choice, heading, named
from relnorm.app.screens.table_looks import fields_of
from relnorm.app.work.answers import Searches
from relnorm.app.work.choosing import holder_of
from relnorm.app.work.tables import Table
from relnorm.casefiles.controls import Control, file_controls

_VALUES_OFFERED = 300


class FileDialog(Screen):
    def __init__(self, searches: Searches, table: Table, title: str) -> None:
        super().__init__(searches)
        case, reading = self.session.case, self.session.reading
        if not (entry := reading.entry_of(case, table)):
            return
        self._table, self._place = table, Control((), "", "text", table=entry.table, file=table.name, sheet=table.sheet)
        self._headers = {own["header"]: at for at, own in enumerate(reading.of(table).columns) if own["header"]}
        self._asked: dict[str, dict[str, None]] = {"where": {}, "defaults": {}}
        with ui.context.client.content, ui.dialog(value=True) as dialog, box("card stack dialog"):
            with box("line-up"):
                heading(title)
                ui.space()
                self.button("close", dialog.close, look="unelevated")
            self._offer("where", self.text("leave_out_by"), {header: header for header in self._headers})
            if not entry.is_joined and entry.table in case.problem.tables():
                self._offer("defaults", self.text("fill_blanks_of"), fields_of(self, table))
            self._chosen = KeyedList("stack", lambda control: [Field(self, control)])
            for control in file_controls(case.problem, entry.table, entry.is_joined, self.language):
                Field(self, replace(control, file=table.name, sheet=table.sheet))
        dialog.on("hide", dialog.delete)
        self._refresh()

    def _offer(self, key: str, label: str, options: dict[str, str]) -> None:
        def ask(name: str) -> None:
            self._asked[key][name] = None
            self._refresh()

        named(choice(label, options, None, ask), key)

    def _refresh(self) -> None:
        keys = holder_of(self.session.case, self._place)
        where, defaults = (keys.get(key, {}) for key in self._asked)
        controls = [self._filter(header, where.get(header, {})) for header in where | self._asked["where"]]
        for field in defaults | self._asked["defaults"]:
            label = self.text("for_blanks", label=self.language.label(field))
            controls.append(replace(self._place, keys=("defaults", field), label=label))
        self._chosen.show(controls)

    def _filter(self, header: str, stated: object) -> Control:
        """It lists the values to leave out, unless the case lists those to keep."""
        table, leaves_out = self._table, isinstance(stated, dict)
        first = max(self.session.reading.of(table).header_lines, default=0)
        column = self._headers.get(header, table.width)
        values = list(dict.fromkeys(table.cell(line, column) for line in table.rows if line > first))
        return replace(
            self._place,
            keys=("where", header, "not") if leaves_out else ("where", header),
            label=self.text("leave_out" if leaves_out else "keep_only", header=header),
            sort="choices",
            choices=tuple((value, value or self.text("blank")) for value in values[:_VALUES_OFFERED] or [""]),
        )
