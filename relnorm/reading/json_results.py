"""The JSON of a result, for a design, a baseline or a comparison. The file may have been damaged or edited."""

import json
import sys
from pathlib import Path
from typing import Any

from relnorm.reading.files.text import decode, read_bytes
from relnorm.reading.table import are_records
from relnorm_formulations.errors import CaseError, bad_value, refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import FORMAT, Kind

REMEDY = Message("give the .json or .xlsx file that `relnorm solve CASE --out FILE` writes")
_DEPTH_MAX = 100
"""No result nests its values so deep, and Python could not compare ones that went much deeper."""


def result_in_json(path: Path, kind: str | None = None) -> dict[str, Any]:
    """A result of that kind, whose `rows` are records; or with no kind, any result."""
    remedy = Message("give a result written by relnorm") if kind else REMEDY
    try:
        stored = json.loads(
            decode(read_bytes(path), path),
            parse_float=lambda digits: _finite(float(digits)),
            parse_int=lambda digits: _finite(int(digits)),
            parse_constant=lambda word: _finite(float(word)),
        )
    except CaseError:
        raise
    except (ValueError, RecursionError) as error:
        raise refuse(path, "is not valid JSON ({error}): {remedy}", error=error, remedy=remedy) from None
    found = stored if isinstance(stored, dict) else {}
    if kind and not (are_records(found.get("rows")) and found.get("kind") == kind):
        raise refuse(path, 'is not a result of the kind "{kind}": give one written by relnorm', kind=kind)
    if found.get("kind") not in list(Kind) or "rows" not in found:
        raise refuse(path, "is not a result: {remedy}", remedy=remedy)
    if (written := found.get("format")) not in range(1, FORMAT + 1):
        raise refuse(
            path,
            "has the format {format}, and this relnorm reads up to {number}: upgrade it",
            format=written,
            number=FORMAT,
        )
    if _is_too_deep(found):
        raise refuse(
            path, "has values nested more than {most} deep, so it is damaged: {remedy}", most=_DEPTH_MAX, remedy=remedy
        )
    return found


def _finite(number: float) -> float:
    if not abs(number) <= sys.float_info.max:
        raise bad_value("a number is not finite")
    return number


def _is_too_deep(stored: dict[str, Any]) -> bool:
    level: list[Any] = [stored]
    for _ in range(_DEPTH_MAX):
        members = [outer.values() if isinstance(outer, dict) else outer for outer in level]
        level = [each for own in members for each in own if type(each) in (dict, list)]
    return bool(level)
