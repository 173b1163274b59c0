"""Makes a case's tables from its files: read, sum, join, take the history, and fill the blanks."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from relnorm.reading.account import Derivation, Reason, places
from relnorm.reading.files.grid import Grid, Value
from relnorm.reading.notation.cells import Numbers, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.names import comparable
from relnorm.reading.notation.spellings import CYCLE, LEAD_TIME, Export, dimension_of, is_list
from relnorm.reading.sources import Source, as_list
from relnorm.reading.table import Table, is_given
from relnorm.reading.table_reader import CURRENCY_OF, Reader
from relnorm.reading.values import word_of
from relnorm.records.joins import join, settle_orders
from relnorm.records.plant.assets import KEYS, name_by_mode, order_of_joining, read_finest_names
from relnorm.records.plant.plants import headers_of_export
from relnorm.records.plant.readings import assets_read, give_rows
from relnorm.records.plant.task_lists import DEFAULTS_OF_LINES, Surroundings, TaskLine, fold_tasks, has_use_for
from relnorm.records.repeats import sum_repeats
from relnorm.records.stores import Mixtures, export_of_list, is_min_max, says_min_max
from relnorm.records.supersession import SUCCESSOR, Families, add_unlisted, families_in, merge_families
from relnorm.records.system.breakdowns import (
    BreakdownLine,
    Codes,
    add_named_groups,
    build_tree,
    headers_of_breakdown,
    is_breakdown,
    read_words,
    takes_default,
)
from relnorm_formulations.allocation.system_checks import MEMBER_FIGURES
from relnorm_formulations.errors import CaseError, InputError, refuse, suggestion
from relnorm_formulations.messages import Key, Message, message_of
from relnorm_formulations.schema.name_lists import split, unquoted
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rates import DEMAND_FIELDS
from relnorm_formulations.schema.rows import Row

if TYPE_CHECKING:
    from relnorm.records.demand.histories import TakenHistory

_WAYS_TO_A_RATE = frozenset([*DEMAND_FIELDS, "observed_demand", "forecast_rate"])
_REFERENCES = (
    "parent",
    "subsystem",
    "part",
    "site",
    "fleet",
    "stage",
    "predecessors",
    "needs",
    "lamp_type",
    "outage",
    "class",
    SUCCESSOR,
)
"""The fields by which one row names another."""


@dataclass
class Assembly:
    problem: type[Problem]
    given: dict[str, Any]
    """The case's settings, and the rows that stand in the case itself."""
    reader: Reader
    history: Source | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    taken_history: "TakenHistory | None" = None
    lists: dict[str, list[Table]] = field(default_factory=dict)
    """Those that are joined to each table."""
    mixtures: Mixtures = field(default_factory=Mixtures)
    unread: Collection[str] = ()
    """The tables whose files could not be read."""
    input_errors: list[InputError] = field(default_factory=list)
    """Those that leave a table readable."""
    is_drafted: bool = False

    def __post_init__(self) -> None:
        self.is_store = self.problem.kind == Kind.KIT and "holding_rate" in self.given

    def _has_parts(self, table: str) -> bool:
        return self.problem.kind == Kind.KIT and table == self.problem.main

    def _has_subsystems(self, table: str) -> bool:
        return self.problem.kind == Kind.ALLOCATION and table == self.problem.main

    def read(self, source: Source, grids: list[Grid] | None = None) -> None:
        """The first step, for each table in a file."""
        record, account = self.problem.tables()[source.table], self.reader.account
        table = self._read_file(source, record, set(), grids)
        if CYCLE in table.fields:
            read_finest_names(table)
        if is_breakdown(table):
            build_tree(table, account)
        if source.sums_repeats and CYCLE in table.fields:
            raise refuse(f"{table.name}.repeats", "is not for a list of tasks: remove it", code="unused")
        if source.task_kinds and CYCLE not in table.fields:
            message = Message('is only for a list of tasks, with a column read as "cycle": remove it', code="unused")
            raise refuse(f"{table.name}.task_kinds", message)
        if source.sums_repeats:
            self._fill_blanks(table, source, table.fields.keys() & {"installed"})  # to count in the sum
            sum_repeats(table, record, account, is_own=True, has_demand=self.is_store and bool(self.history))
        if "asset" in record.model_fields:
            name_by_mode(table)
        known = {*table.fields, "observed_demand"} if table.periods else set(table.fields)
        lists = self.lists[source.table] = []
        for joined in source.joins:
            lists.append(other := self._read_file(joined, record, known, joined_to=table))
            if is_breakdown(table):
                Codes(table, account).name_lines(other)
            if joined.sums_repeats:
                sum_repeats(other, record, account, is_own=False)
            known |= other.fields.keys()
        add_unlisted(table, lists)
        for other in sorted(lists, key=order_of_joining):
            join(table, other, record, account)
        self.tables[source.table], self.sources[source.table] = table, source

    @property
    def _is_of_a_fleet(self) -> bool:
        return bool({"sites", "hours_per_day"} & self.given.keys())

    def _read_file(
        self,
        source: Source,
        record: type[Row],
        known: set[str],
        grids: list[Grid] | None = None,
        joined_to: Table | None = None,
    ) -> Table:
        def settle(name: str, beside: set[str]) -> str | None:
            if name in ("on_order", SUCCESSOR, *KEYS):  # several lists may give these
                return name
            if name in ("wbs", "code") and headers.export == Export.BREAKDOWN:
                return name
            if name == "parent" and self.problem.kind == Kind.KIT:
                return name if self._is_of_a_fleet else None
            others = beside | known
            if self.history:
                others.add("observed_demand")
            others.discard(name)
            if name == LEAD_TIME:
                return self.problem.lead_time_field(self.given, others)
            if name == "resupply_time" and self.problem.kind == Kind.KIT:
                is_replenished = others & {"delivery_time", "replenish_period"}
                return name if self.problem.lead_time_field(self.given, others) and not is_replenished else None
            is_stated_otherwise = name in _WAYS_TO_A_RATE and others & (_WAYS_TO_A_RATE | {"reliability"})
            return None if is_stated_otherwise or (name in known and name not in record.identity) else name

        features = _names_in(self.given.get("features"))
        if self.history and not self.history.has_own_file:
            source = replace(source, times={**source.times, **self.history.times})
        mapped, has_parts = source.dialect.columns, self._has_parts(source.table)
        self.is_store |= has_parts and is_min_max(source.defaults.get("strategy"))
        export = Export.STORE if has_parts and self.is_store else None
        headers = Headers(record, mapped, features, export)
        grids = grids or self.reader.library.choose(source, headers)
        if has_parts:
            self.is_store = self.is_store or says_min_max(grids[0], headers)
            export = Export.STORE if self.is_store else None
            export = export_of_list(grids[0], mapped, self.is_store) if joined_to is not None else export
        if export != headers.export:
            headers = Headers(record, mapped, features, export)
        if has_parts and self._is_of_a_fleet and not export:
            headers = Headers(record, mapped, features, Export.FLEET)
        elif self.problem.takes_log():
            headers = headers_of_export(source.table, grids[0], mapped, joined_to) or headers
        elif joined_to is not None and is_breakdown(joined_to):
            headers = Headers(BreakdownLine, mapped, features, Export.BREAKDOWN)
        elif joined_to is None and self._has_subsystems(source.table):
            headers = headers_of_breakdown(grids[0], mapped, features, self.is_drafted) or headers
        table = self.reader.read(source, headers, settle, grids)
        if export:
            self.mixtures.note(table, range(len(table)))
        return table

    def finish(self, name: str) -> list[dict[str, Value]]:
        """The second step, once every file is read. Returns the table's rows."""
        table, source = self.tables[name], self.sources.get(name)
        issues = None
        if name == self.problem.main and self.history and self.history.has_own_file:
            from relnorm.records.demand.histories import read_history_file

            issues = read_history_file(table, self.history, self.reader, Export.STORE if self.is_store else None)
        if source:
            self._drop_headings(table, source, issues)
        if is_breakdown(table):
            table.fields["parent"] = list(map(Codes(table, self.reader.account).name_of, table.column("parent")))
            self.input_errors += read_words(table, _groups_in(table), self.reader.account)
        elif source and self._has_subsystems(name):
            add_named_groups(table, self.reader.account)
        matches = self._merge_numbers(table, issues) if self._has_parts(name) and len(table) else []
        if name == self.problem.main and len(table) and (self.history or table.periods):
            self._take_history(table, issues, matches, source)
        elif name == self.problem.main and self.problem.takes_history() and source:
            self._check_unread_history(table, source)
        if source and CYCLE in table.fields:
            self._fold_tasks(table, source)
        elif source:
            self._fill_blanks(table, source, source.defaults)
        if source:
            self._note_conversions(table)
        if name == "readings":
            give_rows(table, self.given.get("units"), self.reader.account)
        return table.records()

    def _fold_tasks(self, table: Table, source: Source) -> None:
        self._fill_blanks(table, source, DEFAULTS_OF_LINES)
        readings, outages = self.tables.get("readings"), self.tables.get("outages")
        case = Surroundings(
            source.task_kinds,
            list(map(text_of, outages.column("name"))) if outages else [],
            assets_read(readings, table) if readings else None if "readings" in self.unread else (),
            "check_intervals" in self.given,
            source.defaults,
        )
        fold_tasks(table, case, self.reader.account)
        self._fill_blanks(table, source, source.defaults.keys() - DEFAULTS_OF_LINES)

    def _merge_numbers(self, table: Table, issues: Table | None) -> Families:
        """Leave one row for each part and its superseded numbers. Returns the rows of the history for each."""
        account, families, matches = self.reader.account, families_in(table), Families()
        if issues is not None and self.history and not table.periods:
            from relnorm.records.demand.histories import lines_of_demand

            own = lines_of_demand(table, issues, self.history, account)
            matches = [[line for row in family for line in own[row]] for family in families]
            if self.is_store or "movement" in issues.fields:
                self.mixtures.note(issues, (line for lines in own for line in lines))
        if self.mixtures.met and "name" in table.fields:
            self.mixtures.report([list(map(table.label, family)) for family in families], account)
        merge_families(table, families, account)
        settle_orders(table, self.lists.get(table.name, []))
        return matches

    def _take_history(self, table: Table, issues: Table | None, matches: Families, source: Source | None) -> None:
        from relnorm.records.demand import histories, history_columns

        account = self.reader.account
        if self.history and self.history.movement_kinds and (issues is None or issues.periods):
            raise refuse(
                "history.movement_kinds", "is for a file with a line for each movement: remove it", code="unused"
            )
        if issues is not None and self.history and not table.periods:
            if source:
                self._check_keys_of_periods(source)
            history = histories.history_in_file(issues, matches, self.history, account)
        elif issues is None and table.periods and source:
            own_rows = [[row] for row in range(len(table))]
            history = history_columns.by_columns(table, own_rows, self._of_own_columns(source), account)
        else:
            history_columns.check_numbered_columns(table)
            why = Message("has none in its columns: name its file")
            if table.periods:
                why = Message("has a history in its own columns too: keep one")
            raise refuse("history", "is given, and the table of parts {why}", why=why)
        defaults = source.defaults if source else {}
        has_default_rate = bool(defaults.keys() & _WAYS_TO_A_RATE)
        self.taken_history = histories.put_in_rows(table, history, has_default_rate, self.is_store, account)

    def _of_own_columns(self, source: Source) -> Source:
        """What the case says of a history in the parts' own table, beside their file or under `history`."""
        if not (history := self.history):
            return source
        return replace(history, blanks=history.blanks or source.blanks, times={**source.times, **history.times})

    def _check_unread_history(self, table: Table, source: Source) -> None:
        self._check_keys_of_periods(source)
        if not (table.fields.keys() | source.defaults.keys()) & (_WAYS_TO_A_RATE | {"damage_probability"}):
            from relnorm.records.demand.history_columns import check_numbered_columns

            check_numbered_columns(table)

    def _check_keys_of_periods(self, source: Source) -> None:
        if keys := [*source.times, *(["blanks"] if source.blanks else [])]:
            message = Message(
                "is for a file with a column for each period, and this one has none: remove it", code="unused"
            )
            raise CaseError([InputError(f"{source.table}.{key}", message) for key in keys])

    def _drop_headings(self, table: Table, source: Source, issues: Table | None) -> None:
        """A name alone, in a table of figures, is a heading or a note, unless something gives it a meaning."""
        record, account = self.problem.tables()[table.name], self.reader.account
        fields = record.model_fields
        figures = {
            each.field for each in table.file_columns if each.field in fields and dimension_of(record, each.field)
        }
        if source.defaults:  # they may make a whole row of a name
            stated = set(source.defaults)
            if stated & _WAYS_TO_A_RATE:
                stated |= _WAYS_TO_A_RATE
            figures = {name for name in figures - stated if not isinstance(fields[name].default, int | float)}
        lone = list(_lone_names(table)) if figures and "name" in table.fields else []
        if not lone:
            return
        named = self._names_referred_to() | set(map(comparable, issues.fields.get("name", []) if issues else []))
        lone = [row for row in lone if comparable(table.fields["name"][row]) not in named]
        if lone and self.problem.name_is_enough(table.name, self.given):
            if table.name == self.problem.main:
                account.warn("name_alone_kept", place=places(table.source_lines(lone)))
        elif 0 < len(lone) < len(table):
            lines, gone = table.source_lines(lone), set(lone)
            names = [table.fields["name"][row] for row in lone]
            account.warn("headings_skipped", place=places(lines), names=names)
            for line in lines:
                line.skip(Reason.HEADING)
            account.drop_derivations(table.name, names)
            table.keep([row for row in range(len(table)) if row not in gone])

    def _names_referred_to(self) -> set[object]:
        cells = [self.given.get("paths")]
        for name in self.problem.tables():
            if name in self.tables:
                cells += [cell for key in _REFERENCES for cell in self.tables[name].fields.get(key, [])]
            elif isinstance(rows := self.given.get(name), list):
                cells += [row.get(key) for row in rows if isinstance(row, dict) for key in _REFERENCES]
        names = [name for cell in cells for name in (cell, *_names_in(cell, ",;|"))]
        return {comparable(name) for name in names if isinstance(name, str)}

    def _fill_blanks(self, table: Table, source: Source, fields: Collection[str]) -> None:
        record = TaskLine if CYCLE in table.fields else self.problem.tables()[table.name]
        for name, stated in source.defaults.items():
            if name not in fields:
                continue
            value = self._default(table, source, record, name, stated)
            ways = [own for key, own in table.fields.items() if key == name or {key, name} <= _WAYS_TO_A_RATE]
            rows = [row for row in range(len(table)) if not any(is_given(own[row]) for own in ways)]
            if self.problem.kind == Kind.ALLOCATION and name in (*MEMBER_FIGURES, *_WAYS_TO_A_RATE):
                groups = _groups_in(table)
                rows = [row for row in rows if row not in groups]
            if self._has_subsystems(table.name):
                rows = [row for row in rows if takes_default(table, row, name)]
            if CYCLE in table.aids:
                rows = [row for row in rows if has_use_for(table, row, name)]
            for row in rows:
                table.column(name)[row] = value
            if rows:
                names = list(dict.fromkeys(map(table.label, rows)))
                self.reader.account.assume(
                    "default_stated", field=name, value=str(stated), names=names, asks=[table.ask(f"defaults.{name}")]
                )

    def _default(self, table: Table, source: Source, record: type[Row], name: str, stated: object) -> Value:
        key = f"{table.name}.defaults.{name}"
        if name not in record.model_fields:
            raise refuse(
                key, "is no field of this table: {remedy}", remedy=suggestion(name, map(Key, record.model_fields))
            )
        if not (quantity := record.scale_of(name)):
            return word_of(name, record, stated)
        columns = [column for each in table.sections if (column := each.column_of(name))]
        units = [each.unit for each in columns if each.unit.factor * self.reader.exchange.rate(each.unit.currency) != 1]
        if units and type(stated) in (int, float) and stated and quantity.dimension != "fraction":
            unit = units[0].text
            raise refuse(
                key, 'may or may not be in "{text}", as its column is: write it as text, with its unit', text=unit
            )
        dialect, dimension = source.dialect, dimension_of(record, name) or ""
        numbers = Numbers(dimension, decimal=dialect.decimal, language=dialect.language, exchange=self.reader.exchange)
        value = numbers.read_list(stated) if is_list(record, name) else numbers.read(stated)
        try:
            for each in as_list(value):
                quantity.read(each)
        except ValueError as error:
            raise refuse(key, message_of(error)) from None
        return value

    def _note_conversions(self, table: Table) -> None:
        exchange, account = self.reader.exchange, self.reader.account
        is_ordered = "order_currency" in self.problem.tables()[table.name].model_fields
        for name, values in list(table.fields.items()):
            for row, currency in enumerate(table.aids.get(CURRENCY_OF + name, [])):
                if currency and type(values[row]) is float and exchange.rate(currency) != 1:
                    lines, rate = [table.line_of(row, name)], exchange.rate(currency)
                    label, how = table.label(row), {"currency": currency, "rate": rate}
                    account.derivations.append(Derivation(table.name, label, (name,), "exchange", lines, how))
                    if is_ordered and name == "unit_cost":
                        table.column("order_currency")[row], table.column("exchange_rate")[row] = currency, rate


def _groups_in(table: Table) -> dict[int, list[int]]:
    """The members of each row that some other row has as its parent, by name or else by code."""
    row_of = {text_of(cell): row for key in ("code", "name") for row, cell in enumerate(table.fields.get(key, []))}
    groups: dict[int, list[int]] = {}
    for row, cell in enumerate(table.fields.get("parent", [])):
        for name in {text_of(cell), *_names_in(cell)} - {""}:
            if name in row_of:
                groups.setdefault(row_of[name], []).append(row)
    return groups


def _lone_names(table: Table) -> Iterator[int]:
    """The rows that have one cell in the file, and found nothing in any joined list."""
    for row, line in enumerate(table.lines):
        if line.has_one_cell and is_given(table.fields["name"][row]):
            is_alone = all(each.has_one_cell for each in table.source_lines([row]))
            if is_alone and all(line in unmatched.lines for unmatched in table.unmatched):
                yield row


def _names_in(value: object, separators: str = ";|") -> list[str]:
    """The names in a list, in a list of lists, or in a cell's text."""
    if isinstance(value, list):
        return [name for each in value for name in _names_in(each, separators)]
    if not isinstance(value, str):
        return []
    return list(map(unquoted, split(value, separators)))
