"""From a case file to a problem: its settings, then its tables, with every error traced to its file, line and cell."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from relnorm.casefiles.origin import Origin
from relnorm.casefiles.toml_case import parse_toml, read_typed, stray_settings, toml_text
from relnorm.casefiles.workbook_case import SettingsSheet
from relnorm.reading.files.formats import is_workbook, workbook_grids
from relnorm.reading.files.grid import Grid
from relnorm.reading.files.text import read_bytes
from relnorm.reading.notation.cells import Numbers
from relnorm.reading.notation.headers import Headers, normal
from relnorm.reading.notation.money import Exchange
from relnorm.reading.sheets import is_result_sheet, sheet_named
from relnorm.reading.sources import DIALECT_KEYS, FILE_KEYS, HISTORY_KEYS, Dialect, Source
from relnorm.reading.table_reader import Reader
from relnorm.records.assembly import Assembly, table_of_rows
from relnorm.records.histories import Issue
from relnorm.reports import kinds
from relnorm_formulations.errors import CaseError, InputError, nearest
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.problem import Problem, Purpose

_EXCHANGE_RATE = Quantity("number", above=True)


class UnsoundCase(CaseError):
    """A case with errors, and how its files were read as far as that went."""

    def __init__(self, input_errors: list[InputError], origin: Origin) -> None:
        super().__init__(input_errors)
        self.origin = origin

    def __reduce__(self) -> tuple[Any, ...]:
        return CaseError, (self.input_errors,)


def load(path: Path, purpose: Purpose | None = None) -> Problem:
    loader = _Loader(path)
    try:
        problem = loader.build(purpose)
    except CaseError as error:
        loader.close()
        raise UnsoundCase(loader.origin.explained(error.input_errors), loader.origin) from None
    loader.close()
    problem.set_origin(loader.origin)
    return problem


class _Loader:
    def __init__(self, path: Path) -> None:
        self.path, self.reader = path, Reader()
        self.origin = Origin(path, [path], account=self.reader.account)
        self.sheets: list[Grid] = []
        """Of a case in a workbook, those that no table has taken yet."""
        self.input_errors: list[InputError] = []
        self._hints: dict[tuple[str, str], str | None] = {}
        self.unread: set[str] = set()
        """The tables whose files could not be read."""

    def build(self, purpose: Purpose | None) -> Problem:
        self._read_settings()
        self._read_tables()
        try:
            built = self.problem.build(self.given, purpose)
        except CaseError as error:
            # An unread table is empty, and what follows from that is no further mistake.
            own = [input_error for input_error in error.input_errors if input_error.field not in self.unread]
            own = [
                input_error
                for input_error in own
                if not self.unread or not input_error.table or input_error.row is not None
            ]
            raise CaseError([*self.input_errors, *map(self._with_hint, own)]) from None
        if self.input_errors:
            raise CaseError(self.input_errors)
        return built

    def close(self) -> None:
        self.origin.files += self.reader.library.paths
        self.reader.library.close(self.reader.account)
        for table in self.origin.tables.values():
            table.forget_values()

    def _read_settings(self) -> None:
        content, account, sheet = read_bytes(self.path), self.reader.account, None
        if is_workbook(content):
            grids = workbook_grids(content, self.path)
            self.reader.library.add(self.path, grids)
            sheet = SettingsSheet(grids, self.path)
            self.origin.places, self.sheets = sheet.places, [grid for grid in grids if grid is not sheet.grid]
            self.problem = kinds.named(sheet.kind).problem
            self.given = sheet.settings(self.problem, account)
        else:
            text = toml_text(content, self.path)
            self.given = parse_toml(text, self.path)
            self.problem = kinds.named(self.given.pop("kind", None)).problem
            self.input_errors += stray_settings(self.given, self.problem, text, account)
        self.fields = [key for row in self._records() for key in row.model_fields]
        self.origin.dialect = Dialect().updated(self.given, self.fields)
        self.reader.exchange = self._exchange(self.given.pop("exchange", {}))
        self.given = {key: value for key, value in self.given.items() if key not in DIALECT_KEYS}
        if sheet:
            sheet.apply_units(self.given, self.problem, self.reader.exchange)
        read_typed(self.given, self.problem, self.origin.dialect, self.reader.exchange)

    @property
    def _takes_history(self) -> bool:
        return "observed_demand" in self.problem.tables()[self.problem.main].model_fields

    def _records(self) -> list[Any]:
        return [*self.problem.tables().values(), *([Issue] if self._takes_history else [])]

    def _exchange(self, given: Any) -> Exchange:
        if not isinstance(given, dict):
            raise CaseError([InputError("exchange", "is not a map of currencies to rates: write it like { EUR = 50 }")])
        if given and not isinstance(self.given.get("currency"), str):
            raise CaseError(
                [InputError("currency", 'is missing: the rates of exchange are in it, as in currency = "UAH"')]
            )
        rates = {}
        for name, rate in given.items():
            try:
                rates[name] = _EXCHANGE_RATE.read(Numbers("number", decimal=self.origin.dialect.decimal).read(rate))
            except ValueError as error:
                raise CaseError([InputError(f"exchange.{name}", str(error))]) from None
        exchange = Exchange.of(self.given.get("currency"), rates)
        if exchange.rates.get(exchange.own or "", 1) != 1:
            raise CaseError([InputError(f"exchange.{exchange.own}", "is the case's own currency: remove it")])
        return exchange

    def _source(self, name: str, given: Any, keys: Any) -> Source:
        """In a workbook, a table with no file of its own is on the sheet of its name."""
        grid = sheet_named(name, self.sheets)
        source = Source(name, self.path, self.origin.dialect, sheets=(grid.sheet,) if grid and grid.sheet else ())
        source = source.with_settings(given, keys, self.fields, self.path.parent)
        has_file = source.path != self.path or bool(source.sheets)
        if not has_file and name != "history":
            raise CaseError(
                [InputError(name, 'is not a table: give its rows, or its file, as in { file = "list.csv" }')]
            )
        if grid and source.path == self.path and source.sheets == (grid.sheet,):
            self.sheets.remove(grid)
        return replace(source, has_own_file=has_file)

    def _read_tables(self) -> None:
        assembly = Assembly(self.problem, self.given, self.reader)
        if self._takes_history and ("history" in self.given or sheet_named("history", self.sheets)):
            keys = [*(key for key in FILE_KEYS if key not in ("join", "defaults", "repeats")), *HISTORY_KEYS]
            assembly.history = self._source("history", self.given.pop("history", {}), keys)
        for name in self.problem.tables():
            if (grid := sheet_named(name, self.sheets)) and len([row for row in grid.rows if any(row)]) > 1:
                self.given.setdefault(name, {})
        for step in (self._read_table, self._finish_table):
            for name in self.problem.tables():
                try:
                    step(name, assembly)
                except CaseError as error:
                    self.input_errors += error.input_errors
                    self.unread.add(name)
                    self.given[name] = []
                    assembly.tables.pop(name, None)
        self._warn_of_unused_names(assembly)

    def _read_table(self, name: str, assembly: Assembly) -> None:
        given, record = self.given.get(name), self.problem.tables()[name]
        if isinstance(given, str | dict):
            source = self._source(name, given, FILE_KEYS)
            assembly.read(source)
            if source.path == self.path and not (isinstance(given, dict) and "sheet" in given):
                grid = assembly.tables[name].sections[0].grid
                self.reader.library.note_look_alikes(grid, name, Headers(record, source.dialect.columns))
        elif isinstance(given, list) and all(isinstance(row, dict) for row in given):
            for row in given:
                read_typed(row, record, self.origin.dialect, self.reader.exchange)
            if assembly.history and name == self.problem.main:
                assembly.tables[name] = table_of_rows(name, given)

    def _finish_table(self, name: str, assembly: Assembly) -> None:
        if name in assembly.tables:
            self.given[name] = assembly.finish(name) or ([] if name == self.problem.main else None)
            if assembly.tables[name].sections:
                self.origin.tables[name] = assembly.tables[name]

    def _warn_of_unused_names(self, assembly: Assembly) -> None:
        account, read = self.reader.account, {section.grid for section in self.reader.account.sections}
        sources = [*assembly.sources.values(), *([assembly.history] if assembly.history else [])]
        mapped = {
            key: value for each in sources for own in (each, *each.joins) for key, value in own.dialect.columns.items()
        }
        for key, value in mapped.items() if not self.unread else ():
            if key not in self.reader.keys_met and value not in self.reader.keys_met and value:
                account.warn("mapping_unused", header=value if key in self.fields and value not in self.fields else key)
        absent = [name for name in self.problem.tables() if not self.given.get(name)]
        for grid in self.sheets:
            is_stray = grid not in read and not grid.hidden and not is_result_sheet(grid)
            if is_stray and (meant := nearest(grid.sheet or "", absent, 0.8)):
                account.warn("misspelt_sheet", sheet=grid.sheet, table=meant)

    def _with_hint(self, input_error: InputError) -> InputError:
        """Point a missing field to the unknown column or key that may be it."""
        if (
            not input_error.message.startswith("is missing")
            or " meant?" in input_error.message
            or input_error.row is None
        ):
            return input_error
        if (input_error.table, input_error.field) not in self._hints:
            fields, row = (
                self.problem.tables()[input_error.table].model_fields,
                self.given[input_error.table][input_error.row],
            )
            unknown = [key for key in row if key not in fields]
            found = (key for key in unknown if nearest(normal(key).replace(" ", "_"), [input_error.field], 0.7))
            hint = next(found, None)
            if input_error.table in self.origin.tables:  # the rows of a file all have the same columns
                self._hints[input_error.table, input_error.field] = hint
        else:
            hint = self._hints[input_error.table, input_error.field]
        if hint is None:
            return input_error
        return replace(
            input_error,
            message=f'{input_error.message}. Is the column "{hint}" meant? Rename it, or map it under [columns]',
        )
