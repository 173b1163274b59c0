"""A revision from a result workbook. It may have been edited, so its design is judged again from its cells."""

from dataclasses import replace
from pathlib import Path

from relnorm.casefiles.loading import load
from relnorm.casefiles.origin import locating
from relnorm.changes.json_result import revision_of
from relnorm.changes.revision import Revision
from relnorm.changes.values import is_number, same
from relnorm.reading.files.formats import workbook_grids
from relnorm.reading.files.grid import Cell, Grid
from relnorm.reading.json_results import REMEDY
from relnorm.records.origin import origin_of
from relnorm.reports.answer import Answer, Command
from relnorm.text import LANGUAGES, Language
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Kind
from relnorm_optimize import searches

_CHOSEN_UNLESS_STATED: dict[str, tuple[str, ...]] = {Kind.KIT: ("strategy", "reorder_level")}
"""A workbook does not show whether these were stated or chosen. They count as decisions, as their headers do."""
_SUMMARY_ROWS_SEARCHED = 10
_EDIT_NOTICED = 1e-6
"""A total that has moved by more than this share from the one on the summary sheet tells of an edit."""


def revision_in_workbook(content: bytes, path: Path) -> Revision:
    written = _written_totals(workbook_grids(content, path))
    if written is None:
        raise refuse(
            path, 'is not the result of one design, as it has no sheet "Result" with a status: {remedy}', remedy=REMEDY
        )
    problem = load(path, "evaluate")
    with locating(problem.origin):
        answer = Answer(problem, searches.evaluate(problem), Command.EVALUATE)
    stored = answer.as_dict(Language())
    for field in _CHOSEN_UNLESS_STATED.get(problem.kind, ()):
        if field in answer.columns:
            stored["inputs"]["chosen_fields"][field] = True
    origin = origin_of(problem)
    doubts = origin.account.warnings if origin else []
    notes = [note for note in doubts if note.code != "totals_skipped"]  # the totals row is relnorm's own
    totals = zip(written, (answer.cost, answer.achieved), strict=True)
    if any(is_number(then) and not same(then, now, _EDIT_NOTICED) for then, now in totals):
        notes.append(Note("diff_edited", place=str(path)))
    return replace(revision_of(stored, path), is_workbook=True, files=list(origin.files) if origin else [], notes=notes)


def _written_totals(grids: list[Grid]) -> tuple[Cell, Cell] | None:
    """The cost and what was achieved, which stand under the status on the summary sheet of a design."""
    for language in map(Language, LANGUAGES):
        for grid in grids:
            if grid.sheet != language.say("heading_result"):
                continue
            for row in range(1, min(len(grid.rows), _SUMMARY_ROWS_SEARCHED)):
                if grid.cell(row, 0) == language.label("status"):
                    return grid.cell(row + 1, 1), grid.cell(row + 2, 1)
    return None
