"""What a user should know about the inputs of a problem: the doubts that its reading leaves, and what was assumed."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path

from relnorm.casefiles.plausibility import implausible
from relnorm.reading.account import Account, Reason, Section, ask_fields
from relnorm.reading.codes import has_word, heads_codes
from relnorm.reading.earlier_results import is_result_label
from relnorm.reading.notation.cells import Numbers, is_number
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.names import comparable
from relnorm.reading.notation.spellings import meant_field
from relnorm.reading.notation.words import normal
from relnorm.reading.sources import as_list
from relnorm.records.origin import Origin, origin_of
from relnorm.records.system.breakdowns import fields_unread
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_formulations.arrays import grouped
from relnorm_formulations.messages import Key, Message, Note, Remedy, joined
from relnorm_formulations.schema.problem import Default, Kind, Problem
from relnorm_formulations.schema.rates import RATE_FIELDS
from relnorm_formulations.schema.rows import Row, fields_given

_SETTINGS_IN_ROWS = ("systems", "horizon", "target", "budget", "deadline", "mission_time", "operating_time", "interval")
_OF_ALL_SYSTEMS = re.compile(r"\b(?:all|fleet|whole|overall|total|парк\w*|[ув]с[іе]х|[ув]с[ье]о?го)\b")
_TITLES_COMPARED = 50


def review(problem: Problem, replaces_design: bool = False) -> Account:
    """The account of the problem's files, with what the problem as a whole adds to it."""
    origin = origin_of(problem)
    account = Account().extended(origin.account) if origin else Account()
    defaults = _merged(problem.defaults_taken())
    account.assumptions += [*_assumptions(problem, defaults, account), *problem.assumed()]
    account.assumptions = _said_once(account)
    if problem.takes_history() and not (origin and origin.past):
        beside = (part for part in problem.rows if part.given("forecast_rate"))
        if names := [part.name for part in beside if part.given("observed_demand", *RATE_FIELDS)]:
            account.assume("forecast_prevails", names=names)
    account.warnings += [*problem.contradictions(), *implausible(problem)]
    account.warnings += [
        Note(
            "free_job" if each.field in ("check_cost", "inspection_cost") else "free_by_default",
            field=each.field,
            names=each.names,
            asks=_ask_defaults(each.table, [each.field], account),
        )
        for each in defaults
        if each.makes_free
    ]
    for name, record in problem.tables().items():
        if getattr(problem, name):
            own = [default for default in defaults if (default.table or problem.main) == name]
            account.warnings += _TableReview(problem, name, record, own, origin).warnings(replaces_design)
    account.warnings += _unread_figures(account)
    paths = {section.grid.path for section in account.sections}
    for notes in (account.warnings, account.assumptions):
        notes[:] = [_without_folders(note, paths) for note in notes]
    return account


def _ask_defaults(table: str, fields: Iterable[str], account: Account) -> list[Remedy]:
    """Only a table in a file has defaults."""
    sections = [each for each in account.sections if each.table == table]
    return [each.ask(f"defaults.{field}") for each in sections[:1] for field in fields]


def _without_folders(note: Note, paths: set[Path]) -> Note:
    """A report is passed on, and where its inputs were kept is none of its reader's business."""
    for path in paths:
        note = note.edited(methodcaller("replace", str(path), path.name))
    return note


def _earlier_results(account: Account) -> set[Path]:
    return {section.grid.path for section in account.sections if section.is_result}


def _unread_figures(account: Account) -> list[Note]:
    """The columns of figures, in any file, that nothing has been said of. Those of a result were carried into it."""
    results = _earlier_results(account)
    values = [value for note in account.warnings for value in note.values.values()]
    named = {each for value in values for each in as_list(value) if type(each) is str}
    titles: dict[str, dict[str, None]] = {}
    for section in account.sections:
        for column in section.columns if section.grid.path not in results else []:
            title = column.title_or_letter
            if column.has_figures and title not in named and _could_matter(title, section.table):
                titles.setdefault(section.table, {})[title] = None
    return [
        Note(
            "figures_unread",
            table=table,
            columns=list(own),
            asks=ask_fields((each for each in account.sections if each.table == table), titles=own),
        )
        for table, own in titles.items()
    ]


def _could_matter(title: str, table: str) -> bool:
    """A history's money is no demand, and a log's hours of work and costs say nothing of a life."""
    return has_word(title, "life_word") if table == "log" else table != "history" or not has_word(title, "money_word")


def _merged(defaults: Iterator[Default]) -> list[Default]:
    found: dict[tuple[str, str, bool], Default] = {}
    for default in defaults:
        earlier = found.get(key := (default.table, default.field, default.makes_free))
        found[key] = default._replace(names=[*earlier.names, *default.names]) if earlier else default
    return list(found.values())


def _value_of(problem: Problem, default: Default) -> float | None:
    record = problem.tables()[default.table] if default.table else type(problem)
    value = record.model_fields[default.field].default
    return None if value == [] else value


