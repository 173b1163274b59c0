"""What a case says about the file of a table: where it is, how to read it, and how its records become rows."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from relnorm.reading.notation.cells import Numbers, text_of
from relnorm.reading.notation.dates import serial_date
from relnorm.reading.notation.headers import mapped_field
from relnorm.reading.notation.periods import DATE_ORDERS, possible_dates, read_label
from relnorm.reading.notation.spellings import AIDS
from relnorm_formulations.errors import CaseError, InputError, bad_value, missing, nearest, none_of, refuse, suggestion
from relnorm_formulations.messages import Key, Message, Remedy, message_of
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.rows import RowErrors

DIALECT_KEYS = {
    "decimal": '`"."` or `","`: the decimal mark, where a number such as 1,234 leaves it open.',
    "encoding": 'The code page of text files that are not Unicode, such as `"cp1251"`.',
    "language": '`"uk"` or `"ru"`: whether "год" is an hour or a year.',
    "date_order": '`"dmy"` or `"mdy"`: whether 01/02/2025 is in February or in January.',
    "columns": 'Fields by header or by letter: `{ A = "name", Use = "demand_rate (/month)" }`. `""` leaves one unread.'
    " A letter prevails over a header.",
}
CASE_KEYS = DIALECT_KEYS | {"exchange": "The price of each other currency in the case's `currency`: `{ EUR = 50 }`."}
MAPS = ("limits", "columns", "exchange", "where", "defaults", "work_kinds", "task_kinds", "movement_kinds")
"""The settings whose inner keys are the user's own words."""
FILE_KEYS = {
    "file": "The file, from the folder of the case; or a list of files, such as one for each year.",
    "sheet": 'The sheet, a list of sheets, or `"*"` for every sheet that has the headers of the table.',
    "header_rows": "How many rows deep the header is; 0 if there is none.",
    "where": 'The rows to read: `{ Store = "North" }`, `{ Store = ["A", "B"] }` or `{ Store = { not = "C" } }`.'
    ' `"TECO"` also matches the status `TECO CNF`.',
    "repeats": '`"sum"` makes one row of the lines that have one name.',
    "join": 'Lists that add columns to the rows of the same name: `[{ file = "prices.csv" }]`.',
    "defaults": 'Values for blank cells: `{ mtbf = "10 years" }`.',
    "task_kinds": 'In a [list of tasks](tasks.md), what those with certain words are: `{ Service = "replacement" }`.',
}
HISTORY_KEYS = {
    "start": "The first day of the history; if absent, the first day of the first month or week in the file.",
    "end": "Its last day; if absent, the last day of the last month or week in the file, unless that has only begun.",
    "movement_kinds": 'What the codes of a ledger mean: `{ "261" = "issue", "262" = "return", "101" = "other" }`.',
}
PERIOD_KEYS = {
    "blanks": '`"zero"` or `"unobserved"`: what a blank means under a period of a history.',
    "period": 'The length of periods that are only numbered, such as `"1 month"`.',
}
"""For a history, in a file of its own or in that of the parts."""
LOG_KEYS = {
    "start": "The first day of the log; if absent, that of its first line.",
    "end": "Its last day; if absent, that of its last line.",
    "work_kinds": 'What your own words for work mean: `{ PM01 = "failure", PM02 = "planned", Painting = "other" }`.',
    "same_failure_within": 'The time within which further lines are about the same failure, such as `"3 days"`.',
}
LOG_FIELDS = ("equipment", "date", "work", "finding", "notification", "mode", "plan_number", "task")
"""The columns of a log."""
BASELINE = "An earlier result (.json, .xlsx or .csv), whose requirements, offers, or plan and calendar are kept."
HISTORY_FIELDS = ("date", "year", "issued", "movement")
"""The columns of a history, beside the name of the part."""
LIST_KEYS = ("file", "sheet", "header_rows", "where", "repeats")
"""The keys of a list that is joined."""
HEADER_ROWS_MAX = 20

