"""Takes a design from a result that was written earlier, and perhaps edited."""

import json
from pathlib import Path
from typing import Any

from formulations.faults import CaseError, Fault, suggestion
from formulations.schema import FORMAT, Problem
from optimize import searches
from relnorm.reading.case import Origin, locating, table_in
from relnorm.reading.files.text import decode, read_bytes, refuse
from relnorm.reading.headers import Headers
from relnorm.reading.tables import Dialect


def with_design(problem: Problem, path: Path) -> Problem:
    """The problem with the decisions of the file's rows, matched by name."""
    origin: Origin = problem._origin or Origin(path, [])
    row_type, settings = problem.tables()[problem.main], {}
    if path.suffix.casefold() == ".json":
        stored = _stored(path, problem.kind)
        records, settings = stored["rows"], {key: stored[key] for key in problem.chosen_settings if key in stored}
    else:
        dialect = Dialect(origin.dialect.decimal, origin.dialect.encoding, origin.dialect.language)
        records = table_in(path, problem.main, Headers(row_type, {}), dialect).records
    keyed = {tuple(str(record.get(field)) for field in row_type.identity): record for record in records}
    names = {row.key: row.label for row in problem.rows}
    faults = [
        Fault("name", f'"{" / ".join(key)}" is not in the case: {suggestion(key[-1], problem.names)}')
        for key in keyed
        if key not in names
    ]
    faults += [Fault("name", f'"{label}" has no row here: add one') for key, label in names.items() if key not in keyed]
    faults += [Fault("name", "is repeated: keep one row for each name")] * (len(keyed) < len(records))
    fields = [field for field in problem.decisions if any(field in record for record in records)]
    faults += [Fault("", f"has no column with a decision: add one of {', '.join(problem.decisions)}")] * (not fields)
    with locating(Origin(path, [])):
        if faults:
            raise CaseError(faults)
        changed = searches.with_design(
            problem, {f: [keyed[row.key].get(f) for row in problem.rows] for f in fields}, settings
        )
    changed._origin = Origin(
        origin.path, [*origin.files, path], origin.dialect, origin.tables, origin.places, origin.notes
    )
    return changed


def _stored(path: Path, kind: str) -> dict[str, Any]:
    try:
        stored = json.loads(decode(read_bytes(path), path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise refuse(path, f"is not valid JSON ({error}): give a result written by relnorm") from None
    rows = stored.get("rows") if isinstance(stored, dict) else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows) or stored.get("kind") != kind:
        raise refuse(path, f'is not a result of the kind "{kind}": give one written by relnorm')
    if stored.get("format") not in range(1, FORMAT + 1):
        raise refuse(path, f"has the format {stored.get('format')}, and this relnorm reads up to {FORMAT}: upgrade it")
    return stored
