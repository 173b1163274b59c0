"""Changes to cells, rows and columns."""

import csv
import io
import itertools
import re
import tomllib
from collections.abc import Iterable
from importlib import resources

from relnorm.app.work.case import JOINED, Case, Keys
from relnorm.app.work.reading import Reading
from relnorm.app.work.tables import Table, grids_of_file, lines_of
from relnorm.casefiles.marked_cells import COLUMNS_MAX
from relnorm.reading.files.grid import column_number, letters
from relnorm.reading.notation.headers import CENSORED
from relnorm.reading.notation.spellings import CYCLE
from relnorm.reading.sources import HISTORY_FIELDS, LOG_FIELDS
from relnorm.text import UNITS, Language
from relnorm_formulations.errors import refuse
from relnorm_formulations.schema.units import DAY

Typed = tuple[int, int, str]
"""A line, a column and a text."""

_FIRST_COLUMNS = {"history": ("name", *HISTORY_FIELDS[::2]), "log": LOG_FIELDS[:3]}
_BY_TASK = (
    "task",
    "mode",
    "repair_cost",
    "repair_time",
    "pf_interval",
    "detection_probability",
    "replacement_cost",
    "restoration_time",
    "miss_probability",
    "availability_min",
    "available_in_test",
)


def in_ukrainian_hours(text: str) -> str:
    """«год» after a figure is an hour on the Ukrainian page. In Russian it is a year, so it is spelt out."""
    return re.sub(r"^([-+\d\s.,;/eE]+)год\.?$", r"\1годин", text)


def put_cells(case: Case, table: Table, cells: Iterable[Typed]) -> None:
    cells = [(line, column, text) for line, column, text in cells if text != table.cell(line, column)]
    if any(column >= COLUMNS_MAX for _, column, _ in cells):
        raise refuse(table.name, "can be changed here only in its first {most} columns", most=COLUMNS_MAX)
    if table.fields is not None:
        cells = [cell for cell in cells if cell[1] < len(table.fields)]
        rows = case.keys[table.name]
        for line, column, text in cells:
            rows += [dict.fromkeys(table.fields, "") for _ in range(line - len(rows))]
            rows[line - 1][table.fields[column]] = text
    elif table.name in case.own_files:
        rows = _own_rows(case, table)
        for line, column, text in cells:
            rows += [[] for _ in range(line - len(rows))]
            rows[line - 1] += [""] * (column + 1 - len(rows[line - 1]))
            rows[line - 1][column] = text
        case.files[table.name] = _as_csv(rows)
    else:
        last = max((line for line, _, _ in cells), default=0)
        blank = {f"A{line}": "" for line in range(table.last_line + 1, last + 1)}
        _add_edits(case, table, blank | {f"{letters(column)}{line}": text for line, column, text in cells})
        return
    case.typed += [[table.key, line, column] for line, column, _ in cells if (line, column) not in table.edited]


def _own_rows(case: Case, table: Table) -> list[list[str]]:
    return [list(row) for row in grids_of_file(case, table.name)[0].rows]


def _as_csv(rows: list[list[str]]) -> bytes:
    """With semicolons, which a decimal comma cannot be taken for."""
    csv.writer(stream := io.StringIO(), delimiter=";").writerows(rows)
    return stream.getvalue().encode("utf-8-sig")


def _add_edits(case: Case, table: Table, texts: dict[str, str]) -> None:
    """A cell that is given its saved text again has no edit."""
    saved = next(grid for grid in grids_of_file(case, table.name) if grid.sheet == table.sheet)
    place = {"file": table.name} | ({"sheet": table.sheet} if table.sheet and not saved.is_alone else {})
    rows = {line: row for row, line in enumerate(lines_of(saved))}

    def is_as_saved(cell: str, text: str) -> bool:
        line = int(re.split(r"\D+", cell)[-1])
        return (
            ":" not in cell
            and line in rows
            and saved.cell(rows[line], column_number(cell.rstrip("0123456789"))) == text
        )

    def is_own(edit: Keys) -> bool:
        return edit.get("file") == table.name and edit.get("sheet", table.sheet) == table.sheet

    own = {str(edit.get("cell")): edit.get("value", "") for edit in case.edits if is_own(edit)} | texts
    edits = [place | {"cell": cell, "value": text} for cell, text in own.items() if not is_as_saved(cell, text)]
    case.put(("edits",), [*(edit for edit in case.edits if not is_own(edit)), *edits] or None)


