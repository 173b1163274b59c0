"""The marks on the cells of an OpenDocument spreadsheet."""

import datetime
import re
import zipfile
from pathlib import Path

from relnorm.reading.files.archives import scan
from relnorm.reading.files.grid import COLUMNS_MAX, FORMULA_ERROR, NO_VALUE, Marks, Merge, Style, check_extent, raised
from relnorm.reading.files.number_formats import read_format

_NUMBER_STYLES = ("number:number-style", "number:currency-style", "number:percentage-style", "number:text-style")
_CELLS = ("table:table-cell", "table:covered-table-cell")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_PARENTS_MAX = 20


def read_marks(archive: zipfile.ZipFile, path: Path) -> dict[str, Marks]:
    styles = _StyleScanner()
    if "styles.xml" in archive.namelist():
        scan(archive, "styles.xml", styles)
    sheets = _SheetScanner(styles, path)
    scan(archive, "content.xml", sheets)
    return sheets.found


class _StyleScanner:
    """Collects the styles, and writes each number style as the format code that Excel would have."""

    def __init__(self) -> None:
        self.codes: dict[str, str] = {}
        self.for_positive: dict[str, str] = {}
        """For a number style with several sections, the one that positive numbers take."""
        self.number_styles: dict[str, str] = {}
        self.parents: dict[str, str] = {}
        self.struck: dict[str, bool] = {}
        self.raised: set[str] = set()
        self.name = self.number_style = ""
        self.in_text = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _NUMBER_STYLES:
            self.number_style = attributes.get("style:name", "")
            self.codes[self.number_style] = ""
        elif tag in ("number:number", "number:scientific-number") and self.number_style:
            self.codes[self.number_style] += "0" * min(max(int(attributes.get("number:min-integer-digits", 1)), 1), 30)
            if float(attributes.get("number:display-factor", 1)) != 1:
                self.codes[self.number_style] += ","
        elif tag in ("number:text", "number:currency-symbol"):
            self.in_text = bool(self.number_style)
        elif tag == "style:map" and self.number_style:
            if not re.fullmatch(r"value\(\) *(?:<=?|=) *0", attributes.get("style:condition", "")):
                self.for_positive.setdefault(self.number_style, attributes.get("style:apply-style-name", ""))
        elif tag == "style:style":
            self.name = attributes.get("style:name", "")
            self.parents[self.name] = attributes.get("style:parent-style-name", "")
            self.number_styles[self.name] = attributes.get("style:data-style-name", "")
        elif tag == "style:text-properties" and self.name:
            if line := attributes.get("style:text-line-through-style"):
                self.struck[self.name] = line != "none"
            if attributes.get("style:text-position", "0").startswith(("super", *"123456789")):
                self.raised.add(self.name)

    def text(self, text: str) -> None:
        if self.in_text:
            self.codes[self.number_style] += "".join(f"\\{character}" for character in text)

    def end(self, tag: str) -> None:
        self.in_text = False
        if tag in _NUMBER_STYLES:
            if tag == "number:percentage-style":
                self.codes[self.number_style] = self.codes[self.number_style].replace("\\%", "%")
            self.number_style = ""
        elif tag == "style:style":
            self.name = ""

    def style(self, name: str, value_type: str, currency: str) -> Style:
        names = [name]
        while len(names) < _PARENTS_MAX and (parent := self.parents.get(names[-1])):
            names.append(parent)
        number_style = next(filter(None, map(self.number_styles.get, names)), "")
        code = self.codes.get(self.for_positive.get(number_style, number_style), "")
        if not code:
            code = "0%" if value_type == "percentage" else f'0"{currency}"'
        return Style(read_format(code), next((self.struck[each] for each in names if each in self.struck), False))


