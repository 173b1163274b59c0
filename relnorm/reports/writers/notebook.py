"""An answer as the output of a notebook's cell."""

from relnorm.reports.document import Document
from relnorm.reports.writers.templates import template_named

ROWS_SHOWN = 20
TREE_ROWS_SHOWN = 60
WARNINGS_SHOWN = 10


def as_notebook_html(document: Document) -> str:
    """A fragment of HTML with no plot, so that showing an answer starts no search."""
    main = document.shown_main
    return template_named("notebook.html.j2").render(
        document=document,
        say=document.language.say,
        sheet=document.shortened(main, TREE_ROWS_SHOWN if main.depths else ROWS_SHOWN),
        outlines=document.trees if document.answer.gates else [],
        warnings=document.warnings[:WARNINGS_SHOWN],
        more_warnings=len(document.warnings[WARNINGS_SHOWN:]),
    )
