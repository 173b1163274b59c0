"""Two results side by side: answers of the page, or files that were dropped in."""

from relnorm.app.work.answers import Searches
from relnorm.app.work.case import Case
from relnorm.app.work.reading import without_folder
from relnorm.app.work.storage import on_disk
from relnorm.changes.comparison import Comparison
from relnorm.changes.document import ChangeDocument
from relnorm.changes.opening import open_result
from relnorm.changes.revision import Revision
from relnorm.reading.files.text import only_within
from relnorm_formulations.errors import CaseError, refuse


def results_among(case: Case) -> list[str]:
    """The files that may be results."""
    tables = {file for entry in case.entries() for file in entry.files} - {case.workbook}
    return [name for name in case.files if name.casefold().endswith((".json", ".xlsx")) and name not in tables]


def compared(searches: Searches, earlier: int | str | None, later: int | str | None) -> ChangeDocument:
    """Each is the number of an answer, or the name of a file."""
    session = searches.session

    def revision(side: int | str | None) -> Revision:
        if side is None:
            raise refuse("", "there are no two results to compare: solve the case twice, or add an earlier result")
        file = (
            (side, session.case.files[side])
            if isinstance(side, str)
            else searches.download(searches.numbered(side), "json")
        )
        with on_disk(*file, session.scratch) as path, only_within(path.parent):
            try:
                return open_result(path)
            except CaseError as error:
                raise CaseError(without_folder(error.message, path.parent)) from None

    return ChangeDocument(Comparison(revision(earlier), revision(later)), session.language)
