"""Changes to what a case says: its settings, how its columns are read, and its pins."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress

from relnorm.app.work.case import JOINED, Case, Keys, value_at
from relnorm.app.work.editing import Typed
from relnorm.app.work.reading import Reading
from relnorm.app.work.roles import example_settings
from relnorm.app.work.tables import Table
from relnorm.casefiles.controls import Control
from relnorm.reading.files.grid import letters
from relnorm.reading.notation.headers import mapped_field
from relnorm.reading.sources import as_list

TIMES = ("period", "check_interval")
"""The decisions that are lengths of time."""
_RIVAL_DECISIONS = (("check_interval", "checks"), ("option", "reliability"))
"""In each pair the first, where a design has it, implies the second."""
_NOT_PINNED = ("", "-", "0", "false", "no", "ні", "нет", "ложь")


def entry_keys(case: Case, table: Table, reading: Reading) -> Keys | None:
    """The keys that say how a table is read, to be changed."""
    entry = reading.entry_of(case, table)
    return entry and (entry.keys or case.keys.setdefault(entry.table, {}))


def map_column(case: Case, table: Table, reading: Reading, column: int, field: str, unit: str) -> None:
    """With no field, the column is left unread. Another column that was given this field gives it up.

    A unit is given by the column's letter, and so overrules the header.
    """
    columns = reading.of(table).columns
    if (keys := entry_keys(case, table, reading)) is None:
        return
    if table.sheet and not table.is_alone and keys.get("file") == table.name:
        keys.setdefault("sheet", table.sheet)  # with other columns it might not be found again
    header, letter = columns[column]["header"] if column < len(columns) else "", letters(column)
    is_by_header = header and not unit and sum(own["header"] == header for own in columns) == 1
    others = {key: own for key, own in _own_columns(case, keys).items() if key not in (header, letter)}
    kept = {key: own for key, own in others.items() if not field or mapped_field(str(own))[0] != field}
    keys["columns"] = kept | {header if is_by_header else letter: f"{field} ({unit})" if field and unit else field}


def follow_header(case: Case, table: Table, reading: Reading, cell: Typed) -> None:
    """Where a header is typed over, a field that was chosen for it stays. One that was only guessed goes."""
    (line, column, new), entry = cell, reading.entry_of(case, table)
    old = table.cell(line, column)
    if entry and old != new and old in (columns := entry.keys.get("columns", {})):
        field = columns.pop(old)
        if new and field != value_at(case.guessed, (table.name, entry.table, "columns", old)):
            columns[new] = field


def holder_of(case: Case, control: Control, is_to_be_changed: bool = False) -> Keys:
    """The keys among which a control's own stands."""
    if not control.table and not control.file:
        return case.keys
    entries = [
        each for each in case.entries() if control.table in ("", each.table) and control.file in ("", *each.files)
    ]
    on_sheet = [each for each in entries if control.sheet in each.sheets]
    if found := on_sheet or entries:
        return found[0].keys
    if is_to_be_changed and control.table and control.table not in case.keys:
        return case.keys.setdefault(control.table, {})
    return case.keys if is_to_be_changed else {}


def value_of(case: Case, reading: Reading, control: Control) -> object:
    holder = holder_of(case, control)
    is_a_workbooks = holder is case.keys and case.workbook and control.keys[0] not in holder
    return value_at(reading.stated if is_a_workbooks else holder, control.keys)


def set_value(case: Case, control: Control, value: object) -> None:
    has_an_example = case.guessed and case.keys.get("target") == example_settings(case.kind).get("target")
    if has_an_example and control.is_goal and value not in (None, ""):
        case.keys.pop("target", None)
    """None takes the setting back."""
    if isinstance(value, str) and control.sort in ("figure", "date"):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            value = tomllib.loads(f"value = {value}")["value"] if "#" not in value else value
    holder = holder_of(case, control, is_to_be_changed=True)
    if control.keys == (JOINED,):
        offered = [own for own, _ in control.choices]
        value = [*(own for own in holder.get(JOINED, []) if own not in offered), *as_list(value or [])] or None
    elif control.keys[0] == "columns" and holder is not case.keys:
        _own_columns(case, holder)
    case.put(control.keys, value, holder)


def _own_columns(case: Case, entry: Keys) -> Keys:
    """A file's own take the place of the case's, so they start as a copy of those."""
    return entry.setdefault("columns", dict(case.keys.get("columns") or {}))


def pin(case: Case, name: str, design: Keys, field: str, text: str) -> None:
    """The row's design as it stands, with one figure changed. A blank releases the row."""
    design = design | {field: text}
    for first, second in _RIVAL_DECISIONS:
        if first in design and second in design:
            design[first if field == second else second] = ""
    case.put(("pins", name), design if text else None)


def pinned_cells(tables: list[Table], reading: Reading) -> Iterator[tuple[str, Table, Typed]]:
    """The rows that a table itself pins: the name of each, and the cell that would release it."""
    for table in tables:
        own = reading.of(table)
        column, names = own.column_of("pinned"), own.column_of("name")
        for line in table.rows if column is not None and names is not None else ():
            if line not in own.header_lines and table.cell(line, column or 0).casefold() not in _NOT_PINNED:
                yield table.cell(line, names or 0), table, (line, column or 0, "")