SUMMING = Remedy("repeats", ("sum",))
MEANING_OF_BLANKS = Remedy("blanks", ("zero", "unobserved"))
_TIMES = ("same_failure_within", "period")
CHOICES: dict[str, Sequence[str | int]] = {
    "decimal": (".", ","),
    "language": ("en", "uk", "ru"),
    "date_order": DATE_ORDERS,
}


@dataclass(frozen=True)
class Dialect:
    """The settings that resolve what a file leaves open."""

    decimal: str | None = None
    encoding: str | None = None
    language: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def updated(self, given: Mapping[str, Any], fields: Collection[str], prefix: str = "") -> "Dialect":
        """With the settings that a case, or one of its tables, gives. `fields` are those that `columns` may name."""
        own = {key: given[key] for key in DIALECT_KEYS if key in given}
        if input_errors := [
            InputError(prefix + key, message) for key, message in _dialect_errors(own, [*fields, *AIDS])
        ]:
            raise CaseError(input_errors)
        return replace(self, **own)


def _dialect_errors(given: Mapping[str, object], fields: list[str]) -> RowErrors:
    for key, choices in CHOICES.items():
        if given.get(key, choices[0]) not in choices:
            yield key, none_of(given[key], key, choices)
    if not isinstance(given.get("encoding", ""), str):
        yield "encoding", Message('is not a name: write it like "cp1251"')
    columns = given.get("columns", {})
    if not isinstance(columns, dict) or not all(isinstance(value, str) for value in columns.values()):
        yield "columns", Message('is not a map of headers to fields: write it like {{ "Part no." = "name" }}')
        return
    for left, right in columns.items():
        if right and left not in fields and mapped_field(right)[0] not in fields:
            remedy = suggestion(
                left if nearest(left, fields) and not nearest(right, fields) else right, map(Key, fields)
            )
            yield (
                "columns",
                Message('neither "{left}" nor "{right}" is a field: {remedy}', left=left, right=right, remedy=remedy),
            )


