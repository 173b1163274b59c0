"""Two results side by side: answers of the page, or files that were dropped in."""

from dataclasses import replace
from pathlib import Path

from relnorm.app.work.answers import Searches
from relnorm.app.work.case import Case
from relnorm.app.work.storage import on_disk
from relnorm.changes.comparison import Comparison
from relnorm.changes.document import ChangeDocument
from relnorm.changes.opening import open_result
from relnorm.changes.revision import Revision
from relnorm.reading.files.text import only_within
from relnorm.reading.sources import as_list
from relnorm_formulations.errors import refuse


def results_among(case: Case) -> list[str]:
    """The files that may be results."""
    whole = [name for name in case.whole_files if name not in as_list(case.keys.get("fault_tree"))]
    return [name for name in case.files if name in (*case.results, *whole)]


def compared(searches: Searches, earlier: int | str | None, later: int | str | None) -> ChangeDocument:
    """Each is the number of an answer, or the name of a file."""
    session = searches.session

    def revision(side: int | str | None) -> Revision:
        if side is None:
            raise refuse("", "there are no two results to compare: solve the case twice, or add an earlier result")
        if isinstance(side, str):
            file = side, session.case.files[side]
        else:
            file = searches.download(searches.numbered(side), "json")
        with on_disk(*file, session.scratch) as path, only_within(path.parent):
            return replace(open_result(path), path=Path(path.name))

    return ChangeDocument(Comparison(revision(earlier), revision(later)), session.language)
