"""`--design`: takes a whole design, and nothing else, from a result that was written earlier and perhaps edited."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relnorm.casefiles.origin import locating
from relnorm.reading.account import Account
from relnorm.reading.files.grid import Grid
from relnorm.reading.json_results import result_in_json
from relnorm.reading.notation.cells import Numbers, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import Exchange
from relnorm.reading.sheets import sheet_named
from relnorm.reading.sources import Source, as_list
from relnorm.reading.table import Table, are_records, is_given
from relnorm.reading.table_reader import Reader
from relnorm.records.origin import Origin, origin_of
from relnorm.records.repeats import agree
from relnorm_formulations.errors import ERRORS_SHOWN, CaseError, InputError, refuse, suggestion
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Row
from relnorm_optimize import designs

if TYPE_CHECKING:
    from relnorm.casefiles.workbook_case import SettingsSheet

_AS_SHOWN = 1e-6
"""A figure that has been through a spreadsheet's CSV may differ from the case's by this share."""
Records = list[dict[str, Any]]


@dataclass
class DesignFile:
    rows: Records
    settings: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Records] = field(default_factory=dict)
    """The further tables, such as the stock at each site."""
    has_inputs: bool = True
    """False for JSON, whose rows are all results."""


def with_design(problem: Problem, path: Path) -> Problem:
    """The problem with the decisions of the file's rows, matched by name."""
    case = origin_of(problem) or Origin(path, [])
    own = Origin(path, [path], replace(case.dialect, columns={}))
    with locating(own):
        found = _from_json(problem, path) if path.suffix.casefold() == ".json" else _from_sheets(problem, path, own)
        found.rows = _in_order_of(problem, found.rows, own)
        fields = [name for name in problem.decisions if any(name in row for row in found.rows)]
        columns = {name: [row.get(name) if is_given(row.get(name)) else None for row in found.rows] for name in fields}
        settings = {key: found.settings[key] for key in problem.open_settings() if key in found.settings}
        _check_whole(problem, columns, settings)
        tables = {name: found.tables[name] for name in problem.design_tables if name in found.tables}
        changed = designs.with_design(problem, columns, settings | tables)
    _warn_of_the_rest(changed, found, columns, path, own.account)
    changed.set_origin(replace(case, files=[*case.files, path.absolute()], account=case.account.extended(own.account)))
    return changed


def _from_json(problem: Problem, path: Path) -> DesignFile:
    stored = result_in_json(path, problem.kind)
    given = stored["tables"] if isinstance(stored.get("tables"), dict) else {}
    names = [name for name in problem.design_tables if are_records(given.get(name))]
    tables = {name: _fields_only(given[name], problem.tables()[name]) for name in names}
    settings = {key: stored[key] for key in problem.chosen_settings if key in stored}
    return DesignFile(stored["rows"], settings, tables, has_inputs=False)


def _fields_only(rows: Records, record: type[Row]) -> Records:
    return [{key: value for key, value in row.items() if key in record.model_fields} for row in rows]


def _from_sheets(problem: Problem, path: Path, origin: Origin) -> DesignFile:
    reader = Reader(Exchange.of(problem.currency, {}), account=origin.account)

    def read(name: str) -> Table:
        source, headers = Source(name, path, origin.dialect), Headers(problem.tables()[name], {})
        table = origin.tables[name] = reader.read(source, headers, lambda usual, _: usual if usual == "name" else None)
        return table

    main = read(problem.main)
    found = DesignFile(main.records(), _settings_in_columns(problem, main))
    grids = reader.library.books.get(path, [])
    for name in problem.tables():
        is_wanted = name != problem.main and (name in problem.design_tables or getattr(problem, name))
        if is_wanted and sheet_named(name, grids):
            found.tables[name] = _fields_only(read(name).records(), problem.tables()[name])
    if len(grids) > 1 and (sheet := _settings_sheet(grids, path)):
        stated = sheet.settings(type(problem), origin.account)
        sheet.apply_units(stated, type(problem), reader.exchange, Account())
        found.settings |= stated
    reader.library.close(origin.account)
    for section in origin.account.sections:
        section.table = "design"
    origin.account.assumptions.clear()
    return found


def _settings_sheet(grids: list[Grid], path: Path) -> "SettingsSheet | None":
    from relnorm.casefiles.workbook_case import SettingsSheet

    try:
        return SettingsSheet(grids, path)
    except CaseError:
        return None


