"""From a grid of cells to the rows of a table."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_origin

from formulations.faults import CaseError, Fault, Note
from formulations.schema import ROWS_MAX, Record
from relnorm.reading.cells import BLANKS, Numbers, as_text, marks_shown, tidy, unit_factor
from relnorm.reading.files.formats import HEADER_WITHIN, Grid
from relnorm.reading.files.text import refuse
from relnorm.reading.headers import LOOSE, Header, Headers, language_of, normal, spellings
from relnorm.text import catalogue, format_of

_TOTAL = re.compile(
    r"(?:(?:grand |sub ?)?totals?|sum|разом|усього|всього|підсумок|сума|итого?|всего|сумма)"
    r"(?: cost| price| (?:for|по|за) .*|[,(].*)?"
)
_SCALING = r"[%‰/]|\d{2}|\b(?:тис|тыс|млн|thousand|million|per |за )"
"""A header that ends so changes what its numbers mean, and cannot be passed over as a remark."""


@dataclass(frozen=True)
class Dialect:
    """The settings that resolve what a file leaves open."""

    decimal: str | None = None
    encoding: str | None = None
    language: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Table:
    records: list[dict[str, Any]]
    grid: Grid
    rows: list[int]
    """For each record, its row of the grid."""
    columns: dict[str, int]
    notes: list[Note]

    def where(self, record: int, field: str) -> str:
        return self.grid.where(self.rows[record], self.columns.get(field))


def _blank(cell: Any) -> bool:
    return type(cell) is str and not cell.strip()


def header_row(grid: Grid, headers: Headers) -> int | None:
    scores = [headers.score(row) for row in grid.rows[:HEADER_WITHIN]]
    return scores.index(max(scores)) if any(scores) else None


def read_table(grid: Grid, headers: Headers, dialect: Dialect) -> Table:
    if (top := header_row(grid, headers)) is None:
        wanted = ", ".join(key for key, info in headers.record.model_fields.items() if info.is_required()) or "name"
        raise refuse(
            grid.place, f"has no header row that is known: head the columns ({wanted}, …), or map them under [columns]"
        )
    titles = grid.rows[top]
    language = dialect.language or language_of(cell for row in grid.rows[: top + 1] for cell in row)
    known = _columns(grid, top, headers)
    table = Table([], grid, [], {header.field: at for at, header in known.items()}, [])
    _select_rows(table, top, known, headers)
    cells = {
        at: [row[at] if at < len(row) else "" for row in map(grid.rows.__getitem__, table.rows)]
        for at in range(len(titles))
    }
    numeric = {at: marks_shown(cells[at]) for at, header in known.items() if headers.dimension(header.field)}
    overall = set().union(*numeric.values())
    values: dict[str, list[Any]] = {}
    for at, title in enumerate(titles):
        if at in numeric:
            shown = numeric[at] or overall
            numbers = Numbers(headers.dimension(known[at].field) or "", language=language)
            numbers.decimal = dialect.decimal or (min(shown) if len(shown) == 1 else None)
            numbers.point_is_decimal = grid.delimiter != ";" and "," not in shown
            numbers.factor = _factor(table, top, at, known[at], numbers)
            values[known[at].field] = _numbers(table, at, cells[at], numbers, is_list(headers.record, known[at].field))
        elif at in known:
            values[known[at].field] = [word_of(known[at].field, headers.record, as_text(cell)) for cell in cells[at]]
        elif not _blank(title):
            name = tidy(str(as_text(title)))
            name += f" ({at + 1})" * (name in values or name in headers.record.model_fields)
            values[name] = [
                None if isinstance(cell, ValueError) else as_text(cell) if type(cell) is str else cell
                for cell in cells[at]
            ]
    table.records = [dict(zip(values, line, strict=True)) for line in zip(*values.values(), strict=True)]
    return table


def _columns(grid: Grid, top: int, headers: Headers) -> dict[int, Header]:
    """The surest header for each field, by its column."""
    found = [(at, header) for at, cell in enumerate(grid.rows[top]) if (header := headers.match(cell))]
    best: dict[str, tuple[int, Header]] = {}
    for at, header in sorted(found, key=lambda pair: pair[1].sureness):
        first, other = best.setdefault(header.field, (at, header))
        if first != at and other.sureness == header.sureness:
            both = f'"{grid.rows[top][first]}" and "{grid.rows[top][at]}"'
            message = f"{both} both name it: rename one, or choose under [columns]"
            raise CaseError([Fault(header.field, message, place=grid.where(top, at))])
    return dict(best.values())


def _select_rows(table: Table, top: int, known: dict[int, Header], headers: Headers) -> None:
    """Keep the rows of data: not the blank ones, comments, repeated headers, units, column numbers or totals."""
    grid, titles = table.grid, table.grid.rows[top]
    width = max(at for at, cell in enumerate(titles) if not _blank(cell)) + 1
    name = table.columns.get("name", min(known))
    for index in range(top + 1, len(grid.rows)):
        row = grid.rows[index]
        filled = [cell for cell in row if type(cell) is not str or cell.strip()]
        if not filled or row == titles or (len(filled) == 1 and str(filled[0]).startswith("#")):
            continue
        unnamed = name >= len(row) or _blank(row[name])
        if not table.rows and unnamed and _take_units(row, known, headers):
            continue
        if (
            not table.rows
            and len(filled) > 2
            and [as_text(cell) for cell in filled] == [str(n + 1) for n in range(len(filled))]
        ):
            table.notes.append(Note("numbering_skipped", place=grid.where(index)))
        elif _is_total(filled[0] if unnamed else row[name]) or (unnamed and _sums_up(table, row)):
            table.notes.append(Note("totals_skipped", place=grid.where(index)))
        elif grid.delimiter and not all(map(_blank, row[width:])):
            remedy = (
                "put quotes around cells with commas, such as decimal commas"
                if grid.delimiter == ","
                else "head every column"
            )
            raise refuse(grid.where(index), f"has more cells than the header: {remedy}")
        elif not all(_blank(row[at]) for at in known if at < len(row)):
            table.rows.append(index)
    if len(table.rows) > ROWS_MAX:
        raise refuse(grid.place, f"has {len(table.rows):,} rows, past the limit of {ROWS_MAX:,}: split the case")


def _is_total(cell: Any) -> bool:
    return type(cell) is str and cell.lstrip()[:1].casefold() in "tsgрувпси" and bool(_TOTAL.fullmatch(normal(cell)))


def _sums_up(table: Table, row: Sequence[Any]) -> bool:
    """A row with no name, in which some number is the sum of those above it."""
    numbers = Numbers("money", decimal="," if table.grid.delimiter == ";" else ".")
    above = (
        [table.grid.rows[index] for index in table.rows] if len(table.grid.rows) - (table.rows or [0])[-1] < 20 else []
    )
    for at, cell in enumerate(row if len(above) > 1 else ()):
        own, column = numbers.read(cell), [numbers.read(other[at]) for other in above if at < len(other)]
        if (
            isinstance(own, int | float)
            and own
            and math.isclose(own, sum(v for v in column if isinstance(v, int | float)), rel_tol=1e-6)
        ):
            return True
    return False


def _take_units(row: Sequence[Any], known: dict[int, Header], headers: Headers) -> bool:
    """Use a row under the header that holds only units."""
    cells = {at: row[at] for at in known if at < len(row) and str(row[at]).strip() not in BLANKS}
    if not cells or not all(
        type(cell) is str and headers.dimension(known[at].field) and not re.fullmatch(r"[\d\s.,eE+-]+", cell)
        for at, cell in cells.items()
    ):
        return False
    known |= {at: Header(known[at].field, LOOSE, cell.strip("()[] ")) for at, cell in cells.items()}
    return True


def _factor(table: Table, top: int, at: int, header: Header, numbers: Numbers) -> float:
    title = table.grid.rows[top][at]
    try:
        factor = unit_factor(header.unit, numbers.dimension, numbers.language)
    except ValueError as error:
        if numbers.dimension in ("time", "rate", "length") or re.search(_SCALING, header.unit):
            raise CaseError(
                [Fault(header.field, f'in the header "{title}", {error}', place=table.grid.where(top, at))]
            ) from None
        table.notes += [Note("own_unit", header=title)] * (numbers.dimension in ("mass", "volume"))
        return 1.0
    table.notes += [Note("money_scaled", header=title, factor=factor)] * (numbers.dimension == "money" and factor != 1)
    return factor


def is_list(record: type[Record], field: str) -> bool:
    return field in record.model_fields and get_origin(record.model_fields[field].annotation) is list


def read_list(numbers: Numbers, cell: Any) -> Any:
    if type(cell) is str and len(parts := re.split(r"\s*[;|]\s*|, +", cell.strip().strip("[]"))) > 1:
        return [numbers.read(part) for part in parts if part]
    return [numbers.read(part) for part in cell] if type(cell) is list else numbers.read(cell)


def _numbers(table: Table, at: int, cells: list[Any], numbers: Numbers, listed: bool) -> list[Any]:
    seen: dict[str, Any] = {}

    def read(cell: Any) -> Any:
        return read_list(numbers, cell) if listed else numbers.read(cell)

    values = [
        read(cell) if type(cell) is not str else seen[cell] if cell in seen else seen.setdefault(cell, read(cell))
        for cell in cells
    ]
    if numbers.dimension == "fraction" and numbers.factor != 1:
        # Under a header in percent, a cell that is shown as a percentage already holds the fraction.
        stored = [index for index, cell in enumerate(cells) if type(cell) in (int, float) and cell]
        if table.grid.percents is None and all(cells[index] <= 1 for index in stored):
            for index in stored:
                values[index] = ValueError(
                    f"may be {cells[index]:g} % or {100 * cells[index]:g} %: save as xlsx, or drop the header's %"
                )
        for index in stored:
            if (table.rows[index], at) in (table.grid.percents or ()):
                values[index] = cells[index]
    return values


def word_of(field: str, record: type[Record], cell: Any) -> Any:
    """A value from a fixed set, as a report in any language words it, back to its key."""
    if type(cell) is not str or format_of(field) != "word":
        return cell
    keys = tuple(re.findall(r"'(\w+)'", str(record.model_fields[field].annotation)))
    worded = {normal(text): key for key in keys for text in catalogue("messages").get(key, [])}
    return worded.get(normal(cell)) or spellings(keys).get(normal(cell), (cell,))[0]
