"""Where a problem came from, so that an error in it can name the file, the line and the cell."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from relnorm.reading.account import Account
from relnorm.reading.sources import Dialect
from relnorm.reading.table import Table
from relnorm_formulations.errors import CaseError, Fault

_ROWS_NAMED = 12
_OWN_VALUE = re.compile(
    r'^(?:in )?"[^"]*"|^[-+\d.e]+ |row \d+|\(.*(?:lines?|rows?) \d.*\)|"[\d.]+ %"|may mean \S+ or \S+'
)
"""What differs between the messages of rows that have the same mistake."""


@dataclass
class Origin:
    path: Path
    files: list[Path]
    dialect: Dialect = field(default_factory=Dialect)
    tables: dict[str, Table] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    """The cell of each setting, for a case in a workbook."""
    account: Account = field(default_factory=Account)

    def explained(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults with their places, and one for all the rows that repeat a mistake."""
        return _merged([self._located(fault) for fault in self._whole_columns(list(faults))])

    def _located(self, fault: Fault) -> Fault:
        if fault.place or fault.field in ("solver", "vary"):
            return fault
        table = self.tables.get(fault.table)
        if table and fault.row is not None and fault.row < len(table):
            place = table.line_of(fault.row, fault.field).where(fault.field)
            return replace(fault, place=place, message=fault.message + _advice(fault, table, fault.row))
        if fault.field in self.tables and not fault.table:
            return replace(fault, place=self.tables[fault.field].place)
        return replace(fault, place=(not fault.table and self.places.get(fault.field)) or str(self.path))

    def _whole_columns(self, faults: list[Fault]) -> Iterator[Fault]:
        """One fault for a column that a file lacks, in place of one for each of its rows."""
        counts = Counter((fault.table, fault.field, fault.message) for fault in faults)
        for fault in faults:
            table = self.tables.get(fault.table)
            if (
                table
                and fault.field not in table.fields
                and counts[fault.table, fault.field, fault.message] == len(table)
            ):
                yield Fault(
                    fault.field, fault.message.replace("is missing", "has no column", 1), fault.table, place=table.place
                )
            else:
                yield fault


def _advice(fault: Fault, table: Table, row: int) -> str:
    if fault.message.startswith("is a duplicate"):
        return '; or, to add up its lines, write repeats = "sum" beside the file in the case'
    if fault.message.startswith("is missing"):
        wanted = {fault.field, *(["mtbf", "demand_rate"] if fault.field == "failure_rate" else [])}
        for unmatched in table.unmatched:
            if table.lines[row] in unmatched.lines and wanted & set(unmatched.fields):
                return f". It has no line in {unmatched.place}: add one there, or state defaults"
    return ""


def _merged(faults: list[Fault]) -> list[Fault]:
    groups: dict[object, list[Fault]] = {}
    for fault in dict.fromkeys(faults):
        is_of_a_row = fault.row is not None or fault.name
        key = (fault.table, fault.field, _OWN_VALUE.sub("", fault.message)) if is_of_a_row else fault
        groups.setdefault(key, []).append(fault)
    return [replace(first, message=first.message + _likewise(others)) for first, *others in groups.values()]


def _likewise(others: list[Fault]) -> str:
    def named(fault: Fault) -> str:
        line = re.search(r", ((?:line|row|cell) \w+)", fault.place)
        where = line[1] if line else f"row {(fault.row or 0) + 1}"
        return f'"{fault.name}" ({where})' if fault.name else where

    if not others:
        return ""
    rest = f", and {len(others) - _ROWS_NAMED:,} more" if len(others) > _ROWS_NAMED else ""
    return f". Likewise {', '.join(map(named, others[:_ROWS_NAMED]))}{rest}"


@contextmanager
def locating(origin: Origin | None) -> Iterator[None]:
    """Give the faults raised inside their place in the files."""
    try:
        yield
    except CaseError as error:
        raise (CaseError(origin.explained(error.faults)) if origin else error) from None
