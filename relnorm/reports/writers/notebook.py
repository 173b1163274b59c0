"""An answer as the output of a notebook's cell."""

from relnorm.reports.decision import Decision
from relnorm.reports.document import Document
from relnorm.reports.first_page import FirstPage
from relnorm.reports.writers.templates import PAGE_WIDTH, template_named

ROWS_SHOWN = 20
TREE_ROWS_SHOWN = 60
WARNINGS_SHOWN = 10


def as_notebook_html(document: Document) -> str:
    """A fragment of HTML with no plot, so that showing an answer starts no search."""
    page, main = FirstPage(document), document.shown_main
    sheets = [document.shortened(main, TREE_ROWS_SHOWN if main.depths else ROWS_SHOWN)]
    sentences = page.firmness
    if document.answer.is_design:
        decision = Decision(document)
        sentences = [*decision.relaxations, decision.against_today, *decision.dropped, decision.least_life, *sentences]
        if decision.changes and (changes := decision.lead(PAGE_WIDTH)):
            sheets.insert(0, changes)
    return template_named("notebook.html.j2").render(
        document=document,
        say=document.language.say,
        sentences=list(filter(None, sentences)),
        sheets=[*sheets, *(document.trees if document.answer.gates else [])],
        figures=[*page.figures, *page.later_figures, *document.proof],
        warnings=document.warnings[:WARNINGS_SHOWN],
        more_warnings=len(document.warnings[WARNINGS_SHOWN:]),
    )
