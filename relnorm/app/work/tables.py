"""Every table of a case, cell by cell. They come from the files alone, so no mistake in the case can hide one."""

import functools
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from relnorm.app.work.case import Case, Entry, Keys
from relnorm.app.work.storage import FILES_MAX
from relnorm.casefiles.marked_cells import COLUMNS_MAX
from relnorm.casefiles.workbook_case import SettingsSheet
from relnorm.reading.files.edits import Edit
from relnorm.reading.files.formats import grids_of
from relnorm.reading.files.grid import Grid, Marks
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.sheets import EVERY_SHEET
from relnorm.reading.table import are_records
from relnorm.text import Language
from relnorm_formulations.errors import CaseError
from relnorm_formulations.schema.problem import Problem

_NO_TABLES = (".json", ".xml")


@dataclass
class Table:
    """A sheet, a text file, a file that is no table or is still to be added, or rows that stand in the case itself."""

    name: str
    """Of its file, or else the key of its rows."""
    sheet: str | None = None
    rows: dict[int, list[str]] = field(default_factory=dict)
    """By line, without those that were deleted."""
    last_line: int = 0
    edited: set[tuple[int, int]] = field(default_factory=set)
    """Lines and columns."""
    fields: list[str] | None = None
    """The keys of rows that stand in the case."""
    is_alone: bool = True

    @property
    def key(self) -> str:
        return f"{self.name}|{self.sheet or ''}"

    @property
    def has_cells(self) -> bool:
        return bool(self.last_line) or self.fields is not None

    @property
    def width(self) -> int:
        return max(map(len, self.rows.values()), default=len(self.fields or ()))

    def cell(self, line: int, column: int) -> str:
        return "".join(self.rows.get(line, [])[column : column + 1])

    def is_among(self, entry: Entry) -> bool:
        """Whether the entry may be about it. Of several sheets, the reader may still choose another."""
        return self.name in entry.files and (self.sheet in entry.sheets or entry.sheets in ([], [EVERY_SHEET]))


@functools.lru_cache(maxsize=FILES_MAX)
def grids_in(name: str, content: bytes, encoding: str | None, problem: type[Problem]) -> list[Grid]:
    """The sheets that show and have cells, as text. There are none if the file cannot be read."""
    if name.casefold().endswith(_NO_TABLES) and b"<Workbook" not in content[:2000]:
        return []
    try:
        grids = grids_of(content, Path(name), encoding, Headers(problem.tables()[problem.main], {}).score)
    except CaseError:
        return []
    shown = [grid for grid in grids if not grid.hidden and any(map(any, grid.rows))] or grids[:1]
    for grid in shown:
        grid.is_alone = len(grids) == 1
        grid.rows = _as_shown(grid)
    return shown


def _as_shown(grid: Grid) -> list[list[Any]]:
    """A unit that is only in a cell's format does not hold for what is typed over it, so it must be seen."""
    rows = [list(map(text_of, row[:COLUMNS_MAX])) for row in grid.rows]
    for column, formats in grid.marks.formats.items():
        for row, own in formats.items():
            if column < COLUMNS_MAX and isinstance(value := grid.cell(row, column), float) and not own.shortened:
                text = f"{value * 100:.12g} %" if own.percent else f"{rows[row][column].zfill(own.digits)} {own.text}"
                rows[row][column] = text.strip()
    return rows


def settings_sheet(grids: list[Grid]) -> Grid | None:
    """Of a workbook that is a whole case, or a result."""
    with suppress(CaseError):
        return SettingsSheet([grid for grid in grids if grid.sheet], Path()).grid
    return None


def grids_of_file(case: Case, name: str) -> list[Grid]:
    stated = [entry.keys.get("encoding") for entry in case.entries() if name in entry.files]
    encoding = next(filter(None, [*stated, case.keys.get("encoding")]), None)
    return grids_in(name, case.files[name], encoding and str(encoding), case.problem)


def edit_of(keys: Keys) -> Edit:
    return Edit(str(keys.get("file")), keys.get("sheet"), str(keys.get("cell")), keys.get("value", ""))


def lines_of(grid: Grid) -> list[int]:
    return list(range(1, len(grid.rows) + 1) if grid.lines is None else grid.lines)


def edited_copy(saved: Grid, edits: list[Edit]) -> tuple[Grid, list[Edit]]:
    """With those of the edits that could be made."""
    marks, made = Marks(merges=list(saved.marks.merges)), []
    grid = replace(saved, rows=list(saved.rows), lines=lines_of(saved), marks=marks, edited={})
    for edit in edits:
        with suppress(CaseError):
            if edit.is_for(grid):
                edit.apply(grid)
                made.append(edit)
    return grid, made


def tables_of(case: Case) -> list[Table]:
    """The main table's first. A workbook's settings are no table, as they have their controls."""
    tables, edits = [], list(map(edit_of, case.edits))
    in_tables = {case.workbook, *(file for entry in case.entries() for file in entry.files)}
    for name in case.files:
        grids = [] if name in {*case.results, *case.whole_files} - in_tables else grids_of_file(case, name)
        settings = settings_sheet(grids) if name == case.workbook else None
        own = [_in_file(grid, edits, is_alone=len(grids) == 1) for grid in grids if grid is not settings]
        tables += own or [Table(name)]
    tables += [Table(name) for name in sorted(case.named_files - case.files.keys())]
    for name in case.table_names:
        if are_records(rows := case.keys.get(name)):
            tables.append(_in_the_case(name, rows))
    for table in tables:
        table.edited |= {(line, column) for key, line, column in case.typed if key == table.key}
    first = [case.problem.main, *(file for entry in case.entries() for file in entry.files), case.workbook]
    return sorted(tables, key=lambda table: [*first, table.name].index(table.name))


def _in_file(saved: Grid, edits: list[Edit], is_alone: bool) -> Table:
    grid, made = edited_copy(saved, edits)
    lines, deleted = lines_of(grid), {int(edit.cell.partition(":")[0]) for edit in made if ":" in edit.cell}
    rows = {line: cells for line, cells in zip(lines, grid.rows, strict=True) if line not in deleted}
    edited = {(lines[row], column) for row, column in grid.edited if lines[row] in rows}
    for line in {line for line, _ in edited}:
        rows[line] = list(map(text_of, rows[line]))
    edited -= {(line, column) for line, column in edited if line > len(saved.rows) and not rows[line][column]}
    return Table(grid.path.name, grid.sheet, rows, max(lines, default=0), edited, is_alone=is_alone)


def _in_the_case(name: str, rows: list[Keys]) -> Table:
    """A row with no keys is one that was deleted."""
    fields = list(dict.fromkeys(key for row in rows for key in row))
    cells = {line: [as_typed(row.get(key, "")) for key in fields] for line, row in enumerate(rows, 1) if row}
    return Table(name, None, cells, len(rows), fields=fields)


def as_typed(value: object) -> str:
    """As it can be typed back."""
    if isinstance(value, bool):
        return str(value).lower()
    return Language().show(value, "text") if isinstance(value, list) else text_of(value)
