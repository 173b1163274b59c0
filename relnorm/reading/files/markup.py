"""Web pages with tables, which stores systems export under the name xls."""

import email
import re
from html.parser import HTMLParser
from pathlib import Path

from relnorm.reading.files.grid import Cell, Grid, Marks, Merge, check_extent, raised
from relnorm.reading.files.spreadsheet_xml import read_spreadsheet_xml
from relnorm.reading.files.text import decode
from relnorm_formulations.errors import refuse

_SPAN_MAX = 10_000
_STRUCK_TAGS = ("s", "strike", "del")
_CHARSET_WITHIN, _WORKBOOK_TAG_WITHIN, _FIRST_TAG_WITHIN = 4000, 10_000, 1000
"""How far from the start of a file each is looked for. Further on, the same text may be a cell's."""


def read_markup(data: bytes, path: Path, encoding: str | None) -> list[Grid]:
    """The tables of a web page or the sheets of an XML spreadsheet; none if it is neither."""
    if data.startswith(b"MIME-Version:"):  # a page saved as one file
        parts = [each for each in email.message_from_bytes(data).walk() if each.get_content_type() == "text/html"]
        data = b"".join(body for each in parts if isinstance(body := each.get_payload(decode=True), bytes))
    declared = re.search(rb"""(?:charset|encoding)=["']?([\w-]+)""", data[:_CHARSET_WITHIN])
    text = decode(data, path, encoding or (declared[1].decode() if declared else None))
    if re.search(r"<(?:\w+:)?Workbook\b[^>]*office:spreadsheet", text[:_WORKBOOK_TAG_WITHIN]):
        return read_spreadsheet_xml(text, path)
    page = _Page(path)
    page.feed(text)
    page.close()
    tables = [table for table in page.tables if table.rows]
    if not tables and re.search(r"<\?xml|<html", text[:_FIRST_TAG_WITHIN], re.IGNORECASE):
        raise refuse(path, "is a web page or XML with no table in it: open it in a spreadsheet, and save it as xlsx")
    return [
        Grid(path, table.rows, f"Table {number}" if len(tables) > 1 else None, marks=table.marks)
        for number, table in enumerate(tables, 1)
    ]


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[Cell]] = []
        self.marks = Marks()
        self.covered_until: dict[int, int] = {}
        """For each column, the last row that a cell above reaches down to."""
        self.column: int | None = None
        """The cell that is open."""
        self.row_is_struck = False

    def open_cell(self, down: int, across: int) -> None:
        if not self.rows:
            self.rows.append([])
        cells, row = self.rows[-1], len(self.rows) - 1
        while self.covered_until.get(len(cells), -1) >= row:
            cells.append("")
        self.column = column = len(cells)
        cells += [""] * across
        if down > 1 or across > 1:
            self.marks.merges.append(Merge(row, column, row + down - 1, column + across - 1))
            self.covered_until |= dict.fromkeys(range(column, column + across), row + down - 1)

    def close_cell(self) -> None:
        if self.column is not None:
            self.rows[-1][self.column] = " ".join(self.rows[-1][self.column].split())
        self.column = None

    def add_text(self, text: str) -> None:
        if self.column is not None:
            self.rows[-1][self.column] += text


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.tables: list[_Table] = []
        self.open: list[_Table] = []
        self.is_raised = self.in_script = False
        self.loose_text: list[str] = []
        """Headings and paragraphs since the last table. They may state a unit, so they become its title."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {key: value or "" for key, value in attrs}
        style = attributes.get("style", "").replace(" ", "").casefold()
        self.in_script = tag in ("script", "style", "title", "xml") or self.in_script
        if tag == "table":
            self.open.append(_Table())
            self.tables.append(self.open[-1])
            self.open[-1].rows += [[text] for text in self.loose_text]
            self.loose_text = []
        if not self.open:
            return
        table = self.open[-1]
        if tag == "tr":
            table.close_cell()
            table.rows.append([])
            table.row_is_struck = "line-through" in style
            if "display:none" in style or "hidden" in attributes:
                table.marks.hidden_rows.add(len(table.rows) - 1)
        elif tag in ("td", "th", "caption"):
            table.close_cell()
            if tag == "caption":
                table.rows.append([])
            table.open_cell(_span(attributes.get("rowspan", "")), _span(attributes.get("colspan", "")))
            check_extent(len(table.rows), len(table.rows[-1]), self.path)
        elif tag in ("br", "p", "div"):
            table.add_text(" ")
        self.is_raised |= tag == "sup"
        if table.column is not None and (tag in _STRUCK_TAGS or "line-through" in style or table.row_is_struck):
            table.marks.struck.add((len(table.rows) - 1, table.column))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("script", "style", "title", "xml"):
            self.in_script = False
        elif tag == "sup":
            self.is_raised = False
        elif self.open and tag in ("td", "th", "caption", "tr", "table"):
            self.open[-1].close_cell()
            if tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.in_script:
            return
        if self.open:
            self.open[-1].add_text(raised(data) if self.is_raised else data)
        elif data.strip():
            self.loose_text.append(" ".join(data.split()))

    def close(self) -> None:
        super().close()
        if self.tables:
            self.tables[-1].close_cell()
            self.tables[-1].rows += [[], *([text] for text in self.loose_text)] if self.loose_text else []


def _span(text: str) -> int:
    return min(max(int(text), 1), _SPAN_MAX) if re.fullmatch(r"[0-9]{1,9}", text.strip()) else 1
