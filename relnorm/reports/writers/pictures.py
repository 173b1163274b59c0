"""The outputs that have plots: the HTML report, and the main plot on its own."""

import base64
from importlib import resources

import jinja2

from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import plots_of
from relnorm.reports.drawing.figures import render
from relnorm_formulations.errors import CaseError

ROWS_SHOWN = 5_000
PAGE_WIDTH = 122
"""Characters that fit across a printed page."""


def as_picture(document: Document, file_format: str) -> bytes:
    if not (plots := plots_of(document.result)):
        raise CaseError("this result has nothing to plot: write a table instead")
    return render(plots[0], document, file_format)


def as_html(document: Document) -> bytes:
    source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    plots = [
        (document.language.say(plot.title), base64.b64encode(render(plot, document, "svg")).decode())
        for plot in plots_of(document.result)
    ]
    page = template.render(document=document, say=document.language.say, plots=plots, rows=ROWS_SHOWN, width=PAGE_WIDTH)
    return page.encode(errors="replace")
