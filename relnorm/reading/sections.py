"""Sorts the rows of a sheet into headers, data, and what is neither: titles, notes and totals."""

import itertools
import math
import re

from relnorm.reading.account import Column, Reason, Section, ask_fields
from relnorm.reading.files.formats import check_row_count
from relnorm.reading.files.grid import Cell, Grid, count_filled, is_blank
from relnorm.reading.header_rows import (
    filled,
    find_header,
    header_block,
    name_column,
    numeric_columns,
    read_columns,
    stated_block,
)
from relnorm.reading.notation.cells import Numbers, is_figure, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.words import normal
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Key, Message, Remedy, joined

_TOTAL_WORDS = (
    "(?:grand |sub[ -]?)?totals?|sum|σ|разом|усього|всього|загалом|підсумок|сума|под[иы]?тог|итого?|всего|сумма"
)
_TOTAL_WORD = re.compile(rf"\b(?:{_TOTAL_WORDS})\b", re.IGNORECASE)
_TOTAL = re.compile(rf"(?:{_TOTAL_WORDS})(?: cost| price| (?:for|of|по|за) .*|[,(].*)?")
_SUMMARY = re.compile(
    r"(?:average|avg|mean|overall|summary|∑|all (?:parts|items|units)|(?:whole |entire |the )?system(?: as a whole)?"
    r"|середн[єя]|средн(?:ее|яя)|(?:[ув] (?:середньому|среднем|цілому|целом))(?: .*)?|(?:вся )?система(?: [ув] ц.*)?)"
)
"""Names of a row that sums up the others, though its figures need not be their sums."""
_REMARK = re.compile(r"(?:notes?|source|nb|примітк[аи]|примечани[ея]|джерело|источник)\b|\*", re.IGNORECASE)
_SUM_TOLERANCE = 2e-3
"""A total may have been rounded for show."""
_ROWS_SAMPLED = 19
"""Under a header, a figure is expected within so many rows."""
_FOOT_ROWS = 19
"""A row with no name may be a total only among so many at the foot of a sheet."""


def split_sheet(grid: Grid, table: str, headers: Headers, header_rows: int | None) -> list[Section]:
    """A sheet's sections. A header that differs from the first begins another."""
    if header_rows is not None:
        block = stated_block(grid, headers, header_rows)
    else:
        block = [] if (anchor := find_header(grid, headers)) is None else header_block(grid, headers, anchor, 0)
        if not block and headers.mapped:
            block = _block_for_letters(grid, table)
    section = Section(grid, table, block, read_columns(grid, block, headers))
    if not any(column.match for column in section.columns):
        wanted = [key for key, info in headers.record.model_fields.items() if info.is_required()] or ["name"]
        raise refuse(
            grid.place,
            "has no header row that is known: head the columns ({wanted}, …), or map them under [columns]",
            wanted=joined(map(Key, wanted)),
            asks=[section.ask("header_rows"), *ask_fields([section], *wanted)],
        )
    for row in range(block[0] if block else 0):
        if any(cell != "" for cell in grid.rows[row]):
            section.skip(row, Reason.TITLE)
    sections = [section]
    while following := _Sorter(sections[-1], headers).sort():
        sections.append(following)
    check_row_count(sum(len(each.rows) for each in sections), grid.place)
    return sections


def _block_for_letters(grid: Grid, table: str) -> list[int]:
    """Where columns are mapped by letter and no header is known, the first row is a header if it has no number."""
    first = next((index for index, row in enumerate(grid.rows) if len(filled(row)) > 1), None)
    if first is None or any(map(is_figure, list(filled(grid.rows[first]).values())[1:])):
        return []
    if not any(is_figure(cell) for row in grid.rows[first + 1 :][:_ROWS_SAMPLED] for cell in filled(row).values()):
        remedy = Remedy("header_rows", (1, 0), table, grid.place)
        raise refuse(grid.where(first), "may be a header or a row of data: set {remedy} beside the file", remedy=remedy)
    return [first]


def _ends_in_total(label: str) -> bool:
    return bool(_TOTAL_WORD.search(label) and _TOTAL.fullmatch(normal(label).rpartition(" ")[2]))


