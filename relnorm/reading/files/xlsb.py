"""The marks on the cells of an Excel binary workbook, whose parts are streams of numbered records."""

import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

from relnorm.reading.files.archives import part, related_parts
from relnorm.reading.files.grid import COLUMNS_MAX, FORMULA_ERROR, Marks, Merge, Style, check_extent, with_raised_runs
from relnorm.reading.files.number_formats import BUILT_IN, read_format

_ROW, _SHARED_TEXT_CELL, _SHARED_TEXT, _FONT, _FORMAT, _STYLE = 0, 7, 19, 43, 44, 47
_COLUMNS, _SHEET, _MERGE, _CELL_STYLES_BEGIN = 60, 156, 176, 617
_CELLS, _BLANK_CELL, _ERROR_CELLS = range(1, 12), 1, (3, 11)
_SHORT_CELLS = range(12, 19)
"""The first seven kinds of cell again, without a column: such a cell follows the one before it."""
_ROW_HIDDEN, _FONT_STRUCK, _SUPERSCRIPT = 0x10, 0x08, 1


def read_marks(archive: zipfile.ZipFile, path: Path) -> dict[str, Marks]:
    styles, raised_fonts = _styles(part(archive, "xl/styles.bin"))
    superscripts = _texts_with_superscripts(part(archive, "xl/sharedStrings.bin"), raised_fonts) if raised_fonts else {}
    parts, found = related_parts(archive, "xl/_rels/workbook.bin.rels"), {}
    for kind, body in _records(part(archive, "xl/workbook.bin")):
        if kind == _SHEET:
            link, end = _text(body, 8)
            found[_text(body, end)[0]] = _sheet_marks(part(archive, parts.get(link, "")), styles, superscripts, path)
    return found


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record begins with its kind and its size, in seven bits a byte; the eighth says that more follow."""
    at = 0
    while at < len(data):
        head = []
        for _ in range(2):
            number, shift = data[at] & 0x7F, 7
            while data[at] & 0x80 and shift < 28:
                at += 1
                number, shift = number | (data[at] & 0x7F) << shift, shift + 7
            at += 1
            head.append(number)
        yield head[0], data[at : at + head[1]]
        at += head[1]


def _text(body: bytes, at: int) -> tuple[str, int]:
    """The text that begins at a byte, and the byte after it."""
    end = at + 4 + 2 * max(struct.unpack_from("<i", body, at)[0], 0)
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


def _styles(data: bytes) -> tuple[dict[int, Style], set[int]]:
    """The cell styles that bear on a cell's meaning, by their index, and the fonts that are superscripts."""
    codes, fonts = dict(BUILT_IN), []
    styles: list[Style] = []
    for kind, body in _records(data):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == _FONT:
            _, flags, _, script = struct.unpack_from("<4H", body)
            fonts.append((bool(flags & _FONT_STRUCK), script == _SUPERSCRIPT))
        elif kind == _CELL_STYLES_BEGIN:
            styles = []  # those so far were named styles, to which cells do not refer
        elif kind == _STYLE:
            _, code, font = struct.unpack_from("<3H", body)
            styles.append(Style(read_format(codes.get(code, "")), font < len(fonts) and fonts[font][0]))
    telling = {index: style for index, style in enumerate(styles) if any(style)}
    return telling, {index for index, (_, is_raised) in enumerate(fonts) if is_raised}


def _texts_with_superscripts(data: bytes, raised_fonts: set[int]) -> dict[int, str]:
    found = {}
    for index, body in enumerate(body for kind, body in _records(data) if kind == _SHARED_TEXT):
        if body[0] & 1:  # it has runs in fonts of their own
            plain, end = _text(body, 1)
            (count,) = struct.unpack_from("<I", body, end)
            if (text := with_raised_runs(plain, body[end + 4 : end + 4 + 4 * count], raised_fonts)) != plain:
                found[index] = text
    return found


def _sheet_marks(data: bytes, styles: dict[int, Style], superscripts: dict[int, str], path: Path) -> Marks:
    marks, row, column, height, width = Marks(), 0, -1, 0, 0
    for kind, body in _records(data):
        if kind in _SHORT_CELLS:
            kind, body = kind - len(_CELLS), struct.pack("<I", column + 1) + body
        if kind in _CELLS:
            column, style_and_flags = struct.unpack_from("<2I", body)
            if kind == _BLANK_CELL:
                continue
            height, width = max(height, row + 1), max(width, column + 1)
            if style := styles.get(style_and_flags & 0xFFFFFF):
                marks.add_style(row, column, style)
            if kind in _ERROR_CELLS:
                marks.corrected[row, column] = ValueError(FORMULA_ERROR)
            elif kind == _SHARED_TEXT_CELL and (text := superscripts.get(struct.unpack_from("<I", body, 8)[0])):
                marks.corrected[row, column] = text
        elif kind == _ROW:
            row, column = struct.unpack_from("<I", body)[0], -1
            if body[11] & _ROW_HIDDEN:
                marks.hidden_rows.add(row)
        elif kind == _COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<2I", body)
            marks.hidden_columns.update(range(first, min(last + 1, COLUMNS_MAX)))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merges.append(Merge(top, left, bottom, right))
    check_extent(height, width, path)
    return marks