def _header_of(field: str, table: str | None, account: Account) -> str | Message:
    """A column by the user's own header, or by its key where no file has it."""
    columns = (each.column_of(field) for each in account.sections if table in (None, each.table))
    title = next((column.title for column in columns if column and column.title), field)
    return Key(field) if title == field else Note("quoted_header", names=[title])


def _said_once(account: Account) -> list[Note]:
    """Assumptions that say one thing of several columns, or of several kinds of work, become one sentence."""
    alike: dict[object, list[Note]] = {}
    for number, note in enumerate(account.assumptions):
        is_merged = note.code in ("bare_time", "bare_rate", "work_read_as", "default_stated")
        rows = tuple(note.values["names"]) if note.code == "default_stated" else ()
        alike.setdefault((note.code, rows) if is_merged else number, []).append(note)
    return [_as_one(notes, account).asking(each for note in notes for each in note.asks) for notes in alike.values()]


def _as_one(notes: list[Note], account: Account) -> Note:
    first, values = notes[0], [note.values for note in notes]
    if first.code == "default_stated":
        stated = joined(joined([_header_of(each["field"], None, account), each["value"]], " = ") for each in values)
        return Note("defaults_stated", values=stated, names=values[0]["names"], fields=[e["field"] for e in values])
    if len(notes) == 1:
        return first
    if first.code == "work_read_as":
        return Note("works_read_as", kinds=joined((Note("words_for_work", **each) for each in values), "; "))
    return Note(f"{first.code}s", columns=[each["header"] for each in values])


def _assumptions(problem: Problem, defaults: list[Default], account: Account) -> Iterator[Note]:
    """One statement for all the defaults that the same rows take."""
    alike: dict[tuple[str, tuple[str, ...]], dict[str, Message]] = {}
    for default in defaults:
        if (value := _value_of(problem, default)) is None:
            yield Note(f"default_{default.field}", names=default.names)
        else:
            stated = joined([_header_of(default.field, default.table, account), f"{value:g}"], " = ")
            alike.setdefault((default.table, tuple(default.names)), {})[default.field] = stated
    for (table, names), by_field in alike.items():
        values, asks = joined(by_field.values()), _ask_defaults(table, by_field, account)
        if not table:
            yield Note("default_setting", values=values, asks=map(Remedy, by_field))
        elif len(names) == len(getattr(problem, table)):
            yield Note("default_column", table=table, values=values, asks=asks)
        else:
            yield Note("default_cells", names=list(names), values=values, fields=list(by_field), asks=asks)