@dataclass(frozen=True)
class Source:
    table: str
    path: Path
    dialect: Dialect = Dialect()
    sheets: tuple[str, ...] = ()
    header_rows: int | None = None
    where: Mapping[str, object] = field(default_factory=dict)
    sums_repeats: bool = False
    joins: tuple["Source", ...] = ()
    defaults: Mapping[str, object] = field(default_factory=dict)
    start: object = None
    end: object = None
    work_kinds: Mapping[str, object] = field(default_factory=dict)
    task_kinds: Mapping[str, object] = field(default_factory=dict)
    movement_kinds: Mapping[str, object] = field(default_factory=dict)
    times: Mapping[str, object] = field(default_factory=dict)
    """The settings that are spans of time, as they were typed."""
    blanks: str | None = None
    has_own_file: bool = True
    """False for a history that only gives dates, for the columns of the parts' own table."""
    more_paths: tuple[Path, ...] = ()
    """The files that go on where `path` ends."""

    def with_settings(self, given: Any, keys: Collection[str], fields: Collection[str], folder: Path) -> "Source":
        """The source that a case describes. What it does not say, such as the file of a second sheet, is this one's."""
        given = {"file": given} if isinstance(given, str) else given
        if input_errors := [InputError(f"{self.table}.{key}", message) for key, message in _source_errors(given, keys)]:
            raise CaseError(input_errors)
        file, *more = dict.fromkeys(map(str, as_list(given.get("file") or "")))
        base = Source(self.table, path_in(folder, file) if file else self.path, self.dialect)
        return replace(
            base,
            dialect=self.dialect.updated(given, fields, f"{self.table}."),
            sheets=tuple(map(str, as_list(given.get("sheet", [])))) or (() if file else self.sheets),
            header_rows=int(given["header_rows"]) if "header_rows" in given else None,
            where=given.get("where", {}),
            sums_repeats="repeats" in given,
            joins=tuple(base.with_settings(each, LIST_KEYS, fields, folder) for each in as_list(given.get("join", []))),
            defaults=given.get("defaults", {}),
            start=given.get("start"),
            end=given.get("end"),
            work_kinds=given.get("work_kinds", {}),
            task_kinds=given.get("task_kinds", {}),
            movement_kinds=given.get("movement_kinds", {}),
            times={key: given[key] for key in _TIMES if key in given},
            blanks=given.get("blanks"),
            more_paths=tuple(path_in(folder, each) for each in more),
        )

    def hours(self, key: str) -> float | None:
        """A setting that is a span of time. It needs its unit, as nobody means hours here."""
        if (given := self.times.get(key)) is None:
            return None
        numbers = Numbers("time", decimal=self.dialect.decimal, language=self.dialect.language)
        try:
            hours = Quantity("time").read(numbers.read(given))
            if hours and not numbers.typed_units and not isinstance(given, datetime.timedelta):
                raise bad_value('"{value}" has no unit: write it like "3 days" or "1 month"', value=given)
        except ValueError as error:
            raise refuse(f"{self.table}.{key}", message_of(error)) from None
        return hours

    def dates(self) -> tuple[datetime.date | None, datetime.date | None]:
        """The first and the last day of a history or a log, where the case gives them."""
        start, end = self._date("start"), self._date("end")
        if start and end and start > end:
            raise refuse(
                f"{self.table}.start",
                "{value} is after the end, {end}: swap them",
                value=start,
                end=end,
                asks=[Remedy("end", table=self.table)],
            )
        return start, end

    def _date(self, key: str) -> datetime.date | None:
        if (given := getattr(self, key)) is None:
            return None
        days = {day} if (day := serial_date(given)) else set(possible_dates(given).values())
        label = read_label(text_of(given))
        if not days and label and label.year:
            period = label.period(label.year)
            return period.first_day if key == "start" else period.last_day
        if len(days) != 1:
            raise refuse(f"{self.table}.{key}", '"{value}" is not a clear date: write it like 2025-12-31', value=given)
        return days.pop()


def path_in(folder: Path, file: str) -> Path:
    """The file that a case names, which may have been written on Windows."""
    return folder / file.replace("\\", "/").replace("\0", "")


def as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _source_errors(given: object, keys: Collection[str]) -> RowErrors:
    if not isinstance(given, dict):
        yield "file", missing('name the file, as in {{ file = "prices.csv" }}')
        return
    known = [*keys, *DIALECT_KEYS]
    for key in given:
        if key not in known:
            yield key, Message("is not a known key here: {remedy}", code="unknown", remedy=suggestion(key, known))
    if isinstance(depth := given.get("header_rows", 1), bool) or depth not in range(HEADER_ROWS_MAX + 1):
        message = Message("is not a number of rows: give 0 for no header, or up to {most}", most=HEADER_ROWS_MAX)
        yield "header_rows", message
    if str(given.get("repeats", "sum")).strip().casefold() != "sum":
        message = Message('"{value}" is not known: use "sum", or remove it', code="unknown", value=given["repeats"])
        yield "repeats", message
    if given.get("blanks", MEANING_OF_BLANKS.choices[0]) not in MEANING_OF_BLANKS.choices:
        yield "blanks", none_of(given["blanks"], "blanks", MEANING_OF_BLANKS.choices)
    maps = {"where": '{ Store = "North" }', "defaults": "{ installed = 1 }", "work_kinds": '{ PM01 = "check" }'}
    maps |= {"movement_kinds": '{ "261" = "issue" }', "task_kinds": '{ Service = "replacement" }'}
    for key, example in maps.items():
        if not isinstance(given.get(key, {}), dict):
            yield key, Message("is not a map of columns to values: write it like {example}", example=example)
