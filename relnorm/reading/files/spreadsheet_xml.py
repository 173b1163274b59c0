"""The XML spreadsheet of Excel 2003, which many programs export under the name xls."""

import datetime
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from relnorm.reading.files.grid import FORMULA_ERROR, NO_VALUE, Cell, Grid, Marks, Merge, Style, check_extent, raised
from relnorm.reading.files.number_formats import read_format
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Message

_NAMED_FORMATS = {"Percent": "0%", "Euro Currency": "0€"}
_PLAIN_FORMATS = ("General Number", "Fixed", "Standard", "Scientific", "Currency")
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_ROWS_PRESUMED = 2000
"""Columns are declared before any row, so their number is checked as if the sheet had this many rows."""


class _Look(NamedTuple):
    style: Style
    is_elapsed: bool
    """Whether its format shows a length of time, as [h]:mm does."""


def read_spreadsheet_xml(text: str, path: Path) -> list[Grid]:
    try:
        book = ElementTree.fromstring(text.lstrip())
        defined = {_attribute(style, "ID"): style for style in book.findall("{*}Styles/{*}Style")}
        styles = {name: _look(name, defined) for name in defined}
        return [_grid(sheet, styles, path) for sheet in book.findall("{*}Worksheet")]
    except CaseError:
        raise
    except (ParseError, ValueError, RecursionError) as error:
        message = Message(
            "cannot be read as an XML spreadsheet ({error}): open it in a spreadsheet, and save it as xlsx", error=error
        )
        raise refuse(path, message) from None


def _attribute(element: Element | None, name: str, default: str = "") -> str:
    if element is None:
        return default
    return element.get(f"{{urn:schemas-microsoft-com:office:spreadsheet}}{name}") or element.get(name, default)


def _look(name: str, defined: dict[str, Element]) -> _Look:
    """What a style does not state, it has from its parent."""
    line: list[Element] = []
    while name in defined and defined[name] not in line:
        line.append(defined[name])
        name = _attribute(line[-1], "Parent")
    formats, fonts = (
        [own for style in line for own in style.findall(f"{{*}}{tag}")] for tag in ("NumberFormat", "Font")
    )
    code = _attribute(next(iter(formats), None), "Format")
    number_format = None if code in _PLAIN_FORMATS else read_format(_NAMED_FORMATS.get(code, code))
    is_struck = _attribute(next(iter(fonts), None), "StrikeThrough") == "1"
    return _Look(Style(number_format, is_struck), bool(re.search(r"\[(?:h+|m+|s+)\]", code, re.IGNORECASE)))


def _index(element: Element, following: int) -> int:
    """Where a row, column or cell stands: at its stated index, or else next to the one before."""
    return max(int(_attribute(element, "Index", "0")) - 1, following)


def _grid(sheet: Element, styles: dict[str, _Look], path: Path) -> Grid:
    marks, column_styles, at = Marks(), dict[int, str](), 0
    for column in sheet.findall("{*}Table/{*}Column"):
        first = _index(column, at)
        at = first + 1 + int(_attribute(column, "Span", "0"))
        check_extent(_ROWS_PRESUMED, at, path)
        column_styles |= dict.fromkeys(range(first, at), _attribute(column, "StyleID"))
        if _attribute(column, "Hidden") == "1":
            marks.hidden_columns.update(range(first, at))
    rows: list[list[Cell]] = []
    widest = 1
    for line in sheet.findall("{*}Table/{*}Row"):
        row, at = _index(line, len(rows)), 0
        check_extent(row + 1, widest, path)
        rows += [[] for _ in range(row + 1 - len(rows))]
        if _attribute(line, "Hidden") == "1":
            marks.hidden_rows.add(row)
        for cell in line.findall("{*}Cell"):
            at = _index(cell, at)
            down, across = (int(_attribute(cell, f"Merge{way}", "0")) for way in ("Down", "Across"))
            check_extent(row + 1, widest := max(widest, at + 1), path)
            name = _attribute(cell, "StyleID") or _attribute(line, "StyleID") or column_styles.get(at, "")
            look = styles.get(name)
            rows[row] += [*[""] * (at - len(rows[row])), _value(cell, bool(look and look.is_elapsed))]
            if look:
                marks.add_style(row, at, look.style)
            if down > 0 or across > 0:
                marks.merges.append(Merge(row, at, row + down, at + across))
            at += 1 + max(across, 0)
    hidden = "Hidden" in sheet.findtext("{*}WorksheetOptions/{*}Visible", "")
    return Grid(path, rows, _attribute(sheet, "Name"), hidden=hidden, marks=marks)


def _value(cell: Element, is_elapsed: bool) -> Cell:
    data = cell.find("{*}Data")
    text, kind = "" if data is None else _text(data), _attribute(data, "Type")
    if kind == "Error":
        return ValueError(FORMULA_ERROR)
    if not text.strip():
        return ValueError(NO_VALUE) if _attribute(cell, "Formula") and kind != "String" else ""
    try:
        if kind == "DateTime":
            return _moment_or_length(text.strip(), is_elapsed)
        if kind == "Boolean":
            return text.strip() == "1"
        return float(text) if kind == "Number" else text
    except ValueError:
        return text


def _moment_or_length(text: str, is_elapsed: bool) -> datetime.datetime | datetime.timedelta:
    """A length of time is counted from day zero, in Excel's calendar, which has a 29 February 1900."""
    moment = datetime.datetime.fromisoformat(text.replace("1900-02-29", "1900-02-28")).replace(tzinfo=None)
    if moment.year > 1900 and not is_elapsed:
        return moment
    return moment - _DAY_ZERO + datetime.timedelta(days=text >= "1900-02-29")


def _text(element: Element) -> str:
    text = (element.text or "") + "".join(_text(inner) + (inner.tail or "") for inner in element)
    return raised(text) if element.tag.endswith("Sup") else text
