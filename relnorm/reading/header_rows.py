"""Finds the rows that make up a table's header, and the field that each column's header names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from relnorm.reading.account import Column, Reason
from relnorm.reading.files.grid import Cell, Grid, is_blank
from relnorm.reading.notation.cells import BLANKS, is_figure, is_number, text_of
from relnorm.reading.notation.dates import serial_date
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import is_period, possible_dates
from relnorm.reading.notation.spellings import AIDS, Match
from relnorm.reading.notation.units import is_unit
from relnorm.reading.notation.words import heads_units, normal

HEADER_WITHIN = 50
"""Rows from the top in which a header is looked for."""
_DEPTH_MAX = 8
_ROWS_SAMPLED = 20
_CELLS_SAMPLED = 40
_NO_FIGURE_YET = frozenset(["n/a", "na", "tbd", "tba", "tbc", "?", "none", "unknown", "poa", "н/д", "немає", "нет"])
_PIECES = re.compile(
    r"pcs?|ea|each|sets?|kit|pair|pr|m|kg|l|box|pack|roll|lot|nos?|unit|шт|од|ед|компл|комплект|кт|м|кг|л|пара|уп|упак"
    r"|[mµμu]m(?:/s)?|inch|mils?|ppm|bar|[°%]c?|мк?м(?:/с)?|бар"
)


def filled(row: Sequence[Cell]) -> dict[int, Cell]:
    return {at: cell for at, cell in enumerate(row) if type(cell) is not str or cell.strip()}


def find_header(grid: Grid, headers: Headers) -> int | None:
    """The first row that names two fields and has numbers under them; or else the row that names the most.

    A row with numbers of its own comes last: it is rather a line of data, or part of a form above the table.
    """
    merits: list[tuple[bool, int]] = []
    candidate, numeric = None, set[int]()
    for index, row in enumerate(grid.rows[:HEADER_WITHIN]):
        if any(is_figure(cell := grid.cell(index, at)) and not _is_any_unit(cell) for at in numeric):
            return candidate
        cells = filled(row[:_CELLS_SAMPLED]).values()
        score, periods = headers.score(row), sum(map(is_period, cells))
        figures = sum(is_figure(cell) and not is_period(cell) for cell in cells)
        merits.append((score > 0 and not figures, score + (score > 0 and periods > 1)))
        if merits[-1][1] > max(figures, 1):
            if candidate != index - 1:
                candidate, numeric = index, set()
            elif merits[-1] > merits[-2]:
                candidate = index
            numeric |= {column.index for column in numeric_columns(read_columns(grid, [index], headers), headers)}
    return merits.index(max(merits)) if any(score for _, score in merits) else None


def header_block(grid: Grid, headers: Headers, anchor: int, first_free: int) -> list[int]:
    """The rows of the header around its main row. Rows before `first_free` belong to something else."""
    top = end = anchor
    while top > first_free and anchor - top < _DEPTH_MAX and _belongs_above(grid, top - 1, anchor, headers):
        top -= 1
    while end + 1 < len(grid.rows) and end - anchor < _DEPTH_MAX:
        if not _belongs_below(grid, end + 1, read_columns(grid, range(top, end + 1), headers), headers):
            break
        end += 1
    return list(range(top, end + 1))


def stated_block(grid: Grid, headers: Headers, depth: int) -> list[int]:
    """A header of a stated depth, whether or not the user counted a title above it."""
    first = next((index for index, row in enumerate(grid.rows) if filled(row)), 0)
    if not depth:
        return []
    if (anchor := find_header(grid, headers)) is None:
        anchor = next((index for index, row in enumerate(grid.rows) if len(filled(row)) > 1), first)
    found = header_block(grid, headers, anchor, 0)
    numeric = numeric_columns(read_columns(grid, found, headers), headers)

    def is_data(row: int) -> bool:
        cells = [cell for column in numeric if not is_blank(cell := grid.cell(row, column.index))]
        return all(map(is_number, cells))

    end = max(found[0] + depth, min(found[-1] + 1, anchor + depth))
    while end > max(found[-1] + 1, first + depth) and is_data(end - 1):
        end -= 1
    return list(range(end - depth, min(end, len(grid.rows))))


def _belongs_above(grid: Grid, index: int, anchor: int, headers: Headers) -> bool:
    """Whether a row above the header has units or the names of groups of columns, and is no title."""
    cells, below = filled(grid.rows[index]), filled(grid.rows[anchor])
    if not cells or any(text_of(cell).endswith(":") for cell in cells.values()):
        return False
    if len(cells) > 1:
        return all(not is_figure(cell) or is_period(cell) or _is_any_unit(cell) for cell in cells.values())
    ((at, cell),) = cells.items()
    text, under = text_of(cell), text_of(below.get(at))
    if _is_unit_of(text, headers.match(under), headers):
        return True
    if at <= min(below):
        return False
    if merge := next((merge for merge in grid.marks.merges if (merge.top, merge.left) == (index, at)), None):
        return merge.right - merge.left < max(len(below) - 2, 2)  # across nearly the whole table, it is a title
    ends_in_unit = _is_unit_of(re.split(r"[,(\[]", text)[-1], headers.match(under), headers)
    return ends_in_unit or is_period(cell) or headers.match(f"{text} {under}") is not None


def _is_unit_of(cell: Cell, match: Match | None, headers: Headers) -> bool:
    dimension = headers.dimension(match.field) if match else None
    return bool(dimension and type(cell) is str and is_unit(cell, dimension))


def _is_any_unit(cell: Cell) -> bool:
    """Whether a cell that begins with a digit is a unit, such as 1/h, and no number, such as 1e-5."""
    return type(cell) is str and re.match(r"\W*(?:1 ?/|10 ?[\^⁻-].*[^\W\d_])", cell) is not None


def _belongs_below(grid: Grid, index: int, columns: list[Column], headers: Headers) -> bool:
    """Whether the row under a header is more of it: headers, units, remarks or the numbers of the columns."""
    row = grid.rows[index]
    cells = {at: cell for at, cell in filled(row).items() if type(cell) is not str or cell.strip() not in BLANKS}
    if not cells or is_numbering(row):
        return bool(cells)
    if any(each.match and each.match.field == "date" and _is_a_day(cells.get(each.index, "")) for each in columns):
        return False
    name = name_column(columns)
    is_named = name is not None and name.index in cells and not heads_units(text_of(cells[name.index]))
    numeric = numeric_columns(columns, headers)
    under_numbers = {column: cells[column.index] for column in numeric if column.index in cells}
    has_units = False
    for column, cell in under_numbers.items():
        if _is_unit_of(cell, column.match, headers) and (not is_named or not is_figure(cell) or _is_any_unit(cell)):
            has_units = True
        elif is_figure(cell) and (column.match or type(cell) is not str or not is_period(cell)):
            return False
    matches = [match for cell in cells.values() if (match := headers.match(cell))]
    if not is_named:
        return bool(name or under_numbers or matches)
    if len(matches) > 1 and any(headers.dimension(match.field) for match in matches):
        return True
    is_part_without_figures = any(normal(cell) in _NO_FIGURE_YET for cell in under_numbers.values())
    return (has_units or len(under_numbers) > 1) and not is_part_without_figures


def _is_a_day(cell: Cell) -> bool:
    return bool(serial_date(cell) or possible_dates(cell))


def is_numbering(row: Sequence[Cell]) -> bool:
    """A row that numbers the columns, as tables in standards have."""
    cells = [text_of(cell) for cell in filled(row).values()]
    return len(cells) > 2 and cells == [str(number + 1) for number in range(len(cells))]


def numeric_columns(columns: list[Column], headers: Headers) -> list[Column]:
    """The columns whose cells should be numbers: fields that are, and the periods of a history."""

    def is_numeric(column: Column) -> bool:
        if column.match:
            return column.match.field not in AIDS and headers.dimension(column.match.field) is not None
        return headers.takes_history and any(map(is_period, column.texts))

    return list(filter(is_numeric, columns))


def name_column(columns: list[Column]) -> Column | None:
    """Where there are no names, that of the assets."""
    matches = {column: column.match for column in columns if column.match and column.match.field in ("name", "asset")}
    return min(matches, key=lambda each: (matches[each].field == "asset", matches[each].rank), default=None)


def read_columns(grid: Grid, rows: Sequence[int], headers: Headers) -> list[Column]:
    """Every column that the header rows or a letter under `columns` speak of, with the field that it seems to be."""
    body = rows[-1] + 1 if rows else 0
    sample = grid.rows[body : body + _ROWS_SAMPLED]
    worded = [row for row in rows if not is_numbering(grid.rows[row])]
    lines = [[text_of(cell) for cell in grid.rows[row]] for row in worded]
    width = max(map(len, [*lines, *sample]), default=0)
    lines = [line + [""] * (width - len(line)) for line in lines]
    _spread_merges(lines, worded, grid)
    columns = [Column(at, [line[at] for line in lines if line[at] not in BLANKS]) for at in range(width)]
    if len(lines) > 1 and not grid.marks.merges:
        _inherit_from_the_left(columns, lines)
    every_text = {normal(text) for column in columns for text in column.texts} if headers.mapped else set()
    for column in columns:
        if key := headers.mapping_of(column.index, column.texts, every_text):
            if (match := headers.mapped[key]) is None:
                column.leave(Reason.LEFT_OUT)
            else:
                column.match = replace(match, words=tuple(column.texts), by_letter=normal(key) not in every_text)
            headers.keys_met.add(key)
        elif column.texts:
            column.match = _match(column, headers)
        if column.match and normal(column.title) in ("unit", "units") and _has_only_units(sample, column.index):
            column.match = None
    return columns


def _match(column: Column, headers: Headers) -> Match | None:
    """A header that names a field together with the one to its left, as "Cost" and "Check" do, takes that along."""
    for group in column.inherited:
        for lower in column.texts:
            match = headers.match(f"{lower} {group}") or headers.match(f"{group} {lower}")
            if match and headers.is_whole(match):
                column.texts, column.inherited, column.borrowed = [*column.inherited, *column.texts], [], group
                return headers.match_stack(column.texts)
    return headers.match_stack(column.texts)


def _spread_merges(lines: list[list[str]], rows: list[int], grid: Grid) -> None:
    """A header that is merged across several columns stands over each of them."""
    for merge in grid.marks.merges:
        if merge.top in rows:
            line = lines[rows.index(merge.top)]
            lower = lines[rows.index(merge.top) + 1 + merge.bottom - merge.top :]
            for at in range(merge.left + 1, min(merge.right + 1, len(line))):
                if any(other[at] for other in lower):
                    line[at] = line[merge.left]


def _inherit_from_the_left(columns: list[Column], lines: list[list[str]]) -> None:
    """In a text file, a header that was merged stands only over the first of its columns."""
    for depth, line in enumerate(lines[:-1]):
        reaching = ""
        for column, text in zip(columns, line, strict=True):
            has_lower = any(lower[column.index] for lower in lines[depth + 1 :])
            if text or not has_lower:
                reaching = text if has_lower else ""
            elif reaching and not any(upper[column.index] for upper in lines[:depth]):
                column.inherited.append(reaching)


def _has_only_units(sample: list[list[Cell]], at: int) -> bool:
    cells = {normal(row[at]) for row in sample if at < len(row) and not is_blank(row[at])}
    return bool(cells) and all(
        _PIECES.fullmatch(cell) or any(is_unit(cell, each) for each in ("time", "rate", "count")) for cell in cells
    )