@dataclass
class _TableReview:
    problem: Problem
    name: str
    record: type[Row]
    defaults: list[Default]
    origin: Origin | None

    def __post_init__(self) -> None:
        self.rows: list[Row] = getattr(self.problem, self.name)
        self.table = self.origin.tables.get(self.name) if self.origin else None
        every_section = self.origin.account.sections if self.origin and self.table else []
        self.sections: list[Section] = [section for section in every_section if section.table == self.name]

    def warnings(self, replaces_design: bool) -> Iterator[Note]:
        unknown = self._unknown_columns()
        given = fields_given(self.rows) if unknown else set()
        fields, settings, doubtful = tuple(self.record.model_fields), Headers(type(self.problem), {}), []
        of_a_breakdown = fields_unread(self.sections, unknown) if self.record is Subsystem else {}
        for title, has_numbers in unknown.items():
            if has_numbers and (setting := settings.match(title)) and setting.field in _SETTINGS_IN_ROWS:
                yield from self._setting_in_column(title, setting.field)
            elif (meant := of_a_breakdown.get(title)) or (
                (meant := meant_field(title, fields, given)) and (has_numbers or not self.record.scale_of(meant))
            ):
                yield self._misspelt(title, meant)
            elif not self.sections and self._is_stray_key(title, has_numbers):
                yield Note("key_unknown", table=self.name, column=title, asks=[Remedy(f'columns."{title}"', ("",))])
            elif has_numbers and self.sections:
                doubtful.append(title)
        if doubtful and (taken := [each.field for each in self.defaults if each.table and not each.makes_free]):
            fields = tuple(dict.fromkeys(taken))
            asks = ask_fields(self.sections, *fields, titles=doubtful)
            yield Note("numbers_unread", table=self.name, columns=doubtful, fields=list(fields), asks=asks)
        else:
            yield from self._look_alikes(doubtful)
        yield from self._counts_for_all_systems()
        yield from self._spellings_of_one_name()
        yield from self._blank_counts()
        yield from self._unmatched()
        if replaces_design and self._has_quantity_for_a_count():
            asks = [each.ask_field(own, "installed") for each in self.sections if (own := each.column_of("quantity"))]
            yield Note("quantity_ignored", asks=asks)

    def _misspelt(self, title: str, meant: str) -> Note:
        asks = ask_fields(self.sections, meant, titles=[title])
        return Note("misspelt_column", table=self.name, column=title, field=meant, asks=asks)

    def _is_stray_key(self, key: str, has_numbers: bool) -> bool:
        """A key that was typed into a case was meant to count. A program's rows may well have other text too."""
        if heads_codes(key) or (has_word(key, "describing_word") and not has_numbers):
            return False
        return has_numbers or bool(self.origin and self.origin.path)

    def _unknown_columns(self) -> dict[str, bool]:
        """The headers that name nothing, and whether there are numbers under each."""
        features = set(getattr(self.problem, "features", ()))
        if self.sections:
            columns = [column for section in self.sections for column in section.columns]
            unread = [column for column in columns if column.reason in (Reason.UNKNOWN, Reason.NO_HEADER)]
            return {column.title_or_letter: column.has_numbers for column in unread if column.cells or column.texts}
        extras: dict[str, bool] = {}
        for row in self.rows:
            for key, value in (row.model_extra or {}).items():
                extras[key] = extras.get(key) or is_number(value)
        is_result = "risk_share" in extras
        features |= {key for key, field in self.origin.dialect.columns.items() if not field} if self.origin else set()
        return {
            key: own for key, own in extras.items() if key not in features and not (is_result and is_result_label(key))
        }

    def _setting_in_column(self, title: str, setting: str) -> Iterator[Note]:
        numbers, stated = Numbers("number", decimal="."), getattr(self.problem, setting)
        cells = {str((row.model_extra or {}).get(title, "")).replace(",", ".") for row in self.rows} - {""}
        if any(numbers.read(cell) != stated for cell in cells):
            yield Note("setting_in_column", table=self.name, column=title, field=setting)

    def _look_alikes(self, titles: list[str]) -> Iterator[Note]:
        """An unread "Spare price" may be meant for a field that no row gives."""
        if not titles:
            return
        headers = Headers(self.record, {})
        absent = [name for name in self.record.model_fields if self.record.scale_of(name)]
        absent = [name for name in absent if not any(row.given(name) for row in self.rows)]
        for title in titles[:_TITLES_COMPARED]:
            if meant := next((name for name in absent if headers.mentions(title, name)), None):
                yield self._misspelt(title, meant)

    def _counts_for_all_systems(self) -> Iterator[Note]:
        for section in self.sections:
            column, systems = section.column_of("installed"), getattr(self.problem, "systems", 1)
            if column and systems > 1 and _OF_ALL_SYSTEMS.search(normal(column.title)):
                yield Note("count_of_all_systems", header=column.title, count=systems, remedy=Remedy("systems", (1,)))

    def _spellings_of_one_name(self) -> Iterator[Note]:
        """Components make a subsystem by naming it, so "Pump" and "pump" would be two of them."""
        if self.name == self.problem.main and "subsystem" in self.record.identity:
            spellings = grouped(dict.fromkeys(str(row.key[0]) for row in self.rows), comparable)
            if names := [name for own in spellings.values() if len(own) > 1 for name in own]:
                yield Note("names_nearly_equal", names=names)

    def _blank_counts(self) -> Iterator[Note]:
        """Among counts, a blank is more often a cell that was once merged than a 1."""
        results = _earlier_results(self.origin.account) if self.origin else set()
        sections = [each for each in self.sections if each.grid.path not in results]
        joins = self.table.unmatched if self.table else []
        unmatched = {field for join in joins if join.lines for field in join.fields}
        for default in self.defaults:
            has_column = default.table and any(each.column_of(default.field) for each in sections)
            if has_column and _value_of(self.problem, default) == 1 and default.field not in unmatched:
                yield Note("blank_count", names=default.names, asks=[sections[0].ask(f"defaults.{default.field}")])

    def _unmatched(self) -> Iterator[Note]:
        """Rows that found no line in a joined list, and have none of its figures from elsewhere."""
        if not self.table or len(self.table) != len(self.rows):
            return
        for place, fields, lines in self.table.unmatched:
            wanted = set(fields)
            if wanted & {"failure_rate", "mtbf"}:
                wanted |= {"failure_rate", "mtbf", "observed_demand"}
            pairs = zip(self.rows, self.table.lines, strict=True)
            if fields and (names := [row.label for row, line in pairs if line in lines and not row.given(*wanted)]):
                yield Note(
                    "rows_unmatched",
                    place=place,
                    names=names,
                    fields=fields,
                    asks=[self.table.ask(f"defaults.{each}") for each in fields],
                )

    def _has_quantity_for_a_count(self) -> bool:
        if self.problem.kind != Kind.KIT or self.name != "parts" or any(s.is_result for s in self.sections):
            return False
        parts = self.problem.rows
        is_counted = any(part.given("installed") or part.fleet_rate is not None for part in parts)
        return not is_counted and any(part.quantity is not None and not part.pinned for part in parts)
