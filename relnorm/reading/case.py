"""From a case file to a problem, with every fault traced to its file, line and cell."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from formulations.faults import CaseError, Fault, Note, nearest, suggestion
from formulations.schema import Problem, Purpose, Record
from relnorm import kinds
from relnorm.reading.cells import Numbers
from relnorm.reading.files.formats import Grid, is_workbook, read_grids, workbook_grids
from relnorm.reading.files.text import decode, read_bytes, refuse
from relnorm.reading.headers import Headers, mapped_field, normal, spellings
from relnorm.reading.tables import Dialect, Table, header_row, is_list, read_list, read_table, word_of
from relnorm.reading.workbook_case import SettingsSheet, sheet_for
from relnorm.text import catalogue

TOML_BYTES_MAX = 50_000_000
READING = {
    "decimal": '`"."` or `","`: the decimal mark, where a number such as 1,234 leaves it open.',
    "encoding": 'Code page of text files that are not Unicode, such as `"cp1251"`.',
    "language": '`"uk"` or `"ru"`: whether "год" is an hour or a year.',
    "columns": 'Other headers: `{ "Part no." = "name", Use = "demand_rate (/month)" }`. `""` leaves a column unread.',
}
_CHOICES = {"decimal": (".", ","), "language": ("en", "uk", "ru")}


@dataclass
class Origin:
    """Where a problem came from."""

    path: Path
    files: list[Path]
    dialect: Dialect = field(default_factory=Dialect)
    tables: dict[str, Table] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def located(self, fault: Fault) -> Fault:
        if fault.place or fault.field in ("solver", "vary"):
            return fault
        if fault.table in self.tables and fault.row is not None and fault.row < len(self.tables[fault.table].rows):
            return replace(fault, place=self.tables[fault.table].where(fault.row, fault.field))
        if fault.field in self.tables and not fault.table:
            return replace(fault, place=self.tables[fault.field].grid.place)
        return replace(fault, place=(not fault.table and self.places.get(fault.field)) or str(self.path))


@contextmanager
def locating(origin: Origin | None) -> Iterator[None]:
    """Give the faults raised inside their place in the files."""
    try:
        yield
    except CaseError as error:
        raise (CaseError(map(origin.located, error.faults)) if origin else error) from None


def load(path: Path, purpose: Purpose | None = None) -> Problem:
    origin, content = Origin(path, [path]), read_bytes(path)
    with locating(origin):
        sheets = workbook_grids(content, path) if is_workbook(content) else []
        if sheets:
            sheet = SettingsSheet(sheets, path)
            origin.places = sheet.places
            problem = kinds.named(sheet.kind).problem
            data = sheet.settings(problem)
            sheets.remove(sheet.grid)
        else:
            data = {key: value for key, value in _toml(content, path).items() if value != ""}
            problem = kinds.named(data.pop("kind", None)).problem
        origin.dialect = _dialect(data, problem)
        _localise(data, problem, origin.dialect)
        unread = _read_tables(data, problem, origin, sheets)
        try:
            built, faults = problem.build(data, purpose), []
        except CaseError as error:
            faults = [_with_hint(fault, data, problem) for fault in error.faults if fault.field not in unread]
            faults = [fault for fault in faults if not unread or not fault.table or fault.row is not None]
        if faults := [*(fault for own in unread.values() for fault in own), *_whole_columns(faults, data, origin)]:
            raise CaseError(faults)
    built._origin = origin
    return built


def _toml(content: bytes, path: Path) -> dict[str, Any]:
    if len(content) > TOML_BYTES_MAX:
        raise refuse(
            path, f"is past the limit of {TOML_BYTES_MAX / 1e6:.0f} MB for a case: move its tables to CSV files"
        )
    if path.suffix.casefold() in (".csv", ".tsv"):
        raise refuse(
            path, f'is a table, not a case: name it in a case, as in parts = "{path.name}" (see `relnorm new`)'
        )
    declared = re.search(rb"""^\s*encoding\s*=\s*["']([\w-]+)""", content, re.MULTILINE)
    text = re.sub(r"\r+\n?", "\n", decode(content, path, declared[1].decode() if declared else None).rstrip("\x1a"))
    text = (
        re.sub(r"(?m)^[\w.\t \u00a0]*=[\t \u00a0]*", lambda key: key[0].replace("\u00a0", " "), text)
        if "\u00a0" in text
        else text
    )
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        remedy = 'put text and units in straight quotes ("6 months"), use a decimal point, and give each key once'
        raise refuse(path, f"is not valid TOML: {error}: {remedy}") from None


def _dialect(data: dict[str, Any], problem: type[Problem]) -> Dialect:
    given = {key: data.pop(key) for key in READING if key in data}
    faults = [
        Fault(key, f'"{given[key]}" is not known: use {" or ".join(f"{choice!r}" for choice in choices)}')
        for key, choices in _CHOICES.items()
        if given.get(key, choices[0]) not in choices
    ]
    if not isinstance(given.get("encoding", ""), str):
        faults.append(Fault("encoding", 'is not a name: write it like "cp1251"'))
    if faults := faults + _map_faults(given.get("columns", {}), problem):
        raise CaseError(faults)
    return Dialect(**given)


def _map_faults(columns: Any, problem: type[Problem]) -> list[Fault]:
    if not isinstance(columns, dict) or not all(isinstance(value, str) for value in columns.values()):
        return [Fault("columns", 'is not a map of headers to fields: write it like { "Part no." = "name" }')]
    fields = list(dict.fromkeys(key for row in problem.tables().values() for key in row.model_fields))
    return [
        Fault(
            "columns",
            f'neither "{left}" nor "{right}" is a field: '
            + suggestion(left if nearest(left, fields) else right, fields),
        )
        for left, right in columns.items()
        if right and left not in fields and mapped_field(right)[0] not in fields
    ]


