"""From a case file to a problem: its settings, then its tables, with every error traced to its file, line and cell."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relnorm.casefiles.overrides import edits_in, put_settings
from relnorm.casefiles.toml_case import parse_toml, stray_settings, toml_text
from relnorm.problems import kind_named, problem_class
from relnorm.reading.account import Account
from relnorm.reading.files.formats import is_workbook, workbook_grids
from relnorm.reading.files.grid import Grid
from relnorm.reading.files.text import read_bytes
from relnorm.reading.sources import path_in
from relnorm.reading.table_reader import Reader
from relnorm.reading.values import read_typed
from relnorm.records.case_reader import CaseReader, close
from relnorm.records.origin import Origin
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.schema.problem import Problem, Purpose

BASED_ON = "based_on"


class UnsoundCase(CaseError):
    """A case with errors, and how its files were read as far as that went."""

    def __init__(self, input_errors: list[InputError], origin: Origin) -> None:
        super().__init__(input_errors)
        self.origin = origin

    def __reduce__(self) -> tuple[type[CaseError], tuple[list[InputError]]]:
        return CaseError, (self.errors,)


def load(
    path: Path, purpose: Purpose | None = None, settings: Mapping[str, object] = {}, reader: Reader | None = None
) -> Problem:
    """`settings` prevail over the case's own."""
    reader = reader or Reader()
    origin = Origin(path, [path.absolute()], account=reader.account)
    try:
        problem = _opened(path, origin, reader, settings).build(purpose)
    except CaseError as error:
        close(reader, origin)
        raise UnsoundCase(origin.explained(error.errors), origin) from None
    close(reader, origin)
    problem.set_origin(origin)
    return problem


def _opened(path: Path, origin: Origin, reader: Reader, settings: Mapping[str, object]) -> CaseReader:
    """The case with its settings read, and its tables still to be read."""
    content = read_bytes(path)
    if is_workbook(content):
        case = _in_workbook(workbook_grids(content, path), path, origin, reader, settings)
    else:
        case = _in_toml(toml_text(content, path), path, origin, reader, settings)
    origin.problem = case.problem
    origin.stated = {key: value for key, value in case.given.items() if key not in case.problem.tables()}
    read_typed(case.given, case.problem, origin.dialect, reader.exchange, reader.account)
    with case.reading():
        reader.library.edits = edits_in(case.given.pop("edits", []))
        reader.library.make_edits(reader.library.every_grid)
    return case


def _in_toml(text: str, path: Path, origin: Origin, reader: Reader, settings: Mapping[str, object]) -> CaseReader:
    given = parse_toml(text, path)
    if BASED_ON in given:
        return _based_on_workbook(parse_toml(text, path, keeps_blanks=True), origin, reader, path.parent, settings)
    problem = problem_class(kind_named(given.pop("kind", None)))
    strays = list(stray_settings(given, problem, text, reader.account))
    put_settings(given, settings, problem)
    return CaseReader(problem, given, origin, reader, input_errors=strays)


def _based_on_workbook(
    given: dict[str, Any], origin: Origin, reader: Reader, folder: Path, settings: Mapping[str, object]
) -> CaseReader:
    """The keys of the TOML case prevail over the workbook's, and `settings` over both."""
    path = origin.path = path_in(folder, str(given.pop(BASED_ON)))
    origin.files.append(path.absolute())
    return _in_workbook(workbook_grids(read_bytes(path), path), path, origin, reader, given, settings)


def _in_workbook(
    grids: list[Grid], path: Path, origin: Origin, reader: Reader, *layers: Mapping[str, object]
) -> CaseReader:
    from relnorm.casefiles.workbook_case import SettingsSheet

    reader.library.add(path, grids)
    sheet = SettingsSheet(grids, path)
    origin.places = sheet.places
    problem = problem_class(kind_named(sheet.kind))
    others = [grid for grid in grids if grid is not sheet.grid]
    given = sheet.settings(problem, reader.account)
    for layer in layers:
        put_settings(given, layer, problem)
    settings = {key for layer in layers for key in layer}
    sheet.with_units = [each for each in sheet.with_units if each[0] in given and each[0] not in settings]
    origin.places = {key: place for key, place in sheet.places.items() if key not in settings}
    case = CaseReader(problem, given, origin, reader, sheets=others)
    sheet.apply_units(case.given, problem, reader.exchange, reader.account)
    return case


def stated_keys(path: Path) -> dict[str, Any]:
    """What a case file says, as it was typed. No table is read."""
    content = read_bytes(path)
    if not is_workbook(content):
        text = toml_text(content, path)
        return parse_toml(text, path, keeps_blanks=BASED_ON in parse_toml(text, path))
    from relnorm.casefiles.workbook_case import SettingsSheet

    sheet = SettingsSheet(workbook_grids(content, path), path)
    problem = problem_class(kind_named(sheet.kind))
    return {"kind": str(problem.kind)} | sheet.settings(problem, Account())
