"""A row that is renamed is renamed wherever it is referred to."""

from collections.abc import Iterator

from relnorm.app.work.case import Case
from relnorm.app.work.editing import Typed, put_cells
from relnorm.app.work.reading import Reading
from relnorm.app.work.tables import Table
from relnorm.reading.sources import as_list
from relnorm_formulations.schema.name_lists import quoted, split, unquoted

_REFERRING = {
    "subsystems": ("parent", "subsystem", "needs"),
    "units": ("parent", "equipment"),
    "parts": ("part",),
    "fleets": ("fleet",),
    "classes": ("class",),
    "outages": ("outage",),
    "operations": ("predecessors",),
    "sites": ("site",),
    "stages": ("stage",),
    "options": ("option", "approved_option"),
    "upgrades": ("upgrades",),
    "lamp_types": ("lamp_type",),
}
"""By table, the fields that name its rows."""
_LISTS = ("parent", "needs", "predecessors", "upgrades")


def rename_references(case: Case, tables: list[Table], reading: Reading, table: Table, cell: Typed) -> int:
    """Where a row is given a new name, so is everything that names it. Returns the number of those cells."""
    (line, column, new), own = cell, reading.of(table)
    old, entry = table.cell(line, column), reading.entry_of(case, table)
    is_a_name = own.column_of("name") == column and line not in own.header_lines and not (entry and entry.is_joined)
    names = [table.cell(other, column) for other in table.rows if other != line]
    if not (is_a_name and old and new) or own.table not in _REFERRING or old in names or new in names:
        return 0
    count = 0
    for other in tables:
        if cells := list(_references(case, other, reading, own.table, old, new)):
            put_cells(case, other, cells)
            count += len(cells)
    if own.table == case.problem.main and old in case.keys.get("pins", {}):
        case.keys["pins"][new] = case.keys["pins"].pop(old)
    if own.table == "subsystems" and isinstance(paths := case.keys.get("paths"), list):
        case.keys["paths"] = [[new if name == old else name for name in as_list(path)] for path in paths]
    return count


def _references(case: Case, table: Table, reading: Reading, renamed: str, old: str, new: str) -> Iterator[Typed]:
    own, entry, fields = reading.of(table), reading.entry_of(case, table), _REFERRING[renamed]
    is_looked_up = bool(entry and entry.is_joined and entry.table == renamed)
    if is_looked_up or (own.table, renamed) == ("history", "parts"):
        fields += ("name",)
        if not own.columns:  # a column for each part
            yield from (
                (line, at, new) for line, cells in table.rows.items() for at, text in enumerate(cells) if text == old
            )
    for field in fields:
        column = own.column_of(field)
        for line in table.rows if column is not None else ():
            text = table.cell(line, column or 0)
            names = list(map(unquoted, split(text, ";|"))) if field in _LISTS and text != old else [text]
            if line not in own.header_lines and old.casefold() in map(str.casefold, names):
                names = [new if name.casefold() == old.casefold() else name for name in names]
                yield line, column or 0, "; ".join(quoted(name, ";|") for name in names) if field in _LISTS else new