def _settings_in_columns(problem: Problem, table: Table) -> dict[str, object]:
    """A CSV file has no place for a setting but a column, with the same value on every row."""
    headers, found = Headers(type(problem), {}), dict[str, object]()
    for column in table.sections[0].columns:
        match = headers.match(column.title)
        if match and match.field in problem.chosen_settings and column.title in table.carried:
            cells = [cell for cell in dict.fromkeys(table.carried[column.title]) if is_given(cell)]
            if len(cells) > 1:
                raise refuse(
                    table.place, 'has several values under "{title}": give every row the same', title=column.title
                )
            dimension = headers.dimension(match.field)
            decimal = "," if table.sections[0].grid.delimiter == ";" else None
            for cell in cells:
                found[match.field] = Numbers(dimension, decimal=decimal).read(cell) if dimension else text_of(cell)
            column.take(match.field)
    return found


def _in_order_of(problem: Problem, records: Records, origin: Origin) -> Records:
    identity = problem.tables()[problem.main].identity
    keyed = {tuple(text_of(record.get(name)) for name in identity): at for at, record in enumerate(records)}
    labels = {tuple(map(text_of, row.key)): row.label for row in problem.rows}
    strangers = [key for key in keyed if key not in labels]
    messages = []
    for key in strangers[:ERRORS_SHOWN]:
        remedy = suggestion(key[-1], problem.names)
        messages.append(Message('"{value}" is not in the case: {remedy}', value=" / ".join(key), remedy=remedy))
    messages += [Message('"{value}" has no row here: add one', value=labels[key]) for key in labels if key not in keyed]
    if len(keyed) < len(records):
        messages.append(Message("is repeated: keep one row for each name", code="conflict"))
    if messages:
        raise CaseError(InputError("name", message) for message in messages)
    order = [keyed[key] for key in labels]
    if problem.main in origin.tables:
        origin.tables[problem.main].keep(order)
    return [records[at] for at in order]


def _check_whole(problem: Problem, columns: dict[str, list[object]], settings: dict[str, object]) -> None:
    if "interval" in problem.open_settings() and "interval" not in settings:
        message = Message(
            "is part of this design, and the file has none: add a column for it, or give the xlsx or JSON result"
        )
        raise refuse("interval", message)
    if not columns and not settings:
        raise refuse("", "has no column with a decision: add one of {names}", names=", ".join(problem.decisions))


def _warn_of_the_rest(
    problem: Problem, found: DesignFile, columns: dict[str, list[object]], path: Path, account: Account
) -> None:
    """Say where the file's other figures differ from the case's, and which decisions the file does not have."""
    compared = problem.tables()[problem.main].model_fields if found.has_inputs else problem.decisions
    differing = _differences(problem.rows, found.rows, list(compared))
    for name, records in found.tables.items():
        identity, rows = problem.tables()[name].identity, getattr(problem, name)
        by_key = {tuple(text_of(record.get(key)) for key in identity): record for record in records}
        theirs = [by_key.get(tuple(map(text_of, row.key)), {}) for row in rows]
        if strangers := [" / ".join(key) for key in by_key.keys() - {tuple(map(text_of, row.key)) for row in rows}]:
            differing[f"{name}.{identity[-1]}"] = sorted(strangers)
        for key, names in _differences(rows, theirs, list(problem.tables()[name].model_fields)).items():
            differing[f"{name}.{key}"] = names
    for name, names in differing.items():
        account.warn("design_input_differs", place=path.name, field=name, names=names)
    for key, value in found.settings.items():
        if type(value) is float and key in type(problem).model_fields and not agree(value, getattr(problem, key)):
            account.warn("design_setting_differs", place=path.name, field=key)
    kept = [name for name in problem.decisions if name not in columns and any(problem.open_rows(name, columns))]
    if kept := [name for name in kept if any(getattr(row, name) for row in problem.rows) or name == "checks"]:
        account.warn("design_lacks", place=path.name, fields=kept)
    if getattr(problem, "sites", None) and "site_stock" not in found.tables:
        account.warn("design_lacks_sites", place=path.name)


def _differences(rows: Sequence[Row], records: Records, fields: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for row, record in zip(rows, records, strict=True):
        for name in fields:
            mine, theirs = getattr(row, name), record.get(name)
            if isinstance(mine, list) and type(theirs) in (list, float):
                differs = not _same_numbers(mine, as_list(theirs))
            elif type(theirs) is float and type(mine) in (int, float):
                differs = not math.isclose(mine, theirs, rel_tol=_AS_SHOWN)
            else:
                differs = name == "strategy" and bool(mine and theirs) and mine != theirs
            if differs:
                found.setdefault(name, []).append(row.label)
    return found


def _same_numbers(mine: list[Any], theirs: list[Any]) -> bool:
    """Lists of anything else, such as names, are not compared."""
    if not all(type(each) in (int, float) for each in (*mine, *theirs)):
        return True
    pairs = zip(sorted(mine), sorted(theirs), strict=False)
    return len(mine) == len(theirs) and all(math.isclose(one, other, rel_tol=_AS_SHOWN) for one, other in pairs)
