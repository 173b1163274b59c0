"""The outputs that have plots: the HTML report, and the main plot on its own."""

import base64
from collections.abc import Iterable

from markupsafe import Markup

from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import main_plot, plots_of
from relnorm.reports.drawing.figures import render
from relnorm.reports.layout import Part, Picture, report_parts
from relnorm.reports.writers.templates import parts_as_html, whole_page
from relnorm_optimize.outcome import Outcome


def as_picture(document: Document, curve: Outcome | None, file_format: str) -> bytes:
    return render(main_plot(document.answer, curve), document, file_format)


def with_pictures(parts: Iterable[Part], document: Document) -> Markup:
    def drawn(picture: Picture) -> str:
        return base64.b64encode(render(picture.plot, document, "svg", is_small=picture.is_small)).decode()

    return parts_as_html(parts, document, document.verdict, drawn)


def as_html(document: Document, curve: Outcome | None) -> bytes:
    body = with_pictures(report_parts(document, plots_of(document.answer, curve)), document)
    return whole_page(document.title, body, document.language)
