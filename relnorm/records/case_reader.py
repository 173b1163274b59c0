"""From the keys of a case to a problem: reads each table that is in a file, and gathers every error on the way."""

import contextlib
import datetime
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from pydantic import ValidationError

from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.cells import Numbers, text_of
from relnorm.reading.notation.headers import CENSORED, Headers
from relnorm.reading.notation.money import Exchange, currency_in
from relnorm.reading.notation.words import normal
from relnorm.reading.sheets import is_result_sheet, sheet_named
from relnorm.reading.sources import (
    CASE_KEYS,
    FILE_KEYS,
    HISTORY_FIELDS,
    HISTORY_KEYS,
    LOG_FIELDS,
    LOG_KEYS,
    PERIOD_KEYS,
    Dialect,
    Source,
)
from relnorm.reading.table import are_records, table_of_rows
from relnorm.reading.table_reader import Reader
from relnorm.reading.values import read_typed
from relnorm.records.assembly import Assembly
from relnorm.records.origin import Origin
from relnorm.records.plant.task_lists import LINE_FIELDS
from relnorm.records.supersession import has_successors
from relnorm.records.system.breakdowns import BREAKDOWN_FIELDS, Codes, is_breakdown
from relnorm.records.system.indexes import note_unread_sheets
from relnorm_formulations.errors import CaseError, InputError, missing, nearest, refuse, unknown
from relnorm_formulations.messages import Key, Message, Place, Remedy, message_of
from relnorm_formulations.schema.dates import as_date
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.problem import ROWS_MAX, Kind, Problem, Purpose
from relnorm_formulations.schema.units import YEAR
from relnorm_formulations.schema.validation import MISSPELT_LIKENESS, records

if TYPE_CHECKING:
    from relnorm.records.demand.histories import TakenHistory
    from relnorm_formulations.kit.problem import KitProblem

_EXCHANGE_RATE = Quantity("number", above=True)
_SHEET_LIKENESS = 0.8
"""How alike, from 0 to 1, the names of an unread sheet and an absent table must be to suspect a misspelling."""
_KEYS_OF_RECORDS = [key for key in FILE_KEYS if key not in ("join", "defaults", "repeats", "task_kinds")]
"""What a history and a log share with the file of a table."""
_ANY_FILE = "*"
_FROM_LIVES = ("type", "failure_rate", "weibull_shape", "weibull_scale")


def close(reader: Reader, origin: Origin) -> None:
    """Complete the account of the reading, and let the cells go."""
    origin.files += reader.library.paths
    reader.library.close(reader.account)
    for table in origin.tables.values():
        table.forget_values()


