"""The marks on the cells of an xlsx workbook."""

import functools
import re
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element

from relnorm.reading.files.archives import part, related_parts, scan, tree
from relnorm.reading.files.grid import (
    CELLS_MAX,
    COLUMNS_MAX,
    FORMULA_ERROR,
    NO_VALUE,
    Marks,
    Merge,
    Style,
    check_extent,
    column_number,
    raised,
)
from relnorm.reading.files.number_formats import BUILT_IN, read_format

_TRUE = ("1", "true")
_WORTH_A_GLANCE = range(1_000_000, 200_000_000)
"""The bytes of a sheet that is slow to scan, and can be held whole."""
_SIGNS_OF_MARKS = (
    b"<f>",
    b"<f ",
    b"<f/",
    b't="e"',
    b"vertAlign",
    b'hidden="1',
    b'hidden="t',
    b"<mergeCell",
    b"<!",
    b"='",
)
_column = functools.cache(column_number)


def read_marks(archive: zipfile.ZipFile, path: Path) -> dict[str, Marks]:
    book, parts = tree(archive, "xl/workbook.xml"), related_parts(archive, "xl/_rels/workbook.xml.rels")
    # A library that cannot calculate stores 0 for every formula, and asks for a calculation on opening.
    uncalculated = any(each.get("fullCalcOnLoad") in _TRUE for each in book.findall("{*}calcPr"))
    styles, superscripts, found = _styles(archive), _texts_with_superscripts(archive), {}
    for sheet in book.findall("{*}sheets/{*}sheet"):
        scanner = _SheetScanner(styles, superscripts, uncalculated)
        name = parts[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
        if superscripts or not _is_plain(archive, name, styles):
            scan(archive, name, scanner)
        check_extent(scanner.height, scanner.width, path)
        found[sheet.get("name", "")] = scanner.marks
    return found


def _is_plain(archive: zipfile.ZipFile, name: str, styles: dict[str, Style]) -> bool:
    """Whether a large sheet's bytes show that it has no marks, as in most exports."""
    if archive.getinfo(name).file_size not in _WORTH_A_GLANCE:
        return False
    xml = archive.read(name)
    signs = (*_SIGNS_OF_MARKS, *(f' s="{index}"'.encode() for index in styles))
    if "0" in styles or any(sign in xml for sign in signs):
        return False
    columns, rows = re.findall(rb'<c r="([A-Z]{1,3})', xml), re.findall(rb'<row r="(\d{1,7})"', xml)
    if not columns or not rows or len(columns) + len(rows) != sum(map(xml.count, (b"<c ", b"<c>", b"<row ", b"<row>"))):
        return False
    return max(map(int, rows)) * max(column_number(each.decode()) + 1 for each in set(columns)) <= CELLS_MAX


def _styles(archive: zipfile.ZipFile) -> dict[str, Style]:
    """The styles that bear on a cell's meaning, by their index."""
    sheet = tree(archive, "xl/styles.xml")
    defined = sheet.findall("{*}numFmts/{*}numFmt")
    codes = BUILT_IN | {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in defined}
    struck_fonts = {
        index
        for index, font in enumerate(sheet.findall("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in _TRUE for strike in font.findall("{*}strike"))
    }
    styles = [
        Style(read_format(codes.get(int(each.get("numFmtId", 0)), "")), int(each.get("fontId", 0)) in struck_fonts)
        for each in sheet.findall("{*}cellXfs/{*}xf")
    ]
    return {str(index): style for index, style in enumerate(styles) if any(style)}


def _texts_with_superscripts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The shared texts that have a run formatted as a superscript, by their index."""

    def is_raised(run: Element) -> bool:
        return run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None

    if b"superscript" not in part(archive, "xl/sharedStrings.xml"):
        return {}
    found = {}
    for index, text in enumerate(tree(archive, "xl/sharedStrings.xml").findall("{*}si")):
        runs = [(run.findtext("{*}t", ""), is_raised(run)) for run in text.findall("{*}r")]
        if any(up for _, up in runs):
            found[str(index)] = "".join(raised(words) if up else words for words, up in runs)
    return found


class _SheetScanner:
    def __init__(self, styles: dict[str, Style], superscripts: dict[str, str], uncalculated: bool) -> None:
        self.styles, self.superscripts, self.uncalculated = styles, superscripts, uncalculated
        self.marks = Marks()
        self.row = self.column = -1
        self.height = self.width = 0
        self.cell: dict[str, str] = {}
        self.tag = self.value = ""
        self.has_formula = self.has_value = self.has_superscript = self.run_is_raised = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            self.column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else self.column + 1
            self.cell, self.value = attributes, ""
            self.has_formula = self.has_value = self.has_superscript = self.run_is_raised = False
        elif tag == "v":
            self.has_value = True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE:
                self.marks.hidden_rows.add(self.row)
        elif tag == "f":
            self.has_formula = True
        elif tag == "r":
            self.run_is_raised = False
        elif tag == "vertAlign" and attributes.get("val") == "superscript":
            self.has_superscript = self.run_is_raised = True
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            first, last = int(attributes["min"]), min(int(attributes["max"]), COLUMNS_MAX)
            self.marks.hidden_columns.update(range(first - 1, last))
        elif tag == "mergeCell" and (ends := re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", attributes.get("ref", ""))):
            self.marks.merges.append(Merge(int(ends[2]) - 1, _column(ends[1]), int(ends[4]) - 1, _column(ends[3])))

    def text(self, text: str) -> None:
        if self.tag == "v":
            self.value += text.strip()
        elif self.tag == "t":
            self.value += raised(text) if self.run_is_raised else text

    def _lacks_result(self, kind: str) -> bool:
        """An empty text is a result, if a program that calculates has stored it."""
        if kind == "str":
            return not self.value and (not self.has_value or self.uncalculated)
        return not self.value or (self.uncalculated and self.value == "0")

    def end(self, tag: str) -> None:
        self.tag = ""
        if (tag != "c" and not tag.endswith(":c")) or not (self.value or self.has_formula):
            return
        position, kind = (self.row, self.column), self.cell.get("t", "n")
        self.height, self.width = max(self.height, self.row + 1), max(self.width, self.column + 1)
        if kind == "e":
            self.marks.corrected[position] = ValueError(FORMULA_ERROR)
        elif self.has_formula and self._lacks_result(kind):
            self.marks.corrected[position] = ValueError(NO_VALUE)
        elif self.has_superscript:
            self.marks.corrected[position] = self.value
        elif kind == "s" and self.value in self.superscripts:
            self.marks.corrected[position] = self.superscripts[self.value]
        if style := self.styles.get(self.cell.get("s", "0")):
            self.marks.add_style(self.row, self.column, style)