def delete_rows(case: Case, table: Table, lines: list[int]) -> None:
    lines = [line for line in lines if line in table.rows]
    if table.fields is not None:
        rows = case.keys[table.name]
        for line in lines:
            rows[line - 1] = {}
        if not any(rows):
            rows.append(dict.fromkeys(table.fields, ""))
    elif table.name in case.own_files:
        case.files[table.name] = _as_csv(
            [row for line, row in enumerate(_own_rows(case, table), 1) if line not in lines]
        )
        case.typed = [
            [key, line - (key == table.key) * sum(gone < line for gone in lines), column]
            for key, line, column in case.typed
            if key != table.key or line not in lines
        ]
    else:
        _add_edits(case, table, {f"{line}:{line}": "" for line in lines})


def add_column(case: Case, table: Table, reading: Reading, field: str, language: Language) -> None:
    if table.fields is not None:
        rows = case.keys[table.name]
        if not rows:
            rows.append({})
        for row in filter(None, rows) if any(rows) else rows:
            row.setdefault(field, "")
        return
    header, title = reading.of(table).header_lines or [min(table.rows, default=1)], language.label(field)
    title = title.partition(" (")[0] if field == CENSORED else title
    put_cells(case, table, [(header[-1], table.width, title)])


def start_table(case: Case, name: str, language: Language) -> str:
    """An empty table with the usual columns. Returns the name of its file."""
    starter = tomllib.loads(resources.files("relnorm").joinpath("starters", f"{case.kind}.toml").read_text("utf-8"))
    if record := case.problem.tables().get(name):
        needed = [key for key, own in record.model_fields.items() if own.is_required()]
        usual = [key for row in starter.get(name, []) for key in row] or list(record.model_fields)[:6]
        fields: Iterable[str] = dict.fromkeys([*record.identity[:2], *needed, *usual])
    else:
        fields = _FIRST_COLUMNS[name]
    case.keys[name] = {"file": (file := _new_file(case, name, [[language.label(field) for field in fields]]))}
    return file


def _new_file(case: Case, name: str, rows: list[list[str]]) -> str:
    file = next(own for count in itertools.count() if not case.file_called(own := f"{name}{count or ''}.csv"))
    case.files[file] = _as_csv(rows)
    case.own_files.append(file)
    return file


def tasks_and_modes(tables: list[Table], reading: Reading) -> list[tuple[str, ...]]:
    """Each pair of them that a list of tasks has. There are none in any other case."""
    pairs: dict[tuple[str, ...], None] = {}
    for table in tables:
        own = reading.of(table)
        if own.column_of(CYCLE) is not None and own.column_of("task") is not None and own.header_lines:
            lines = (line for line in table.rows if line > max(own.header_lines) and line not in own.skipped)
            columns = [table.width if (at := own.column_of(field)) is None else at for field in ("task", "mode")]
            pairs |= {tuple(table.cell(line, at) for at in columns): None for line in lines}
    return [pair for pair in pairs if pair[0]]


def start_list_by_task(case: Case, pairs: list[tuple[str, ...]], language: Language) -> str:
    """A joined list with a line for each, for the figures that an export lacks. Returns the name of its file."""
    days = UNITS["time"][DAY][language.index]
    header = [
        language.with_unit(language.name(key), days) if key == "pf_interval" else language.label(key)
        for key in _BY_TASK
    ]
    file = _new_file(case, "failures", [header, *map(list, pairs)])
    case.keys[case.problem.main].setdefault(JOINED, []).append({"file": file})
    return file
