"""What a check of the case found: how each table was read, and what to mend, with the controls that mend it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from relnorm.app.work.case import Case, Entry, value_at
from relnorm.app.work.storage import without_folder
from relnorm.app.work.tables import Table
from relnorm.casefiles.checking import Check, check
from relnorm.casefiles.controls import Control, remedy_controls
from relnorm.casefiles.marked_cells import marked_sheets
from relnorm.casefiles.origin import locating
from relnorm.reading.files.text import only_within
from relnorm.reading.sheets import Library
from relnorm.reading.table_reader import Reader
from relnorm.text import Language
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Message

Cell = tuple[str, int, int]
"""The key of a table, a line and a column."""


class Finding(NamedTuple):
    sort: str
    """Either "error", "warning", "assumed" or "passed"."""
    text: str
    controls: tuple[Control, ...] = ()
    cell: Cell | None = None


@dataclass
class TableReading:
    table: str = ""
    """The table of the case that it was read for. Blank if it was not read."""
    header_lines: list[int] = field(default_factory=list)
    columns: list[dict[str, Any]] = field(default_factory=list)
    """As `relnorm.check` gives them."""
    skipped: dict[int, str] = field(default_factory=dict)
    marks: dict[tuple[int, int], list[tuple[str, str]]] = field(default_factory=dict)
    """By line and column, the sort and the text of each finding."""

    def column_of(self, *fields: str) -> int | None:
        used = (at for at, own in enumerate(self.columns) if own["field"] in fields and not own["is_fixed"])
        return next(used, None)


@dataclass
class Reading:
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, TableReading] = field(default_factory=dict)
    stated: dict[str, object] = field(default_factory=dict)
    """The settings, those of a workbook too."""
    is_only_a_design: bool = False
    """Whether it can be evaluated as it stands, and its errors only bar a search."""

    @property
    def errors(self) -> list[Finding]:
        return [each for each in self.findings if each.sort == "error"]

    def of(self, table: Table) -> TableReading:
        return self.tables.get(table.key) or TableReading()

    def entry_of(self, case: Case, table: Table) -> Entry | None:
        """The entry by which a table is read. A workbook's own sheets need none, and are given a loose one."""
        read_for, entries = self.of(table).table, [entry for entry in case.entries() if table.is_among(entry)]
        named = (each for each in entries if table.is_alone or table.sheet in each.sheets)
        if found := next(named, None) or next((each for each in entries if each.table == read_for), None):
            return found
        return Entry(read_for, {}, [table.name]) if read_for and table.name == case.workbook else None


def read(case: Case, tables: list[Table], case_file: Path, language: Language) -> Reading:
    reader = Reader(library=Library(keeps_cells=True))
    with only_within(case_file.parent):
        found = check(case_file, None, {}, reader)
    reading = Reading(stated=found.origin.stated if found.origin else {})
    if found.problem and not found.error:
        try:
            with locating(found.problem.origin):
                found.problem.require("solve")
        except CaseError as error:
            found.error, reading.is_only_a_design = error, True
    for sheet in marked_sheets(found, reader.library.every_grid, language):
        reading.tables[Table(sheet["file"], sheet["sheet"]).key] = _table_reading(sheet)
    for table in tables:
        if table.fields is not None:
            reading.tables[table.key] = _in_the_case(table, found, language)
    currency = str(reading.stated.get("currency", ""))
    for sort, said in _said(found):
        message = said.line if isinstance(said, InputError) else said
        controls = tuple(remedy_controls(case.problem, said, language, currency))
        if isinstance(said, InputError) and _is_stray(case, said):
            controls = controls or (Control(tuple(said.field.split(".")), language.say("app_remove_key"), "removal"),)
        text = language.tell(without_folder(message, case_file.parent))
        reading.findings.append(Finding(sort, text, controls, _first_cell(reading, said, language)))
    if reading.is_only_a_design:
        reading.findings.append(Finding("passed", language.say("app_can_be_evaluated")))
    return reading


def _is_stray(case: Case, error: InputError) -> bool:
    """Whether it is about a key that no case has. A pin has its own button."""
    is_stated = not error.table and value_at(case.keys, tuple(error.field.split("."))) is not None
    return is_stated and error.message.code == "unknown" and error.field not in ("pins", "edits")


def _said(found: Check) -> Iterator[tuple[str, InputError | Message]]:
    """An error in no table's file is in the case, whose file the user never sees."""
    for error in found.error.errors if found.error else []:
        is_in_case = error.place and found.origin and error.place.file == str(found.origin.files[0])
        yield "error", replace(error, place=None) if is_in_case else error
    yield from (("warning", note) for note in found.account.warnings)
    yield from (("assumed", note) for note in found.account.assumptions)


def _mark_of(error: InputError, language: Language) -> str:
    return language.tell(InputError(error.field, error.message).line)


def _first_cell(reading: Reading, said: InputError | Message, language: Language) -> Cell | None:
    text = _mark_of(said, language) if isinstance(said, InputError) else language.tell(said)
    marked = (
        (key, *at)
        for key, own in reading.tables.items()
        for at, marks in own.marks.items()
        if text in dict(marks).values()
    )
    return next(marked, None)


def _table_reading(sheet: dict[str, Any]) -> TableReading:
    """A sheet that was turned on its side to be read is shown as it was saved."""
    lines, own = sheet["lines"], TableReading(sheet["table"])
    if not sheet["is_turned"]:
        own.header_lines, own.columns = [lines[row] for row in sheet["header_rows"]], sheet["columns"]
        own.skipped = {lines[row]: reason for row, reason in sheet["skipped"].items()}
    for row, column, sort, text in sheet["marks"]:
        row, column = (column, row) if sheet["is_turned"] else (row, column)
        own.marks.setdefault((lines[row] if row < len(lines) else row + 1, column), []).append((sort, text))
    return own


def _in_the_case(table: Table, found: Check, language: Language) -> TableReading:
    fields, lines = table.fields or [], [line for line, cells in table.rows.items() if any(cells)]
    own = TableReading(table.name, columns=[{"field": key, "is_fixed": False} for key in fields])
    for first in found.error.errors if found.error else []:
        for error in (first, *first.likewise):
            if error.table == table.name and error.row is not None and error.row < len(lines):
                cell = (lines[error.row], own.column_of(error.field) or 0)
                own.marks.setdefault(cell, []).append(("error", _mark_of(error, language)))
    return own
