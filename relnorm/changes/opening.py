"""Opens a saved result. Its contents tell the format, not its extension."""

from pathlib import Path

from relnorm.changes.json_result import revision_of
from relnorm.changes.revision import Revision
from relnorm.reading.files.formats import is_workbook
from relnorm.reading.files.text import decode, read_bytes
from relnorm.reading.json_results import REMEDY, result_in_json
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Message, joined

_WHY_NOT = {
    ".csv": Message("is a CSV file, which holds neither the settings nor the totals of a result"),
    ".toml": Message("is a case, not a result"),
}


def open_result(path: Path) -> Revision:
    content = read_bytes(path)
    if is_workbook(content):
        from relnorm.changes.workbook_result import revision_in_workbook

        return revision_in_workbook(content, path)
    try:
        text = decode(content, path, "utf-8")
    except CaseError:
        text = ""
    if not text.lstrip().startswith("{"):
        why = _WHY_NOT.get(path.suffix.casefold(), Message("is not a result, or is damaged"))
        raise refuse(path, joined([why, REMEDY], ": "))
    return revision_of(result_in_json(path), path)
