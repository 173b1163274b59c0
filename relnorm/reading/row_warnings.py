"""Warns of the rows that a reader may have taken otherwise than their author meant. One cause gets one warning."""

from collections.abc import Iterator

from relnorm.reading.account import Account, Line, Reason, Section, Use, places
from relnorm.reading.header_rows import filled, is_numbering
from relnorm.reading.notation.cells import is_figure, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.units import is_unit
from relnorm.reading.notation.words import heads_units
from relnorm.reading.table import Table


def warn_of_rows(table: Table, headers: Headers, account: Account) -> None:
    found: dict[str, list[Line]] = {}
    for section in table.sections:
        for key, row in _doubtful_rows(section, headers):
            found.setdefault(key, []).append(Line(section, row))
        hidden = section.grid.marks.hidden_columns
        for column in section.columns:
            if column.index in hidden and column.use == Use.USED and not column.period:
                account.warn("hidden_column", header=column.title)
    for key, lines in found.items():
        asks = [lines[0].section.ask("header_rows")] if key in ("data_above_header", "taken_as_header") else []
        account.warn(key, place=places(lines), asks=asks)


def _doubtful_rows(section: Section, headers: Headers) -> Iterator[tuple[str, int]]:
    grid, marks, skipped = section.grid, section.grid.marks, section.skipped
    read = {column.index for column in section.columns if column.use == Use.USED}
    numeric = {column.index: dimension for column, dimension in section.dimensions(headers).items()}
    name = section.column_of("name")

    def figures(row: int) -> int:
        return sum(is_figure(grid.cell(row, at)) for at in numeric)

    if not section.is_result:
        yield from (("totals_skipped", row) for row in skipped.get(Reason.TOTAL, []))
    yield from (("remarks_skipped", row) for row in skipped.get(Reason.HEADING, []))
    for row in skipped.get(Reason.TITLE, []):
        if 2 <= figures(row) == len(numeric.keys() & filled(grid.rows[row])):
            yield "data_above_header", row
    for row in skipped.get(Reason.NOTHING_READ, []):
        if any(map(is_figure, filled(grid.rows[row]).values())) and len(filled(grid.rows[row])) > 1:
            yield "nothing_read", row
    for row in section.header:
        label = text_of(grid.cell(row, name.index)) if name else ""
        texts = {at: text_of(grid.cell(row, at)) for at in numeric if not is_figure(grid.cell(row, at))}
        has_units = any(is_unit(text, numeric[at]) for at, text in texts.items())
        is_plain_header = not label or headers.match(label) or headers.score(grid.rows[row]) > 1 or heads_units(label)
        if is_numbering(grid.rows[row]):
            yield "numbering_skipped", row
        elif row > section.header[0] and not is_plain_header and not has_units:
            yield "taken_as_header", row
    if marks.hidden_rows:
        yield from (("hidden_rows", row) for row in section.rows if row in marks.hidden_rows)
    if struck := {row for row, column in marks.struck if column in read}:
        yield from (("struck_rows", row) for row in section.rows if row in struck)
    yield from (("total_kept", row) for row in section.doubtful_totals if row in section.rows)
    yield from (("summary_kept", row) for row in section.summaries if row in section.rows)
