"""From a case file to a problem: its settings, then its tables, with every error traced to its file, line and cell."""

from collections.abc import Mapping
from pathlib import Path

from relnorm.casefiles.overrides import edits_in, put_settings
from relnorm.casefiles.toml_case import parse_toml, stray_settings, toml_text
from relnorm.problems import kind_named, problem_class
from relnorm.reading.files.formats import is_workbook, workbook_grids
from relnorm.reading.files.grid import Grid
from relnorm.reading.files.text import read_bytes
from relnorm.reading.table_reader import Reader
from relnorm.reading.values import read_typed
from relnorm.records.case_reader import CaseReader, close
from relnorm.records.origin import Origin
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.schema.problem import Problem, Purpose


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
    problem = problem_class(kind_named(given.pop("kind", None)))
    strays = list(stray_settings(given, problem, text, reader.account))
    put_settings(given, settings, problem)
    return CaseReader(problem, given, origin, reader, input_errors=strays)


def _in_workbook(
    grids: list[Grid], path: Path, origin: Origin, reader: Reader, settings: Mapping[str, object]
) -> CaseReader:
    from relnorm.casefiles.workbook_case import SettingsSheet

    reader.library.add(path, grids)
    sheet = SettingsSheet(grids, path)
    origin.places = sheet.places
    problem = problem_class(kind_named(sheet.kind))
    others = [grid for grid in grids if grid is not sheet.grid]
    given = sheet.settings(problem, reader.account)
    put_settings(given, settings, problem)
    sheet.with_units = [each for each in sheet.with_units if each[0] in given and each[0] not in settings]
    origin.places = {key: place for key, place in sheet.places.items() if key not in settings}
    case = CaseReader(problem, given, origin, reader, sheets=others)
    sheet.apply_units(case.given, problem, reader.exchange, reader.account)
    return case
