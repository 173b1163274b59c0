"""The user's own table with the new decisions in it: finds the line that holds each, and leaves out the other lines."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from relnorm.casefiles.new_cells import NewCells, plain_cell, unit_of_time, with_unit
from relnorm.casefiles.new_cycles import NewCycles
from relnorm.casefiles.new_decisions import NewDecisions
from relnorm.reading.account import Account, Column, Line, Reason, Section, places
from relnorm.reading.files.extracts import Extract
from relnorm.reading.files.grid import Cell, Grid
from relnorm.reading.notation.cells import BLANKS, text_of
from relnorm.reading.notation.names import comparable
from relnorm.reading.notation.spellings import Export
from relnorm.reading.table import Table
from relnorm.records.origin import origin_of
from relnorm_formulations.errors import refuse
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict
from relnorm_formulations.schema.units import parse


def table_with_decisions(problem: Problem, columns: Mapping[str, Sequence[Any]]) -> list[Extract]:
    """One extract for each sheet that has a line to give. `columns` are those of the result's rows."""
    decisions, lists = NewDecisions(problem, columns), _Lists(problem)
    if lists.table.sections[0].export == Export.TASKS:
        cycles = NewCycles(lists.table, lists.cells)
        for row in decisions.rows():
            cycles.put_plan(row, problem.rows[row], columns)
        written = cycles.written
    else:
        written = _put_decisions(decisions, lists)
    if not written:
        holders = (each for each in lists.sections if any(map(each.column_of, decisions.fields.values())))
        written[next(holders, lists.sections[0])] = set()
    for section, rows in written.items():
        extract, first = lists.cells(section).extract, next(own for own in lists.sections if own.grid is section.grid)
        title = range(first.header[0] if first.header else 0)
        extract.rows = sorted({*extract.rows, *title, *section.header, *rows})
        for row in rows:
            lists.cells(section).finish(row)
    return [extract for extract in lists.extracts.values() if extract.rows] or [lists.cells(section).extract]


def _put_decisions(decisions: NewDecisions, lists: "_Lists") -> dict[Section, set[int]]:
    """Returns the lines to be written."""
    written: dict[Section, set[int]] = {}
    for row in decisions.rows():
        values = decisions.of(row, partial(lists.has, row))
        section, at = lists.line_for(row, list(values))
        cells, rounding = lists.cells(section), decisions.rounding(row)
        changes = [cells.put(at, field, value, rounding) for field, value in values.items()]
        if any(changes) or not decisions.has_present:
            written.setdefault(section, set()).add(at)
    return written


class _Lists:
    """The main table's own file, and the lists that are joined to it."""

    def __init__(self, problem: Problem) -> None:
        origin, self.problem, self.names = origin_of(problem), problem, problem.names
        table = origin.tables.get(problem.main) if origin else None
        if origin and table and list(map(text_of, table.names)) == list(map(text_of, self.names)):
            self.table, self.account = table, origin.account
        else:  # the rows never were in a file, or have been replaced
            self.table, self.account = _under_field_names(problem), Account()
        own = self.table.sections
        self.joined = [each for each in self.account.sections if each.table == problem.main and each not in own]
        self.sections = [*own, *self.joined]
        self.joined_lines: dict[str, list[Line]] = {}
        for each in self.account.derivations:
            if each.table == problem.main and each.how == "join":
                self.joined_lines.setdefault(text_of(each.name), []).extend(each.lines)
        self.extracts: dict[Grid, Extract] = {}
        self._cells: dict[Section, NewCells] = {}
        self._by_name: dict[Section, dict[object, Line]] = {}

    def cells(self, section: Section) -> NewCells:
        if section not in self._cells:
            if section.grid not in self.extracts:
                self.extracts[section.grid] = Extract.of(section.grid)
            above = [each for each in self.sections[: self.sections.index(section)] if each.grid is section.grid]
            earlier = self.cells(above[-1]).section if above else None
            self._cells[section] = NewCells(section, earlier, self.extracts[section.grid], self.problem)
        return self._cells[section]

    def has(self, row: int, field: str) -> bool:
        return any(each.column_of(field) for each in (self.table.lines[row].section, *self.joined))

    def line_for(self, row: int, fields: list[str]) -> Line:
        """The one line that holds these fields of a row. Of the lines of a sum, one alone may state them."""
        name, held = self.names[row], [field for field in fields if self.has(row, field)]
        if not held:
            return self.table.lines[row]
        known = [*self.table.source_lines([row]), *self.joined_lines.get(text_of(name), [])]
        lines = [line for line in known if any(map(line.section.column_of, held))]
        stating = [line for line in lines if any(text_of(self._cell(line, field)) not in BLANKS for field in held)]
        if len(stating) > 1:
            raise refuse(
                stating[0].where(),
                '"{name}" has its present design on several lines ({lines}), so the new one has no single place: '
                "keep it on one line of one list",
                name=name,
                lines=places(stating, in_full=True),
            )
        return next(iter(stating or lines), None) or self._unread_line(row, held)

    def _cell(self, line: Line, field: str) -> Cell:
        column = line.section.column_of(field)
        return self.cells(line.section).grid.cell(line.row, column.index) if column else ""

    def _unread_line(self, row: int, fields: list[str]) -> Line:
        """In a joined list that gave the row nothing: its blank line, or a new one if a name is all that one needs."""
        name, sections = self.names[row], [each for each in self.joined if any(map(each.column_of, fields))]
        for section in sections:
            if section not in self._by_name:
                lines = [Line(section, at) for at in section.rows]
                self._by_name[section] = {comparable(text_of(self._cell(line, "name"))): line for line in lines}
            if line := self._by_name[section].get(comparable(name)):
                return line
        section, column = sections[0], sections[0].column_of("name")
        is_by_name = not any(note.code.startswith("matched_") for note in self.account.assumptions)
        is_filtered = Reason.FILTERED in section.skipped or any(c.reason == Reason.FILTER for c in section.columns)
        if len(sections) > 1 or not column or not is_by_name or is_filtered:
            raise refuse(
                section.grid.place,
                'has no line with a figure for "{name}": add one, with 0 if there is none',
                name=name,
            )
        cells = [name if each is column else "" for each in section.columns]
        return Line(section, self.cells(section).grid.add_row(cells))


def _under_field_names(problem: Problem) -> Table:
    def cell(field: str, value: Any) -> Cell:
        unit = unit_of_time(value, field, problem) if field in known and type(value) is float else None
        return with_unit(value / parse(f"1{unit}", "time"), unit, ".") if unit else plain_cell(value)

    rows, known = [as_dict(row) for row in problem.rows], problem.tables()[problem.main].model_fields
    keys = dict.fromkeys(["name", *(key for row in rows for key, value in row.items() if value is not None)])
    cells = [
        list(keys),
        *([cell(key, row.get(key)) for key in keys] for row in rows),
    ]
    columns = [Column(at, [key], field=key if key in known else None) for at, key in enumerate(keys)]
    section = Section(Grid(Path(problem.main), cells), problem.main, [0], columns, list(range(1, len(cells))))
    return Table(problem.main, [section], [Line(section, row) for row in section.rows])
