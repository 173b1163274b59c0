"""Where a problem came from, so that an error in it can name the file, the line and the cell."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relnorm.reading.account import Account, ask_fields
from relnorm.reading.sources import SUMMING, Dialect
from relnorm.reading.table import Table
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Message, Place, Remedy
from relnorm_formulations.schema.problem import Problem

if TYPE_CHECKING:
    from relnorm_formulations.kit.forecasts import PastDemand

_OWN_VALUES = ("value", "row", "lines", "readings")
"""The values of a message that differ between rows with the same mistake."""


@dataclass
class Origin:
    path: Path | None
    """The case file. None for a problem whose settings were given in Python."""
    files: list[Path]
    """Every file that was read. No report may replace one."""
    dialect: Dialect = field(default_factory=Dialect)
    tables: dict[str, Table] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    """The cell of each setting, for a case in a workbook."""
    account: Account = field(default_factory=Account)

    problem: type[Problem] | None = None
    stated: dict[str, object] = field(default_factory=dict)
    """The kind of a case file, once that is known, and its settings as they were typed."""
    past: "PastDemand | None" = None
    """The history from which a kit's forecasts were made."""
    reading_keys: dict[str, object] = field(default_factory=dict)
    """The keys of the case that say how files are read, such as `decimal`, as they were given."""

    def with_tables(self, names: Collection[str], newer: "Origin | None") -> "Origin":
        """The origin once these tables have been replaced. `newer` tells how their successors were read."""
        newer = newer or Origin(None, [])
        kept = {name: table for name, table in self.tables.items() if name not in names}
        return replace(
            self,
            files=[*self.files, *newer.files],
            reading_keys=self.reading_keys | newer.reading_keys,
            past=newer.past or (None if "parts" in names else self.past),
            tables=kept | newer.tables,
            account=self.account.without(names).extended(newer.account),
        )

    def explained(self, input_errors: Iterable[InputError]) -> list[InputError]:
        """The errors with their places, and one for all the rows that repeat a mistake."""
        merged = _merged([self._located(input_error) for input_error in self._whole_columns(list(input_errors))])
        return [
            replace(each, read_as=self._read_as(each), message=each.message.asking(self._asks(each))) for each in merged
        ]

    def _read_as(self, input_error: InputError) -> str:
        place = input_error.place or Place("")
        tables = [
            each.table
            for each in self.account.sections
            if str(each.grid.path) == place.file and place.sheet in (None, each.grid.sheet)
        ]
        is_of_a_sheet = place.sheet is not None or place.file != str(self.path)
        return next(
            (name for name in (input_error.table, *tables) if name in tables and name != "settings" and is_of_a_sheet),
            "",
        )

    def _asks(self, input_error: InputError) -> Iterator[Remedy]:
        """What a file lacks may be given for all its rows, or stand in an unknown column or on another sheet."""
        table, name = self.tables.get(input_error.table), input_error.field
        if not table or not self.problem or input_error.code != "missing":
            return
        record = self.problem.tables()[table.name]
        if name in record.model_fields and name not in record.identity:
            yield table.ask(f"defaults.{name}")
        if input_error.row is None:
            yield from ask_fields(table.sections, name)
            unread = (each.grid for each in self.account.skipped_sheets if not each.grid.hidden)
            if sheets := tuple(grid.sheet for grid in unread if grid.sheet and str(grid.path) == table.place.file):
                yield replace(table.ask("join"), choices=sheets)

    def _located(self, input_error: InputError) -> InputError:
        if input_error.place or input_error.field in ("solver", "vary"):
            return input_error
        table = self.tables.get(input_error.table)
        if table and input_error.row is not None and input_error.row < len(table):
            place = table.line_of(input_error.row, input_error.field).where(input_error.field)
            return replace(input_error, place=place, message=_with_advice(input_error, table, input_error.row))
        if input_error.field in self.tables and not input_error.table:
            return replace(input_error, place=self.tables[input_error.field].place)
        if input_error.field in self.places and not input_error.table:
            return replace(input_error, place=self.places[input_error.field])
        return replace(input_error, place=Place(str(self.path))) if self.path else input_error

    def _whole_columns(self, input_errors: list[InputError]) -> Iterator[InputError]:
        """One error for a column that a file lacks, in place of one for each of its rows."""
        counts = Counter((each.table, each.field, each.message) for each in input_errors)
        for each in input_errors:
            table = self.tables.get(each.table)
            if table and each.field not in table.fields and counts[each.table, each.field, each.message] == len(table):
                yield InputError(each.field, _of_a_column(each.message), each.table, place=table.place)
            else:
                yield each


def _of_a_column(message: Message) -> Message:
    if message.code == "missing" and (why := message.values.get("why")):
        return Message("has no column: {why}", code="missing", why=why, asks=message.asks)
    if inner := message.values.get("message"):
        values: dict[str, Any] = message.values | {"message": _of_a_column(inner)}
        return Message(message.template, **values)
    return message


def _with_advice(input_error: InputError, table: Table, row: int) -> Message:
    message = input_error.message
    if input_error.code == "duplicate":
        return Message(
            "{message}; or, to add up its lines, write {setting} beside the file in the case",
            message=message,
            setting=SUMMING,
        )
    if input_error.code == "missing" and input_error.field == "overhaul_period":
        example = 'defaults = { overhaul_period = "500 h" }'
        return Message(
            "{message}. Give it in a column, or beside the file, as in {example}", message=message, example=example
        )
    if input_error.code == "missing":
        wanted = {"failure_rate", "mtbf", "demand_rate"} if input_error.field == "failure_rate" else {input_error.field}
        for place, fields, lines in table.unmatched:
            if table.lines[row] in lines and wanted & set(fields):
                return Message(
                    "{message}. It has no line in {place}: add one there, or state defaults",
                    message=message,
                    place=place,
                )
    return message


def _merged(input_errors: list[InputError]) -> list[InputError]:
    groups: dict[object, list[InputError]] = {}
    for each in dict.fromkeys(input_errors):
        is_of_a_row = each.row is not None or each.name
        groups.setdefault((each.table, each.field, _mistake(each.message)) if is_of_a_row else each, []).append(each)
    return [replace(first, likewise=(*first.likewise, *others)) for first, *others in groups.values()]


def _mistake(part: object) -> object:
    """What a message says, without what is the row's own."""
    if not isinstance(part, Message):
        return part
    return part.template, *(_mistake(value) for name, value in part.values.items() if name not in _OWN_VALUES)


def origin_of(problem: Problem) -> Origin | None:
    """The problem's `origin` in full. The formulations know only a little of it, as they read no files."""
    return problem.origin if isinstance(problem.origin, Origin) else None
