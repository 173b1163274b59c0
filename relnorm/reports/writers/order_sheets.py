"""The sheets of a kit's workbook that are meant for paper: an order for each supplier, and the reasons for the kit."""

from xlsxwriter.worksheet import Worksheet

from relnorm.reading.files.grid import SHEET_NAME_MAX, sheet_name
from relnorm.reports.document import Document
from relnorm.reports.sheets import Sheet
from relnorm.reports.writers.book import Book

_TITLE_SIZE, _HEADER_HEIGHT = 14, 32
_FIRST_TABLE_ROW = 3
_NAME_WIDTH, _FIGURE_WIDTH = 36, 17
_SHEETS_MAX = 200
"""With more orders than this, they follow one another on one sheet, each on a printed page of its own."""


def write_orders(book: Book, document: Document) -> list[Worksheet]:
    pages: list[Worksheet] = []
    row, breaks, is_shared = 0, [], len(document.orders) > _SHEETS_MAX
    for order in document.orders:
        if not pages or not is_shared:
            pages.append(book.page(_free_title(book.language.name("order") if is_shared else order.sheet.title, pages)))
            pages[-1].set_portrait()
            for at, column in enumerate(order.sheet.columns):
                pages[-1].set_column(at, at, book.width_of(column))
            row = 0
        page = pages[-1]
        book.text(page, row, 0, order.sheet.title, book.style(bold=True, font_size=_TITLE_SIZE))
        book.text(page, row + 1, 0, document.title)
        row = _block(book, page, row + _FIRST_TABLE_ROW, order.sheet)
        for at in range(len(order.sheet.columns)):
            page.write_blank(row, at, None, book.style(top=1))
        book.text(page, row, 0, book.language.say("total"), book.style(bold=True, top=1))
        last = order.sheet.columns[-1]
        page.write_number(row, len(order.sheet.columns) - 1, order.total, book.number_style(last, bold=True, top=1))
        breaks.append(row := row + 2)
    if is_shared:
        pages[0].set_h_pagebreaks(breaks[:-1])
    return pages


def _free_title(title: str, pages: list[Worksheet]) -> str:
    """Two suppliers may begin alike, and a sheet's name is short."""
    title = sheet_name(title.replace(": ", " – ", 1).replace("'", " "))
    taken, free = {page.name.casefold() for page in pages}, title.strip()
    number = 1
    while free.casefold() in taken:
        number += 1
        free = f"{title[: SHEET_NAME_MAX - len(str(number)) - 1]} {number}"
    return free


def write_reasons(book: Book, document: Document, sheets: list[Sheet]) -> Worksheet:
    title = book.language.name("order_reasons")
    page = book.page(title)
    page.set_portrait()
    page.fit_to_pages(1, 1)
    page.set_column(0, 0, _NAME_WIDTH)
    page.set_column(1, max(len(sheet.columns) for sheet in sheets), _FIGURE_WIDTH)
    book.text(page, 0, 0, title, book.style(bold=True, font_size=_TITLE_SIZE))
    book.text(page, 1, 0, document.headline)
    row = _FIRST_TABLE_ROW
    for sheet in sheets:
        book.text(page, row, 0, sheet.title, book.style(bold=True))
        row = _block(book, page, row + 1, sheet) + 1
    return page


def _block(book: Book, page: Worksheet, top: int, sheet: Sheet) -> int:
    """Writes a table from a row down, and returns the row after it."""
    page.set_row(top, _HEADER_HEIGHT)
    for at, column in enumerate(sheet.columns):
        side = "right" if column.numeric else "left"
        heading = book.style(bold=True, bottom=1, text_wrap=True, bg_color="#E8E8E8", align=side, valign="vcenter")
        book.text(page, top, at, column.label, heading)
        style = book.number_style(column)
        for row, value in enumerate(column.values, top + 1):
            book.cell(page, row, at, value, column.form, style)
    return top + len(sheet) + 1