class _SheetScanner:
    def __init__(self, styles: _StyleScanner, path: Path) -> None:
        self.styles, self.path = styles, path
        self.found: dict[str, Marks] = {}
        self.marks = Marks()
        self.row = self.height = self.column = self.width = self.widest = 0
        self.row_is_hidden = False
        self.column_styles: list[str] = []
        self.words: list[str] = []
        self.spans: list[bool] = []
        self.has_superscript = self.in_note = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        hidden = attributes.get("table:visibility", "visible") != "visible"
        if tag in _CELLS:
            self.column, self.width = self.column + self.width, int(attributes.get("table:number-columns-repeated", 1))
            self.words, self.has_superscript = [], False
            if "office:value-type" in attributes or "table:formula" in attributes:
                self._mark_cell(attributes)
        elif tag == "table:table-row":
            self.row, self.height = self.row + self.height, int(attributes.get("table:number-rows-repeated", 1))
            self.column, self.width, self.row_is_hidden = 0, 0, hidden
        elif tag == "text:span":
            self.spans.append(attributes.get("text:style-name") in self.styles.raised)
            self.has_superscript |= self.spans[-1] and not self.in_note
        elif tag in ("text:s", "text:p"):
            self.words.append(" ")
        elif tag == "office:annotation":
            self.in_note = True
        elif tag == "table:table-column":
            first = len(self.column_styles)
            count = min(int(attributes.get("table:number-columns-repeated", 1)), COLUMNS_MAX - first)
            self.column_styles += [attributes.get("table:default-cell-style-name", "")] * count
            if hidden:
                self.marks.hidden_columns.update(range(first, first + count))
        elif tag == "table:table":
            self.marks = self.found.setdefault(attributes.get("table:name", ""), Marks())
            self.row, self.height, self.widest, self.column_styles = 0, 0, 0, []
        elif not self.found:
            self.styles.start(tag, attributes)

    def text(self, text: str) -> None:
        if not self.found:
            self.styles.text(text)
        elif not self.in_note:
            self.words.append(raised(text) if any(self.spans) else text)

    def end(self, tag: str) -> None:
        if not self.found:
            self.styles.end(tag)
        elif tag == "text:span":
            self.spans.pop()
        elif tag == "office:annotation":
            self.in_note = False
        elif self.has_superscript and tag in _CELLS:
            self.marks.corrected |= dict.fromkeys(self._positions(), "".join(self.words).strip())

    def _positions(self) -> list[tuple[int, int]]:
        """Where the present cell stands: a file writes equal neighbours once."""
        self.widest = max(self.widest, self.column + self.width)
        check_extent(self.row + self.height, self.widest, self.path)
        columns = range(self.column, self.column + self.width)
        return [(row, column) for row in range(self.row, self.row + self.height) for column in columns]

    def _mark_cell(self, attributes: dict[str, str]) -> None:
        positions, value_type = self._positions(), attributes.get("office:value-type", "")
        has_no_value = not value_type or (value_type == "float" and "office:value" not in attributes)
        if attributes.get("calcext:value-type") == "error" or ("table:formula" in attributes and has_no_value):
            self.marks.corrected |= dict.fromkeys(positions, ValueError(NO_VALUE if has_no_value else FORMULA_ERROR))
        elif value_type == "time" and (duration := _DURATION.fullmatch(attributes.get("office:time-value", ""))):
            days, hours, minutes, seconds = (float(number or 0) for number in duration.groups()[1:])
            length = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
            if length.days or duration[1]:  # the reader of the values takes only a time of day
                self.marks.corrected |= dict.fromkeys(positions, -length if duration[1] else length)
        for row, column in positions:
            inherited = self.column_styles[column] if column < len(self.column_styles) else ""
            name = attributes.get("table:style-name", inherited)
            style = self.styles.style(name, value_type, attributes.get("office:currency", ""))
            self.marks.add_style(row, column, style)
            if self.row_is_hidden:
                self.marks.hidden_rows.add(row)
        down, across = (int(attributes.get(f"table:number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
        if down or across:
            self.marks.merges.append(Merge(self.row, self.column, self.row + down, self.column + across))