class _Sorter:
    """Goes down the rows under one header."""

    def __init__(self, section: Section, headers: Headers) -> None:
        self.section, self.grid, self.headers = section, section.grid, headers
        self.known = [column.index for column in section.columns if column.match]
        self.numeric = [column.index for column in numeric_columns(section.columns, headers)]
        name = name_column(section.columns)
        units = (each.index for each in section.columns if each.matched_field in ("equipment", "unit"))
        self.name = name.index if name else next(units, self.known[0])
        self.header_lines = [self.grid.rows[row] for row in section.header]
        self.name_titles = {line[self.name] for line in self.header_lines if self.name < len(line)}
        headed = [column.index for column in section.columns if column.texts or column.match]
        self.width = max(headed) + 1 if self.grid.delimiter and section.header else math.inf
        self.numbers = Numbers("money", decimal=self.grid.usual_decimal)
        self.headings: set[str] = set()
        """Names that stood alone on their rows."""

    def sort(self) -> Section | None:
        """Returns the next section, if another header comes."""
        section, rows, name = self.section, self.grid.rows, self.name
        probe = self.numeric[0] if self.numeric else None
        least = max(name, probe or 0) + 1
        for index in range(section.header[-1] + 1 if section.header else 0, len(rows)):
            row = rows[index]
            # Most rows are plainly data, and this spares them the tests below.
            is_plain = least <= len(row) <= self.width and self._is_plain_name(row[name])
            if is_plain and (count_filled(row) > 1 if probe is None else is_figure(row[probe])):
                section.rows.append(index)
                continue
            if self._begins_section(row):
                last_sorted = max(itertools.chain(section.header, section.rows, *section.skipped.values()))
                block = header_block(self.grid, self.headers, index, last_sorted + 1)
                self._finish()
                return Section(self.grid, section.table, block, read_columns(self.grid, block, self.headers))
            self._sort_row(index, row)
        self._finish()
        return None

    def _is_plain_name(self, cell: Cell) -> bool:
        if type(cell) is not str:
            return True
        return bool(cell) and not (cell in self.name_titles or cell in self.headings or _TOTAL_WORD.search(cell))

    def _has_figure(self, row: list[Cell]) -> bool:
        return any(at < len(row) and is_figure(row[at]) for at in self.numeric)

    def _begins_section(self, row: list[Cell]) -> bool:
        if not self.numeric or row in self.header_lines or not self.section.header:
            return False
        matches = {match.field for cell in row if (match := self.headers.match(cell))}
        is_figure_free = not any(is_figure(row[at]) for at in self.known if at < len(row))
        return is_figure_free and len(matches) > 1 and any(map(self.headers.dimension, matches))

    def _sort_row(self, index: int, row: list[Cell]) -> None:
        section, cells = self.section, filled(row)
        if not cells:
            if row.count("") < len(row):
                section.skip(index, Reason.NOTHING_READ)
            return
        label = text_of(cells.get(self.name, next(iter(cells.values()))))
        if row in self.header_lines:
            section.skip(index, Reason.REPEATED_HEADER)
        elif not self._has_figure(row) and (label.startswith("#") or _REMARK.match(label)) and len(cells) <= 2:
            section.skip(index, Reason.NOTE)
        elif self._is_total(label, cells, index):
            section.skip(index, Reason.TOTAL)
        elif self._overflows(cells) and self._has_figure(row):
            remedy = Message("put quotes around cells with commas, such as decimal commas")
            remedy = remedy if self.grid.delimiter == "," else Message("head every column")
            raise refuse(self.grid.where(index), "has more cells than the header: {remedy}", remedy=remedy)
        elif cells.keys().isdisjoint([*self.known, *self.numeric]):
            section.skip(index, Reason.NOTHING_READ)
        else:
            section.rows.append(index)
            if len(cells) == 1:
                self.headings.add(label)
            elif _ends_in_total(label):
                section.doubtful_totals.append(index)

    def _overflows(self, cells: dict[int, Cell]) -> bool:
        """Whether a line of text has cells beyond the header, as a decimal comma with no quotes around it makes."""
        beyond = [at for at in cells if at >= self.width]
        return any(is_figure(cells[at]) or at >= max(map(len, self.header_lines)) for at in beyond)

    def _is_total(self, label: str, cells: dict[int, Cell], index: int) -> bool:
        if _TOTAL.fullmatch(normal(label)):
            return True
        figures = [at for at in self.numeric if at in cells and is_figure(cells[at])]
        if self.name not in cells:
            is_last = len(self.grid.rows) - index <= _FOOT_ROWS
            if _TOTAL_WORD.search(label):
                return True
            return is_last and len(self.section.rows) > 1 and any(self._sums_up(cells, [at]) for at in cells)
        if _TOTAL_WORD.search(label) or label in self.headings:
            return self._sums_up(cells, figures, own_group=True) if figures else _ends_in_total(label)
        return False

    def _sums_up(self, cells: dict[int, Cell], columns: list[int], own_group: bool = False) -> bool:
        """Whether most of these cells are the sums of the rows above: all of them, or the last few."""
        wanted, sums = [self._number(cells[at]) for at in columns], [0.0] * len(columns)
        for count, row in enumerate(reversed(self.section.rows), 1):
            sums = [total + self._number(self.grid.cell(row, at)) for total, at in zip(sums, columns, strict=True)]
            pairs = list(zip(wanted, sums, strict=True))
            equal = sum(bool(own) and math.isclose(own, total, rel_tol=_SUM_TOLERANCE) for own, total in pairs)
            if 2 * equal > len(columns) and (own_group or count == len(self.section.rows)):
                return True
            if 2 * sum(total > own * (1 + _SUM_TOLERANCE) for own, total in pairs) >= len(columns):
                break
        return False

    def _finish(self) -> None:
        """Rows with no figure at the foot, after an empty row, are signatures and remarks."""
        section = self.section
        foot = list(itertools.takewhile(lambda row: not self._has_figure(self.grid.rows[row]), reversed(section.rows)))
        gaps = [at for at, row in enumerate(foot) if not filled(self.grid.rows[row - 1])]
        if gaps and len(foot) < len(section.rows):
            for row in foot[: gaps[-1] + 1]:
                if any(not is_blank(self.grid.cell(row, at)) for at in self.numeric):
                    section.rows.remove(row)
                    section.skip(row, Reason.HEADING)
        self._doubt_first_and_last()
        widest = max((len(self.grid.rows[row]) for row in section.rows), default=0)
        section.columns += [Column(at, []) for at in range(len(section.columns), widest)]

    def _doubt_first_and_last(self) -> None:
        """Whatever it is called, a row at either end may be about the whole table. A tree may have such a row."""
        section = self.section
        fields = {each.match.field for each in section.columns if each.match}
        if len(section.rows) < 3 or fields & {"parent", "wbs", "tree_level"}:
            return
        for row, others in ((section.rows[0], section.rows[1:]), (section.rows[-1], section.rows[:-1])):
            cells = filled(self.grid.rows[row])
            figures = [at for at in self.numeric if at in cells and is_figure(cells[at])]
            if figures and row not in section.doubtful_totals:
                is_summary = _SUMMARY.fullmatch(normal(text_of(cells.get(self.name))))
                sums = sum(self._is_sum(cells[at], at, others) for at in figures)
                if is_summary or (2 * sums > len(figures) and len(self.numeric) > 1):
                    section.summaries.append(row)

    def _is_sum(self, cell: Cell, column: int, rows: list[int]) -> bool:
        """Of two or more figures in this column."""
        wanted, total, count = self._number(cell), 0.0, 0
        for row in rows:
            if value := self._number(self.grid.cell(row, column)):
                total, count = total + value, count + 1
                if total > wanted * (1 + _SUM_TOLERANCE):
                    return False
        return count > 1 and math.isclose(wanted, total, rel_tol=_SUM_TOLERANCE)

    def _number(self, cell: Cell) -> float:
        return value if type(value := self.numbers.read(cell)) in (int, float) else 0.0