def _localise(values: dict[str, Any], record: type[Record], dialect: Dialect) -> None:
    """Read settings and inline cells that are text, such as "0,5 год", as a table's cells are read."""
    for key, value in values.items():
        if type(value) in (float, int) or key not in record.model_fields:
            continue
        if quantity := record.scale_of(key):
            numbers = Numbers(quantity.dimension, decimal=dialect.decimal, language=dialect.language)
            if isinstance(value, dict):
                values[key] = {inner: numbers.read(each) for inner, each in value.items()}
            else:
                values[key] = read_list(numbers, value) if is_list(record, key) else numbers.read(value)
        else:
            values[key] = word_of(key, record, value)


def _read_tables(
    data: dict[str, Any], problem: type[Problem], origin: Origin, sheets: list[Grid]
) -> dict[str, list[Fault]]:
    """Put each table's rows in `data`. Returns the faults of the tables that could not be read."""
    unread, features = {}, data.get("features", [])
    features = (
        re.split(r"\s*;\s*", features) if isinstance(features, str) else features if isinstance(features, list) else []
    )
    for name, row in problem.tables().items():
        source = data.get(name)
        table: Table | None
        try:
            if isinstance(source, str) or (isinstance(source, dict) and "file" in source):
                table = _from_file(
                    source if isinstance(source, dict) else {"file": source}, name, problem, origin, features
                )
            elif source is None and (grid := sheet_for(name, sheets)):
                sheets.remove(grid)
                table = (
                    read_table(grid, Headers(row, origin.dialect.columns, map(str, features)), origin.dialect)
                    if grid.rows
                    else None
                )
            else:
                for values in source if isinstance(source, list) else ():
                    _localise(values, row, origin.dialect) if isinstance(values, dict) else None
                continue
        except CaseError as error:
            unread[name], data[name] = error.faults, []
            continue
        if table and (table.records or name == problem.main or source):
            origin.tables[name], data[name] = table, table.records
            origin.notes += table.notes
            table.records, table.grid.rows = [], []
    absent = [name for name in problem.tables() if name not in data]
    sheets = [grid for grid in sheets if normal(grid.sheet) not in spellings(tuple(catalogue("glossary")))]
    origin.notes += [
        Note("misspelt_sheet", sheet=g.sheet, table=meant)
        for g in sheets
        if (meant := nearest(g.sheet or "", absent, 0.8))
    ]
    return unread


def _from_file(source: dict[str, Any], name: str, problem: type[Problem], origin: Origin, features: list[Any]) -> Table:
    if unknown := source.keys() - {"file", "sheet", *READING}:
        raise CaseError(
            [
                Fault(f"{name}.{key}", f"is not a known key: {suggestion(key, ['file', 'sheet', *READING])}")
                for key in unknown
            ]
        )
    own = {key: value for key, value in vars(_dialect(dict(source), problem)).items() if key in source}
    path = origin.path.parent / str(source["file"]).replace("\\", "/").replace("\0", "")
    origin.files.append(path)
    dialect = replace(origin.dialect, **own)
    return table_in(
        path, name, Headers(problem.tables()[name], dialect.columns, map(str, features)), dialect, source.get("sheet")
    )


def table_in(path: Path, name: str, headers: Headers, dialect: Dialect, sheet: Any = None) -> Table:
    """The table in a file: on the sheet asked for, or the one named after it, or the only one that has its headers."""
    grids = read_grids(path, dialect.encoding, headers.score)
    names = [grid.sheet or "" for grid in grids]
    if sheet is not None:
        if not (grids := [grid for grid in grids if normal(grid.sheet) == normal(sheet)]):
            raise refuse(path, f'has no sheet "{sheet}": {suggestion(str(sheet), names)}')
    elif len(grids) > 1:
        scored = [(headers.score(g.rows[top]), g) for g in grids if (top := header_row(g, headers)) is not None]
        fitting = [grid for score, grid in scored if score >= min(max(score for score, _ in scored), 3)]
        grids = [named] if (named := sheet_for(name, grids)) else fitting or grids[:1]
    if len(grids) != 1:
        remedy = f'choose with {name} = {{ file = "{path.name}", sheet = "{(grids[0].sheet if grids else "…")}" }}'
        raise refuse(path, f"has {len(grids)} sheets that could be this table: {remedy}")
    return read_table(grids[0], headers, dialect)


def _whole_columns(faults: list[Fault], data: dict[str, Any], origin: Origin) -> list[Fault]:
    """One fault for a column that a file lacks, in place of one for each of its rows."""
    counts = Counter((fault.table, fault.field, fault.message) for fault in faults)

    def merged(fault: Fault) -> Fault:
        table = origin.tables.get(fault.table)
        if (
            not table
            or fault.field in table.columns
            or counts[fault.table, fault.field, fault.message] != len(data[fault.table])
        ):
            return fault
        return Fault(
            fault.field, fault.message.replace("is missing", "has no column", 1), fault.table, place=table.grid.place
        )

    return list(map(merged, faults))


def _with_hint(fault: Fault, data: dict[str, Any], problem: type[Problem]) -> Fault:
    """Point a missing field to the unknown column or key that may be it."""
    if not fault.message.startswith("is missing") or " meant?" in fault.message:
        return fault
    if fault.row is not None:
        row = data[fault.table][fault.row]
        unknown = [key for key in row if key not in problem.tables()[fault.table].model_fields]
        if found := next((key for key in unknown if nearest(normal(key).replace(" ", "_"), [fault.field], 0.7)), None):
            return replace(
                fault, message=f'{fault.message}. Is the column "{found}" meant? Rename it, or map it under [columns]'
            )
    return fault
