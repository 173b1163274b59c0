"""The outputs that have plots: the HTML report, and the main plot on its own."""

import base64

from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import main_plot, plots_of
from relnorm.reports.drawing.figures import render
from relnorm.reports.writers.templates import PAGE_WIDTH, template_named
from relnorm_optimize.outcome import Outcome

ROWS_SHOWN = 5_000


def as_picture(document: Document, curve: Outcome | None, file_format: str) -> bytes:
    return render(main_plot(document.answer, curve), document, file_format)


def as_html(document: Document, curve: Outcome | None) -> bytes:
    template = template_named("report.html.j2")
    plots = [
        (document.language.say(plot.title), base64.b64encode(render(plot, document, "svg")).decode())
        for plot in plots_of(document.answer, curve)
    ]
    page = template.render(document=document, say=document.language.say, plots=plots, rows=ROWS_SHOWN, width=PAGE_WIDTH)
    return page.encode(errors="replace")
