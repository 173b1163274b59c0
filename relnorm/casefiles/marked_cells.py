"""The sheets of a case cell by cell, as they were read, with each error, warning and assumption on its cells."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from relnorm.casefiles.checking import Check
from relnorm.reading.account import Column, Section, Use
from relnorm.reading.files.grid import Grid, is_blank, letters
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.spellings import dimension_of
from relnorm.reading.sources import HISTORY_FIELDS, LOG_FIELDS
from relnorm.records.plant.plants import aids_offered, records_of_lines, tables_in_files
from relnorm.text import Language, format_of
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Problem

_UNITS = {
    "time": ("min", "h", "days", "weeks", "months", "years"),
    "rate": ("/h", "/1000 h", "/1e6 h", "FIT", "/day", "/month", "/year"),
    "fraction": ("%",),
}
COLUMNS_MAX = 1000

Mark = tuple[int, int, str, str]
"""A row, a column, "error", "warning" or "assumed", and the message."""


def marked_sheets(found: Check, grids: list[Grid], language: Language) -> list[dict[str, Any]]:
    """A sheet that could not be read is given too, if nothing else of its file was, so that it can be mended."""
    sections = [each for each in found.account.sections if each.table != "settings"]
    files_read = {each.grid.path for each in found.account.sections}
    shown = [grid for grid in grids if any(each.grid is grid for each in sections) or grid.path not in files_read]
    return [_sheet(grid, grids, [each for each in sections if each.grid is grid], found, language) for grid in shown]


def _sheet(grid: Grid, grids: list[Grid], sections: list[Section], found: Check, language: Language) -> dict[str, Any]:
    width = min(max(map(len, grid.rows), default=0), COLUMNS_MAX)
    first = sections[0] if sections else None
    columns = first.columns if first else []
    problem = found.origin.problem if found.origin else None
    skipped = {row: reason for each in sections for reason, rows in each.skipped.items() for row in rows}
    return {
        "file": grid.path.name,
        "sheet": grid.sheet,
        "table": first.table if first else "",
        "is_turned": grid.is_turned,
        "columns": [_column(columns[at] if at < len(columns) else Column(at, []), language) for at in range(width)],
        "fields": fields_offered(problem, first.table if first else problem.main, language) if problem else [],
        "header_rows": [row for each in sections for row in each.header],
        "lines": grid.lines or list(range(1, len(grid.rows) + 1)),
        "cells": [[text_of(cell) for cell in row[:width]] for row in grid.rows],
        "skipped": {row: language.say(f"reason_{reason}") for row, reason in skipped.items()},
        "marks": [*_error_marks(grid, sections, found, language), *_note_marks(sections, found, language)],
        "sheets_in_file": [each.sheet for each in grids if each.path == grid.path and each.sheet and not each.hidden],
    }


def _column(column: Column, language: Language) -> dict[str, Any]:
    return {
        "column": letters(column.index),
        "header": column.title,
        "use": column.use.value,
        "field": column.field,
        "is_fixed": bool(column.gives_unit or column.period),
        "unit": column.unit.text if column.use == Use.USED else "",
        "reason": language.say(f"reason_{column.reason}") if column.reason else None,
    }


def fields_offered(problem: type[Problem], table: str, language: Language) -> list[dict[str, Any]]:
    """What a column of this table may be read as."""
    record = records_of_lines(problem).get(table)
    names = list(record.model_fields) if record else ["name", *HISTORY_FIELDS] if table == "history" else LOG_FIELDS
    aids = aids_offered(table, record)
    units = {name: _UNITS.get(dimension_of(record, name) or "", ()) for name in names} if record else {}
    return [{"field": name, "label": language.name(name), "units": units.get(name, ())} for name in (*names, *aids)]


def tables_offered(found: Check, language: Language) -> list[dict[str, str]]:
    problem = found.origin.problem if found.origin else None
    return [{"table": name, "label": language.name(name)} for name in tables_in_files(problem)] if problem else []


def stated_settings(found: Check, language: Language) -> list[dict[str, Any]]:
    """Each setting of the kind that is a single figure or word, with what the case says of it."""
    if not found.origin or not (problem := found.origin.problem):
        return []
    stated, apart = found.origin.stated, (*problem.tables(), "format", "limits", "fault_tree", "paths")
    return [
        {
            "key": key,
            "label": language.name(key),
            "value": "; ".join(map(text_of, own)) if isinstance(own := stated.get(key, ""), list) else text_of(own),
            "is_goal": key in getattr(problem, "goals", ()),
        }
        for key in problem.model_fields
        if key not in apart and format_of(key) != "table"
    ]


def _error_marks(grid: Grid, sections: list[Section], found: Check, language: Language) -> Iterator[Mark]:
    """Each row that has a mistake is marked with its own message: at its cell, or else at its name."""
    named = next((own.index for each in sections if (own := each.column_of("name"))), 0)
    for first in found.error.errors if found.error else []:
        for error in (first, *first.likewise):
            if error.place and replace(error.place, line=None, column="") == grid.place:
                row, column = grid.position(error.place)
                if row is not None:
                    message = language.tell(InputError(error.field, error.message).line)
                    yield row, named if column is None else column, "error", message


def _note_marks(sections: list[Section], found: Check, language: Language) -> Iterator[Mark]:
    for kind, notes in (("warning", found.account.warnings), ("assumed", found.account.assumptions)):
        for note in notes:
            message = language.tell(note)
            yield from ((row, column, kind, message) for each in sections for row, column in _cells_of(note, each))


def _cells_of(note: Note, section: Section) -> Iterator[tuple[int, int]]:
    """The headers that a note names, and the rows: at the blank cells that it fills, or else at their names."""
    values, grid = note.values, section.grid
    titles = [values.get(key) for key in ("header", "column", "unread")] + _listed(values.get("columns"))
    for column in section.columns if section.header else []:
        if column.title and column.title in titles:
            yield section.header[-1], column.index
    if (named := section.column_of("name")) and (names := set(_listed(values.get("names")))):
        fields = _listed(values.get("fields") or values.get("field"))
        own = [found.index for field in fields if (found := section.column_of(field))]
        for row in section.rows:
            if text_of(grid.cell(row, named.index)) in names:
                blank = [at for at in own if is_blank(grid.cell(row, at))]
                yield from ((row, at) for at in blank or own or [named.index])


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
