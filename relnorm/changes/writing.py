"""A comparison as files. Each writer is imported only when it is needed."""

from collections.abc import Sequence
from pathlib import Path

from relnorm.changes.document import ChangeDocument
from relnorm.reports.files import Format, write_atomically
from relnorm.reports.layout import Bullets, Part, Text
from relnorm.reports.sheets import Column, Sheet
from relnorm.reports.writers.text_formats import MARKDOWN_ROWS, json_text, markdown_text


def write_changes(document: ChangeDocument, paths: Sequence[Path]) -> None:
    """The paths have one of the `FORMATS`."""
    write_atomically({path: _WRITERS[Format(path.suffix.casefold())](document) for path in paths})


def _as_json(document: ChangeDocument) -> bytes:
    return json_text(document.as_dict(), ascii_only=False)


def parts_of(document: ChangeDocument, rows: int = MARKDOWN_ROWS) -> list[Part]:
    warnings = [Bullets(document.warnings, are_warnings=True)] if document.warnings else []
    return [Text(document.headline, "answer"), *warnings, *(document.shortened(own, rows) for own in document.sheets())]


def _as_markdown(document: ChangeDocument) -> bytes:
    return markdown_text(document.title, parts_of(document), document)


def _as_html(document: ChangeDocument) -> bytes:
    from relnorm.reports.writers.templates import parts_as_html, whole_page

    return whole_page(document.title, parts_as_html(parts_of(document), document), document.language)


def _as_workbook(document: ChangeDocument) -> bytes:
    from relnorm.reports.writers.book import Book

    book, say = Book(document.language), document.language.say
    totals, *others = document.sheets(as_text=False)
    book.text(book.table(totals), len(totals) + 2, 0, document.headline, book.style(bold=True))
    for sheet in others:
        book.table(sheet)
    if document.warnings:
        warnings = Column("warning", say("warning"), "text", list(document.warnings))
        book.table(Sheet("warnings", say("heading_warnings"), [warnings]))
    return book.close()


_WRITERS = {Format.HTML: _as_html, Format.WORKBOOK: _as_workbook, Format.JSON: _as_json, Format.MARKDOWN: _as_markdown}
FORMATS = tuple(_WRITERS)
