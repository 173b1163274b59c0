"""`baseline`: an earlier result. An allocation takes its requirements and offers as the approved ones, by name."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from relnorm.reading.earlier_results import RESULT_PREFIX
from relnorm.reading.json_results import result_in_json
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.sheets import sheet_named
from relnorm.reading.sources import Source, path_in
from relnorm.reading.table import Table, are_records, is_given
from relnorm.reading.table_reader import Reader
from relnorm.records.origin import Origin
from relnorm.text import LANGUAGES, Language
from relnorm_formulations.allocation.items import Items
from relnorm_formulations.allocation.problem import AllocationProblem, is_constant
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_formulations.allocation.verified import IssuedClause
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.messages import Message, Place, message_of
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rows import as_dict

_APPROVED = ("approved_reliability", "approved_mtbf", "approved_option")
_RELIABILITY = Quantity("fraction", high=1)
_REMEDY = Message("give a result of solve or evaluate for an allocation")


class _Issued(NamedTuple):
    reliability: float | None
    option: str | None


def with_baseline(problem: Problem, given: object, origin: Origin) -> Problem:
    path = _path_of(given, origin)
    if isinstance(problem, InspectionProblem):
        from relnorm.records.issued_plans import with_issue

        return with_issue(problem, path, origin)
    assert isinstance(problem, AllocationProblem)
    return _with_approved(problem, path, origin)


def read_baseline(given: object, origin: Origin, kind: str = Kind.ALLOCATION) -> None:
    """Only for its errors, where the case has some of its own."""
    path = _path_of(given, origin)
    if kind == Kind.ALLOCATION:
        _requirements(path)


def _path_of(given: object, origin: Origin) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise refuse("baseline", 'is not a file: name an earlier result, such as "issue1.json"')
    path = path_in((origin.path or Path()).parent, os.fsdecode(given))
    origin.files.append(path.absolute())
    return path


def _with_approved(problem: AllocationProblem, path: Path, origin: Origin) -> AllocationProblem:
    """The baseline takes the place of any approved values in the rows that it has."""
    issued, items = _requirements(path), problem.derived(Items)
    if not issued.keys() & set(problem.names):
        raise refuse(path, "has none of this case's rows: give an earlier result of the same system")
    is_open = {
        row.name for row in items.rows if row.name in items.offers or row.name in items.points or not is_constant(row)
    }
    is_bought_in = {row.name for row in items.rows} - is_open

    rows = []
    for row in problem.subsystems:
        fields, old = as_dict(row), issued.get(row.name)
        if old and row.name in is_open:
            fields |= dict.fromkeys(_APPROVED)
            if old.option and row.name in items.offers:
                fields["approved_option"] = old.option
            elif old.reliability is None:
                raise refuse(path, 'has no reliability for "{name}": {remedy}', name=row.name, remedy=_REMEDY)
            else:
                fields["approved_reliability"] = old.reliability
        elif old and old.reliability is not None and row.name in is_bought_in:
            fields |= dict.fromkeys(_APPROVED) | {"approved_reliability": old.reliability}  # to show what has moved
        rows.append(fields)
    origin.account.warn("baseline_lacks", place=path.name, names=[name for name in problem.names if name not in issued])
    origin.account.warn("baseline_has_more", place=path.name, names=sorted(issued.keys() - set(problem.names)))
    if not problem.has_suppliers:
        return problem.replace(subsystems=rows)
    if not (clauses := _clauses(path)):
        origin.account.warn("baseline_no_clauses", place=path.name)
    try:
        return problem.replace(subsystems=rows, issued_clauses=clauses or None)
    except CaseError as error:
        raise CaseError([replace(each, place=Place(str(path))) for each in error.errors]) from None


def _clauses(path: Path) -> list[dict[str, object]]:
    """Those that the suppliers were sent."""
    if path.suffix.casefold() == ".json":
        tables = result_in_json(path, "allocation").get("tables", {})
        if not (isinstance(tables, dict) and are_records(records := tables.get("clauses", []))):
            raise refuse(path, "is not a result: {remedy}", remedy=_REMEDY)
    else:
        _sheet_of_rows(path, reader := Reader())  # which opens the book
        if not (grid := sheet_named("clauses", reader.library.books.get(path, []))):
            return []
        source = Source("issued_clauses", path)
        records = reader.read(source, Headers(IssuedClause, {}), lambda usual, _: usual, [grid]).records()
    return [{key: own[key] for key in IssuedClause.model_fields if is_given(own.get(key))} for own in records]


def _requirements(path: Path) -> dict[str, _Issued]:
    records = _in_json(path) if path.suffix.casefold() == ".json" else _on_sheet(path)
    issued = {}
    for record in records:
        name, reliability = text_of(record.get("name")), record.get("reliability")
        if name in issued or not name:
            raise refuse(path, "has rows whose names are missing or repeated: {remedy}", remedy=_REMEDY)
        try:
            figure = _RELIABILITY.read(reliability) if is_given(reliability) else None
        except ValueError as error:
            raise CaseError([InputError("reliability", message_of(error), name=name, place=Place(str(path)))]) from None
        issued[name] = _Issued(figure, text_of(record.get("option")) or None)
    return issued


def _in_json(path: Path) -> list[dict[str, object]]:
    stored = result_in_json(path, "allocation")
    if stored.get("status") == "infeasible":
        raise refuse(path, "is an infeasible result, which has no requirements to keep: give the one that was issued")
    return stored["rows"]


def _sheet_of_rows(path: Path, reader: Reader) -> Table:
    worded = [own.say("result_of", label=own.label("reliability")) for own in map(Language, LANGUAGES)]
    computed = [RESULT_PREFIX + "reliability", *worded]
    headers = Headers(Subsystem, dict.fromkeys(computed, "approved_reliability"))
    return reader.read(Source("subsystems", path), headers, lambda usual, _: usual if usual == "name" else None)


def _on_sheet(path: Path) -> list[dict[str, object]]:
    """A sheet has the reliabilities that were chosen. Those that followed, as from an offer, stand apart as results."""
    return [
        record if is_given(record.get("reliability")) else record | {"reliability": record.get("approved_reliability")}
        for record in _sheet_of_rows(path, Reader()).records()
    ]
