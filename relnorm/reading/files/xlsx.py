"""What the workbook reader does not tell about xlsx and ods cells, and the size checks that must come before it.

It returns a formula with no stored value, and an error such as #DIV/0!, as an empty cell, which would silently take
a default; and it drops the formats that make 0.05 read "5 %" and 7 read "007".
"""

import functools
import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from relnorm.reading.files.text import refuse

UNPACKED_MAX = 1_000_000_000
CELLS_MAX = 30_000_000
NO_VALUE = "is a formula with no stored value: open the file in a spreadsheet and save it, or type the value"
ERROR = "holds a formula's error: mend the formula, or type the value"

Cell = tuple[int, int]


@dataclass
class Marks:
    percents: set[Cell] = field(default_factory=set)
    padded: dict[Cell, int] = field(default_factory=dict)
    unreadable: dict[Cell, str] = field(default_factory=dict)

    def apply(self, rows: list[list[Any]]) -> None:
        for (row, column), why in self.unreadable.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = ValueError(why)
        for (row, column), width in self.padded.items():
            if isinstance(value := rows[row][column], int | float) and value == int(value):
                rows[row][column] = f"{int(value):0{width}d}"


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


@functools.cache
def _column(text: str) -> int:
    return functools.reduce(lambda total, letter: total * 26 + ord(letter) - 64, text, 0) - 1


def read(data: bytes, path: Path) -> dict[str, Marks]:
    """By the name of the sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > UNPACKED_MAX:
            raise refuse(
                path, f"unpacks to more than {UNPACKED_MAX / 1e6:,.0f} MB, which is the limit: save the table as CSV"
            )
        return _ods(archive, path) if "content.xml" in archive.namelist() else _xlsx(archive, path)


def _check_extent(rows: int, columns: int, path: Path) -> None:
    if rows * columns > CELLS_MAX:
        raise refuse(
            path,
            f"reaches {letters(columns - 1)}{rows}, past the limit of {CELLS_MAX:,} cells: clear the stray cells",
        )


def _parse(archive: zipfile.ZipFile, name: str, start: Any, end: Any = None, text: Any = None) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    with archive.open(name) as stream:
        parser.ParseFile(stream)


def _xlsx(archive: zipfile.ZipFile, path: Path) -> dict[str, Marks]:
    def elements(name: str, query: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(archive.read(name)).findall(query) if name in archive.namelist() else []

    codes = {"9": "0%", "10": "0.00%"} | {
        e.get("numFmtId"): e.get("formatCode", "") for e in elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
    }
    styles = [
        re.sub(r'"[^"]*"|\\.', "", codes.get(e.get("numFmtId"), ""))
        for e in elements("xl/styles.xml", "{*}cellXfs/{*}xf")
    ]
    special = {str(index): code for index, code in enumerate(styles) if "%" in code or re.fullmatch("00+", code)}
    targets = {e.get("Id"): e.get("Target", "") for e in elements("xl/_rels/workbook.xml.rels", "{*}Relationship")}
    # A library that cannot calculate stores 0 for every formula, and asks for a calculation on opening.
    uncalculated = any(e.get("fullCalcOnLoad") in ("1", "true") for e in elements("xl/workbook.xml", "{*}calcPr"))
    found = {}
    for sheet in elements("xl/workbook.xml", "{*}sheets/{*}sheet"):
        target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
        scan = _SheetScan(special, uncalculated)
        _parse(archive, posixpath.normpath(posixpath.join("/xl", target))[1:], scan.start, scan.end, scan.text)
        _check_extent(scan.rows, scan.columns, path)
        found[sheet.get("name", "")] = scan.marks
    return found


class _SheetScan:
    def __init__(self, special: dict[str, str], uncalculated: bool) -> None:
        self.special, self.uncalculated, self.marks = special, uncalculated, Marks()
        self.row = self.column = -1
        self.rows = self.columns = 0
        self.attributes: dict[str, str] = {}
        self.tag, self.value, self.formula = "", "", False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            self.column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else self.column + 1
            self.attributes, self.value, self.formula = attributes, "", False
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        self.formula |= tag == "f"

    def text(self, text: str) -> None:
        if self.tag in ("v", "t"):
            self.value += text.strip()

    def end(self, tag: str) -> None:
        if (tag != "c" and not tag.endswith(":c")) or not (self.value or self.formula):
            return
        cell, kind = (self.row, self.column), self.attributes.get("t", "n")
        self.rows, self.columns = max(self.rows, self.row + 1), max(self.columns, self.column + 1)
        if kind == "e":
            self.marks.unreadable[cell] = ERROR
        elif self.formula and kind != "str" and (not self.value or (self.uncalculated and self.value == "0")):
            self.marks.unreadable[cell] = NO_VALUE
        elif kind == "n" and (code := self.special.get(self.attributes.get("s", ""))):
            if "%" in code:
                self.marks.percents.add(cell)
            else:
                self.marks.padded[cell] = len(code)


def _ods(archive: zipfile.ZipFile, path: Path) -> dict[str, Marks]:
    found: dict[str, Marks] = {}
    marks, row, height, column, widest = Marks(), 0, 0, 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal marks, row, height, column, widest
        if tag == "table:table":
            marks, row, height, widest = found.setdefault(attributes.get("table:name", ""), Marks()), 0, 0, 0
        elif tag == "table:table-row":
            row, height, column = row + height, int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            first, column = column, column + int(attributes.get("table:number-columns-repeated", 1))
            kind, formula = attributes.get("office:value-type"), "table:formula" in attributes
            if kind or formula:
                _check_extent(row + height, widest := max(widest, column), path)
                cells = ((r, c) for r in range(row, row + height) for c in range(first, column))
                valueless = not kind or (kind == "float" and "office:value" not in attributes)
                if attributes.get("calcext:value-type") == "error" or (formula and valueless):
                    marks.unreadable |= dict.fromkeys(cells, NO_VALUE if valueless else ERROR)
                elif kind == "percentage":
                    marks.percents.update(cells)

    _parse(archive, "content.xml", start)
    return found
