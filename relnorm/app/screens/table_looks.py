"""How a table of the case looks in the grid: its marks, and the field and the unit above each column."""

from operator import itemgetter
from typing import Any

from relnorm.app.screens.grid import GridColumn, Looks
from relnorm.app.screens.screen import Screen
from relnorm.app.work.reading import TableReading
from relnorm.app.work.tables import Table
from relnorm.casefiles.controls import unit_choices
from relnorm.casefiles.marked_cells import fields_offered
from relnorm.reading.files.grid import letters
from relnorm.records.plant.plants import records_of_lines


def _read_for(screen: Screen, table: Table) -> str:
    entry = screen.session.reading.entry_of(screen.session.case, table)
    return table.name if table.fields is not None else entry.table if entry else ""


def fields_of(screen: Screen, table: Table) -> dict[str, str]:
    """What its columns may be read as, with the labels."""
    name = _read_for(screen, table)
    offered = fields_offered(screen.session.case.problem, name, screen.language) if name else []
    return {own["field"]: own["label"] for own in sorted(offered, key=itemgetter("label"))}


def looks_of(screen: Screen, table: Table) -> Looks:
    own = screen.session.reading.of(table)
    marks = _marks(table, own, screen.text("edited"))
    if table.fields is not None:
        return Looks([GridColumn(screen.language.label(key)) for key in table.fields], marks, grows=True)
    labels, reads = fields_of(screen, table), [*own.columns, *[{}] * table.width]
    columns = [_column(screen, table, at, reads[at], labels) for at in range(table.width)]
    pinned = [screen.text("read_as"), screen.text("unit")] if labels else []
    return Looks([*columns, GridColumn(letters(table.width), is_spare=True)], marks, pinned, grows=True)


def _marks(table: Table, own: TableReading, edited: str) -> dict[str, tuple[str, str]]:
    marks = {str(line): ("skipped", reason) for line, reason in own.skipped.items()}
    above = range(1, min(own.header_lines, default=0))
    marks |= {str(line): ("header", own.skipped.get(line, "")) for line in (*above, *own.header_lines)}
    marks |= {f"{line}:{column}": ("edited", edited) for line, column in table.edited}
    for (line, column), found in own.marks.items():
        sorts = [*(sort for sort, _ in found), *(["edited"] if (line, column) in table.edited else [])]
        marks[f"{line}:{column}"] = (" ".join(dict.fromkeys(sorts)), "\n".join(text for _, text in found))
    return marks


def _column(screen: Screen, table: Table, at: int, read: dict[str, Any], labels: dict[str, str]) -> GridColumn:
    title = " · ".join(filter(None, [letters(at), read.get("header")]))
    column = GridColumn(title, is_unread=read.get("use") != "used")
    if read.get("is_fixed"):
        column.choices = [("", screen.text("read_with_others"), [])]
    elif labels:
        field, labels = "" if column.is_unread else read["field"], {"": screen.text("not_read")} | labels
        record = records_of_lines(screen.session.case.problem).get(_read_for(screen, table))
        units = unit_choices(record, field, screen.language, "") if record and field in record.model_fields else ()
        offered = [(field, screen.text("no_unit")), *units] if units else []
        column.choices = [(field, labels.get(field, field), list(labels.items())), ("?", read.get("unit", ""), offered)]
    return column
