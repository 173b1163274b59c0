"""A list of tasks with the new plan in it: each task's cycle on its own line, in a unit that the list would use."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from relnorm.casefiles.new_cells import NewCells, with_unit
from relnorm.reading.account import Line, Section
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.spellings import CYCLE
from relnorm.reading.table import Table
from relnorm.text import Language
from relnorm_formulations.inspection.policies.registry import policy_of
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.schema.units import DAY, MONTH, YEAR

_SIZES = (YEAR, MONTH, 7 * DAY, DAY, 1.0)
_SPELLINGS = [
    dict(zip(_SIZES, words.split(), strict=True))
    for words in (
        "years months weeks days hours",
        "YR MON WK DAY H",
        "Y M W D H",
        "років місяців тижнів діб годин",
        "рік міс. тиж. дн. год",
        "лет мес. нед. дн. ч",
    )
]
_IN_WORDS = {"uk": _SPELLINGS[3], "ru": _SPELLINGS[5]}
_OF_THE_OLD_TASK = ("plan_number", "task_time", "work_hours", "task_cost", "last_inspected", "task_kind")
_SAME = 1e-6


class NewCycles:
    def __init__(self, table: Table, cells_of: Callable[[Section], NewCells]) -> None:
        self.table, self.cells_of = table, cells_of
        self.written: dict[Section, set[int]] = {}
        """The lines that have changed."""
        self._spellings: dict[Section, dict[float, str]] = {}

    def put_plan(self, row: int, unit: Unit, columns: Mapping[str, Sequence[Any]]) -> None:
        period, checks, interval, by_age = (
            columns[key][row] if key in columns else None for key in ("period", "checks", "check_interval", "by_age")
        )
        line = self.table.lines[row]
        other = next((own for own in self.table.source_lines([row]) if own != line), None)
        if period and unit.pf_interval and bool(by_age) != unit.present_by_age:
            text = "task_by_age" if by_age else "task_of_readings"
            self._put(other or self._added(line, text), unit, period, None, "mark_new")
            self._put(line, unit, None, unit.present_period, "mark_replaced")
            return
        if policy_of(unit).has_checks and (checks or other):
            interval = (interval or period / (checks + 1)) if checks else None
            mark = "mark_new" if not other else "" if checks else "mark_dropped"
            self._put(other or self._added(line, "task_of_checks"), unit, interval, unit.present_check_interval, mark)
        self._put(line, unit, period, unit.present_period, "" if period else "mark_to_failure")

    def _put(self, line: Line, unit: Unit, hours: float | None, present: float | None, mark: str) -> None:
        if mark != "mark_new" and math.isclose(hours or 0, present or 0, rel_tol=_SAME):
            return
        cells = self.cells_of(line.section)
        if hours:
            self._put_cycle(cells, line, hours, unit.usage if unit.hours_per_year else None)
        elif column := cells.section.column_of(CYCLE):
            cells.grid.put(line.row, column.index, 0.0)
        if mark:
            language = _language(cells)
            cells.put_remark(line.row, language.say("mark_header"), language.say(mark))
        self.written.setdefault(line.section, set()).add(line.row)

    def _added(self, line: Line, text: str) -> Line:
        """A copy of the line, for another task against the same failure."""
        cells = self.cells_of(line.section)
        grid = cells.grid
        row = grid.add_row(list(grid.rows[line.row]))
        for formats in (own for own in grid.marks.formats.values() if line.row in own):
            formats[row] = formats[line.row]
        for field, value in (dict.fromkeys(_OF_THE_OLD_TASK, "") | {"task": _language(cells).say(text)}).items():
            if column := cells.section.column_of(field):
                grid.put(row, column.index, value)
        return Line(line.section, row)

    def _put_cycle(self, cells: NewCells, line: Line, hours: float, usage: float | None) -> None:
        """A cycle that is whole in no unit is rounded down, so that it keeps any limit."""
        column, row = cells.section.column_of(CYCLE), line.row
        if column is None:
            return
        beside = next((each for each in cells.section.columns if each.gives_unit and each.field == CYCLE), None)
        own, spellings = cells.unit_of_cycle(row), self._spellings_of(line.section)
        is_bare = not beside and re.fullmatch(r"[\d .,]*", text_of(cells.grid.cell(row, column.index))) and own
        if own == 1 and usage:
            number, size = float(math.floor(hours * usage + _SAME)), 1.0
        elif is_bare and own:
            digits = 100 if own > DAY else 1
            number, size = math.floor(digits * hours / own + _SAME) / digits, own
        else:
            sizes = [each for each in (own, *spellings) if each and (each > 1 or own == 1 or hours < DAY)]
            size = next((each for each in sizes if abs(hours / each - round(hours / each)) < _SAME), DAY)
            number = float(math.floor(hours / size + _SAME))
        if beside and size != own:
            cells.grid.put(row, beside.index, spellings[size])
        is_number = beside or is_bare
        cells.grid.put(
            row, column.index, number if is_number else with_unit(number, f" {spellings[size]}", cells.decimal)
        )

    def _spellings_of(self, section: Section) -> dict[float, str]:
        """Of each unit, those that the list has coming first. The others are spelt in the same manner."""
        if section not in self._spellings:
            cells = self.cells_of(section)
            beside = [each.index for each in section.columns if each.gives_unit and each.field == CYCLE][:1]
            rows = {text_of(cells.grid.cell(row, at)): row for at in beside for row in section.rows}
            used = {size: text for text, row in rows.items() if text and (size := cells.unit_of_cycle(row))}
            stems = {text.casefold().rstrip(".s") for text in used.values()}
            usual = _IN_WORDS.get(cells.language or "", _SPELLINGS[0])
            like = max(
                [usual, *_SPELLINGS],
                key=lambda own: sum(word.casefold().rstrip(".s") in stems for word in own.values()),
            )
            is_upper = bool(used) and all(map(str.isupper, used.values()))
            others = {size: word.upper() if is_upper else word for size, word in like.items() if size not in used}
            self._spellings[section] = dict(sorted(used.items(), reverse=True)) | others
        return self._spellings[section]


def _language(cells: NewCells) -> Language:
    return Language("uk" if cells.language in ("uk", "ru") else "en")
