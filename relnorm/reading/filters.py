"""`where`: reads only the rows that have certain values."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from relnorm.reading.account import Account, Column, Line, Reason, Section, places
from relnorm.reading.codes import has_word
from relnorm.reading.files.grid import Cell, count_filled, letters
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import without_zeros
from relnorm.reading.notation.words import normal
from relnorm.reading.sources import as_list
from relnorm_formulations.errors import CaseError, InputError, suggestion
from relnorm_formulations.messages import Message, Place


def _comparable(value: object) -> str:
    return without_zeros(str(value) if isinstance(value, bool) else value)


def status_codes(text: str) -> list[str]:
    """Of a cell that lists several, such as "TECO CNF"."""
    codes = text.split() if re.fullmatch(r"[A-Z]\w{1,5}(?: [A-Z]\w{1,5})+", text) and text.isupper() else []
    return [] if {"NO", "NOT", "NON"} & set(codes) else codes


class RowFilter:
    def __init__(self, table: str, where: Mapping[str, object]) -> None:
        self.table = table
        self.values: dict[str, set[str]] = {}
        self.excluding: set[str] = set()
        for header, wanted in where.items():
            if isinstance(wanted, dict) and list(wanted) == ["not"]:
                wanted = wanted["not"]
                self.excluding.add(header)
            if any(isinstance(each, dict | list) for each in as_list(wanted)):
                raise self._error(Message('"{value}" needs a value, a list of values, or {{ not = … }}', value=header))
            self.values[header] = set(map(_comparable, as_list(wanted)))
        self.seen: dict[str, set[str]] = {header: set() for header in where}
        self.blank_lines: dict[str, list[Line]] = {}

    def _error(self, message: Message, place: Place | None = None) -> CaseError:
        return CaseError([InputError(f"{self.table}.where", message, place=place)])

    def apply(self, section: Section, rows: Sequence[Sequence[Cell]]) -> None:
        """`rows` are those of the sheet, with merged cells filled in."""
        for header, wanted in self.values.items():
            column = self._column(section, header)
            if not column.match:
                column.leave(Reason.FILTER)
            cells, kept = [rows[row][column.index] if column.index < len(rows[row]) else "" for row in section.rows], []
            values = {cell: {_comparable(cell)} for cell in set(cells)}
            if has_word(column.title, "status_word") or wanted.isdisjoint(set().union(*values.values())):
                for cell, own in values.items():
                    own.update(map(_comparable, status_codes(text_of(cell))))
            self.seen[header].update(*values.values())
            for row, cell in zip(section.rows, cells, strict=True):
                if wanted.isdisjoint(values[cell]) == (header in self.excluding):
                    kept.append(row)
                    continue
                section.skip(row, Reason.FILTERED)
                if "" in values[cell] and header not in self.excluding and count_filled(rows[row]) > 1:
                    self.blank_lines.setdefault(header, []).append(Line(section, row))
            section.rows = kept

    def _column(self, section: Section, header: str) -> Column:
        """By its header, or else by its field or its letter."""
        columns = section.columns
        found = [column for column in columns if normal(header) in map(normal, [column.title, *column.texts])]
        found = found or [column for column in columns if column.match and column.match.field == header]
        if found := found or [column for column in columns if letters(column.index) == header]:
            return found[0]
        titles = [column.title.casefold() for column in columns if column.texts]
        remedy = suggestion(header, titles)
        message = Message('"{value}" is no column of this table: {remedy}', value=header, remedy=remedy)
        raise self._error(message, section.grid.place)

    def report(self, sections: list[Section], account: Account) -> None:
        """A value that no row has is probably misspelt."""
        for header, wanted in self.values.items():
            key = f'where."{header}"{".not" if header in self.excluding else ""}'
            for value in sorted(wanted - self.seen[header]):
                asks = [sections[0].ask(key, sorted(self.seen[header] - {""}))]
                if not any(section.rows for section in sections):
                    remedy = suggestion(value, sorted(self.seen[header]))
                    message = Message(
                        'no row has "{given}" under "{header}": {remedy}',
                        given=value,
                        header=header,
                        remedy=remedy,
                        asks=asks,
                    )
                    raise self._error(message, sections[0].grid.place)
                account.warn("filter_unmet", header=header, value=value, asks=asks)
        for header, lines in self.blank_lines.items():
            account.warn("filter_blank", header=header, place=places(lines))


class Overlap:
    """Two exports of one record may share some days. A line that an earlier file has too is read only once."""

    def __init__(self) -> None:
        self.seen: dict[Path, Counter[frozenset[tuple[str, str]]]] = {}
        self.left_out: list[Line] = []

    def leave_out(self, section: Section) -> None:
        grid, kept, earlier = section.grid, [], Counter[frozenset[tuple[str, str]]]()
        for path, lines in self.seen.items():
            earlier |= lines if path != grid.path else Counter()
        own = self.seen.setdefault(grid.path, Counter())
        for row in section.rows:
            own[line := frozenset((each.title, text_of(grid.cell(row, each.index))) for each in section.columns)] += 1
            if own[line] > earlier[line]:
                kept.append(row)
            else:
                section.skip(row, Reason.IN_ANOTHER_FILE)
                self.left_out.append(Line(section, row))
        section.rows = kept

    def report(self, account: Account) -> None:
        if self.left_out:
            account.warn("lines_in_two_files", place=places(self.left_out), count=len(self.left_out))