@dataclass
class CaseReader:
    problem: type[Problem]
    given: dict[str, Any]
    """The keys of the case. Each table's file is replaced here by its rows."""
    origin: Origin
    reader: Reader
    sheets: list[Grid] = field(default_factory=list)
    """Of a case in a workbook, those that no table has taken yet."""
    input_errors: list[InputError] = field(default_factory=list)
    checks_columns: bool = True
    """Whether to warn of an entry of `columns` that speaks of no column."""

    def __post_init__(self) -> None:
        self.fields = [key for row in self.problem.tables().values() for key in row.model_fields]
        if self.problem.takes_history():
            self.fields += HISTORY_FIELDS
        if self.problem.takes_log():
            self.fields += [*LOG_FIELDS, *LINE_FIELDS, CENSORED]
        if self.problem.kind == Kind.ALLOCATION:
            self.fields += BREAKDOWN_FIELDS
        self.origin.reading_keys = {key: self.given.pop(key) for key in CASE_KEYS if key in self.given}
        self._case_path = self.origin.path or Path()
        self._unread: set[str] = set()
        """The tables whose files could not be read, and `_ANY_FILE` if it is not known how to read one."""
        self._before_pins: dict[str, dict[str, object]] = {}
        self._hints: dict[tuple[str, str], str | None] = {}
        with self.reading():
            self.origin.dialect = Dialect().updated(self.origin.reading_keys, self.fields)
        with self.reading():
            self.reader.exchange = self._exchange(self.origin.reading_keys.get("exchange", {}))

    @contextlib.contextmanager
    def reading(self, name: str = _ANY_FILE) -> Iterator[None]:
        """An error inside leaves this unread. The rest of the case is still checked."""
        try:
            yield
        except CaseError as error:
            self.input_errors += error.errors
            self._unread.add(name)

    def build(self, purpose: Purpose | None = None) -> Problem:
        baseline = self.given.pop("baseline", None) if self.problem.takes_baseline() else None
        pins = self.given.pop("pins", {})
        with self.reading("fault_tree"):
            self._read_tree()
        assembly = self._read_tables()
        self.input_errors += assembly.input_errors
        if (main := assembly.tables.get(self.problem.main)) and is_breakdown(main):
            codes, library = Codes(main, self.reader.account), self.reader.library
            codes.name_references(self.given, list(self.problem.tables()))
            pins = {codes.name_of(name): own for name, own in pins.items()} if isinstance(pins, dict) else pins
            note_unread_sheets(library.books.get(main.sections[0].grid.path, []), self.given, self.reader.account)
        if not self._unread:
            library = self.reader.library
            self.input_errors += [edit.error for edit in library.edits if edit not in library.replaced]
        if pins and not self._unread:
            with self.reading("pins"):
                self._pin(pins)
        try:
            built = self.problem.build(self.given, purpose)
        except CaseError as error:
            self.input_errors += [self._with_hint(each) for each in error.errors if not self._follows_from_unread(each)]
            if baseline is not None:
                from relnorm.records.baselines import read_baseline

                with self.reading("baseline"):
                    read_baseline(baseline, self.origin, self.problem.kind)
            raise CaseError(self.input_errors) from None
        if input_errors := [*self.input_errors, *built.lifted_by_pins(self._before_pins)]:
            raise CaseError(input_errors)
        built.remember_time_units(self.reader.account.time_units)
        if assembly.taken_history:
            return self._with_forecasts(cast("KitProblem", built), assembly.taken_history)
        if baseline is None:
            return built
        from relnorm.records.baselines import with_baseline

        return with_baseline(built, baseline, self.origin)

    def _pin(self, pins: object) -> None:
        """Each pin gives the row of its name a design, which a search then keeps."""
        record, rows = self.problem.tables()[self.problem.main], self.given.get(self.problem.main)
        if "pinned" not in record.model_fields:
            raise refuse("pins", "are only for an allocation, an inspection or a kit: remove them", code="unused")
        if not isinstance(pins, dict) or not all(isinstance(design, dict) for design in pins.values()):
            raise refuse("pins", "is not a map of names to designs: write it like {{ A.quantity = 4 }}")
        by_name = {text_of(row.get("name")): row for row in rows or [] if isinstance(row, dict)}
        for name, design in pins.items():
            if name not in by_name:
                raise refuse("pins", unknown(name, by_name))
            for key in design.keys() - set(self.problem.decisions):
                raise refuse("pins", unknown(key, map(Key, self.problem.decisions)))
            stated = {key: value for key, value in design.items() if value != ""}
            read_typed(stated, record, self.origin.dialect, self.reader.exchange, self.reader.account)
            self._before_pins[name] = dict(by_name[name])
            by_name[name] |= dict.fromkeys(design) | stated | {"pinned": True}

    def _with_forecasts(self, kit: "KitProblem", taken: "TakenHistory") -> Problem:
        from relnorm_formulations.kit.forecasts import PastDemand, with_forecasts

        self.origin.past = PastDemand([kit.parts[row].name for row in taken.rows], taken.history, taken.periods)
        kit.remember_time_units({"forecast_rate": {1 / YEAR}})
        return with_forecasts(kit, self.origin.past)

    def _read_tree(self) -> None:
        tree = self.given.get("fault_tree")
        if "fault_tree" in self.problem.model_fields and isinstance(tree, str | PathLike | list | tuple):
            from relnorm.records.system.trees import tree_named

            del self.given["fault_tree"]
            self.given["fault_tree"] = tree_named(tree, self.origin, self.sheets)

    def _follows_from_unread(self, input_error: InputError) -> bool:
        """What is unread is empty, and what follows from that is no further mistake."""
        unread, code, remedy = self._unread, input_error.code, input_error.remedy
        if input_error.field in _FROM_LIVES and code in ("missing", "no_record") and unread & {"lives", "log"}:
            return True
        if "readings" in unread and input_error.table == "units" and input_error.field in ("name", "reading_limit"):
            return True
        if _ANY_FILE in unread and remedy and remedy.setting.partition(".")[0] in CASE_KEYS:
            return True
        is_of_the_whole = code in ("missing", "unused") or input_error.field == self.problem.main
        if unread & {"fault_tree", "gates", "basic_events", "pins"} and is_of_the_whole:
            return True
        needs_a_whole_table = code == "no_record" or (bool(input_error.table) and input_error.row is None)
        return input_error.field in unread or (bool(unread - {"log"}) and needs_a_whole_table)

    def _exchange(self, given: object) -> Exchange:
        if not isinstance(given, dict):
            raise refuse("exchange", "is not a map of currencies to rates: write it like {{ EUR = 50 }}")
        if given and not isinstance(self.given.get("currency"), str):
            message = missing('the rates of exchange are in it, as in currency = "UAH"', remedy=Remedy("currency"))
            raise refuse("currency", message)
        rates = {}
        for name, rate in given.items():
            try:
                rates[name] = _EXCHANGE_RATE.read(Numbers("number", decimal=self.origin.dialect.decimal).read(rate))
            except ValueError as error:
                raise refuse(f"exchange.{name}", message_of(error)) from None
        exchange = Exchange.of(self.given.get("currency"), rates)
        if exchange.rates.get(exchange.own or "", 1) != 1:
            raise refuse(f"exchange.{exchange.own}", "is the case's own currency: remove it", code="unused")
        return exchange

    def _source(self, name: str, given: object, keys: Collection[str]) -> Source:
        """In a workbook, a table with no file of its own is on the sheet of its name."""
        grid, path = sheet_named(name, self.sheets), self._case_path
        source = Source(name, path, self.origin.dialect, sheets=(grid.sheet,) if grid and grid.sheet else ())
        source = source.with_settings(given, keys, self.fields, path.parent)
        has_file = source.path != path or bool(source.sheets)
        if not has_file and name != "history":
            raise refuse(name, 'is not a table: give its rows, or its file, as in {{ file = "list.csv" }}')
        if _ANY_FILE in self._unread:
            raise CaseError([])  # the error that stands in the way has been noted
        if grid and source.path == path and source.sheets == (grid.sheet,):
            self.sheets.remove(grid)
        return replace(source, has_own_file=has_file)

    def _read_tables(self) -> Assembly:
        assembly, tables = Assembly(self.problem, self.given, self.reader, unread=self._unread), self.problem.tables()
        if self.problem.takes_history() and ("history" in self.given or sheet_named("history", self.sheets)):
            with self.reading(self.problem.main):
                keys = [*_KEYS_OF_RECORDS, *HISTORY_KEYS, *PERIOD_KEYS]
                assembly.history = self._source("history", self.given.pop("history", {}), keys)
        for name in tables:
            if (grid := sheet_named(name, self.sheets)) and len([row for row in grid.rows if any(row)]) > 1:
                self.given.setdefault(name, {})
        for step in (self._read_table, self._finish_table):
            for name in tables:
                with self.reading(name), self.reader.account.reading(name):
                    if name not in self._unread:
                        step(name, assembly)
                if name in self._unread:
                    self.given[name] = []
                    assembly.tables.pop(name, None)
        if self.problem.takes_log() and ("log" in self.given or self._has_sheet_of_work_orders()):
            with self.reading("lives"), self.reader.account.reading("lives"):
                self._read_log(assembly)
        if self.checks_columns and not self._unread:
            self._warn_of_unused_mappings(assembly)
        self._warn_of_misspelt_sheets()
        return assembly

    def _has_sheet_of_work_orders(self) -> bool:
        """A sheet named "Log" may as well be the workbook's log of changes."""
        if (grid := sheet_named("log", self.sheets)) is None:
            return False
        from relnorm.records.plant.work_orders import is_log

        return is_log(grid, self.origin.dialect.columns)

    def _read_log(self, assembly: Assembly) -> None:
        """It adds to the lives, and gives the units the days of their last inspections."""
        from relnorm.records.plant.logs import Plant, take_log
        from relnorm.records.plant.work_orders import read_log

        given = self.given.pop("log", {})
        if given and are_records(given):
            keys = list(dict.fromkeys(key for row in given for key in row))
            cells = [keys, *([row.get(key, "") for key in keys] for row in given)]
            self.reader.library.add_in_memory(grid := Grid(self._case_path.parent / "<log>", cells))
            given = grid.path.name
        assembly.sources["log"] = source = self._source("log", given, [*_KEYS_OF_RECORDS, *LOG_KEYS])
        rows, lives = (records(self.given.get(name) or [], name, ROWS_MAX) for name in ("units", "lives"))
        try:
            units = [self.problem.tables()["units"].model_validate(row) for row in cast(list[Any], rows)]
        except (ValidationError, TypeError):
            units = []
        log = read_log(source, self.reader, cast(list[Any], units))
        if units and isinstance(rows, list) and isinstance(lives, list):
            start_ups = table.aids.get("start_up", []) if (table := assembly.tables.get("units")) else []
            self.given["units"] = rows
            plant = Plant(cast(list[Any], units), rows, start_ups, self._start_date())
            self.given["lives"] = lives + take_log(log, plant, self.reader.account)
        else:
            self._unread.add("log")  # the mistakes in those tables are reported when the problem is built

    def _start_date(self) -> datetime.date:
        try:
            return as_date(self.given.get("start_date"))
        except ValueError:  # it is absent, or is refused when the problem is built
            return datetime.date.max

    def _read_table(self, name: str, assembly: Assembly) -> None:
        given, record = self.given.get(name), self.problem.tables()[name]
        if isinstance(given, str | dict):
            has_history = name == self.problem.main and self.problem.takes_history()
            source = self._source(name, given, [*FILE_KEYS, *PERIOD_KEYS] if has_history else FILE_KEYS)
            assembly.read(source)
            if source.path == self._case_path and not (isinstance(given, dict) and "sheet" in given):
                grid = assembly.tables[name].sections[0].grid
                self.reader.library.note_look_alikes(grid, name, Headers(record, source.dialect.columns))
        elif are_records(given):
            given = self.given[name] = list(map(dict, given))  # a log or readings add to them
            if self.origin.path is not None:  # rows that are given in Python mean the same whatever stands beside them
                for row in given:
                    if "order_currency" in record.model_fields:
                        self._keep_currency(row)
                    read_typed(row, record, self.origin.dialect, self.reader.exchange, self.reader.account)
            is_merged = name == self.problem.main and (assembly.history or has_successors(self.problem, given))
            if is_merged or (given and name in ("outages", "readings")):
                assembly.tables[name] = table_of_rows(name, given)

    def _keep_currency(self, row: dict[str, Any]) -> None:
        """A price such as "12 EUR" is converted, and the order is still placed in euros."""
        if isinstance(price := row.get("unit_cost"), str) and (currency := currency_in(price)):
            with contextlib.suppress(ValueError):  # a currency with no rate is reported when the price is read
                if (rate := self.reader.exchange.rate(currency)) != 1:
                    row |= {"order_currency": currency, "exchange_rate": rate}

    def _finish_table(self, name: str, assembly: Assembly) -> None:
        if name not in assembly.tables:
            return
        rows = assembly.finish(name)
        self.given[name] = rows if rows or name == self.problem.main else None
        if assembly.tables[name].sections:
            self.origin.tables[name] = assembly.tables[name]

    def _warn_of_unused_mappings(self, assembly: Assembly) -> None:
        sources = filter(None, [*assembly.sources.values(), assembly.history])
        files = [own for source in sources for own in (source, *source.joins)]
        mapped = {key: (value, each) for each in files for key, value in each.dialect.columns.items()}
        for key, (value, source) in mapped.items():
            if key not in self.reader.keys_met and value not in self.reader.keys_met and value:
                is_field_first = key in self.fields and value not in self.fields
                remedy = Remedy(f'columns."{key}"', ("",))
                if source.dialect.columns is not self.origin.dialect.columns:
                    remedy = replace(remedy, table=source.table, place=Place(str(source.path)))
                self.reader.account.warn("mapping_unused", header=value if is_field_first else key, asks=[remedy])

    def _warn_of_misspelt_sheets(self) -> None:
        read = {section.grid for section in self.reader.account.sections}
        absent = [name for name in self.problem.tables() if not self.given.get(name)]
        for grid in self.sheets:
            is_stray = grid not in read and not grid.hidden and not is_result_sheet(grid)
            if is_stray and (meant := nearest(grid.sheet or "", absent, _SHEET_LIKENESS)):
                asks = [Remedy("sheet", (grid.sheet or "",), meant)]
                self.reader.account.warn("misspelt_sheet", sheet=grid.sheet, table=meant, asks=asks)

    def _with_hint(self, input_error: InputError) -> InputError:
        """Point a missing field to the unknown column or key that may be it."""
        message = input_error.message
        if input_error.code != "missing" or message.remedy or input_error.row is None:
            return input_error
        if hint := self._column_like(input_error.field, input_error.table, input_error.row):
            message = Message(
                '{message}. Is the column "{title}" meant? Rename it, or map it under [columns]',
                message=message,
                title=hint,
                remedy=Remedy(f'columns."{hint}"', (input_error.field,)),
            )
        return replace(input_error, message=message)

    def _column_like(self, missing: str, table: str, index: int) -> str | None:
        if (table, missing) in self._hints:
            return self._hints[table, missing]
        row, fields = self.given[table][index], self.problem.tables()[table].model_fields
        unknown = [key for key in row if key not in fields] if isinstance(row, dict) else []
        alike = (key for key in unknown if nearest(normal(key).replace(" ", "_"), [missing], MISSPELT_LIKENESS))
        hint = next(alike, None)
        if table in self.origin.tables:  # the rows of a file all have the same columns
            self._hints[table, missing] = hint
        return hint
