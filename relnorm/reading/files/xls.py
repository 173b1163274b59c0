"""The marks on the cells of an Excel 97–2003 workbook, which is one stream of numbered records.

xlrd can tell them too, but it builds every cell in Python, and takes five times as long as reading the values.
"""

import bisect
import io
import itertools
import struct
from collections.abc import Iterator

from relnorm.reading.files.grid import FORMULA_ERROR, Marks, Merge, Style, with_raised_runs
from relnorm.reading.files.number_formats import BUILT_IN, read_format

_END, _FONT, _CONTINUED, _COLUMNS, _SHEET, _STYLE, _MERGES, _TEXTS = 0x0A, 0x31, 0x3C, 0x7D, 0x85, 0xE0, 0xE5, 0xFC
_ROW, _FORMAT, _BEGIN = 0x208, 0x41E, 0x809
_FORMULA, _NUMBERS, _SHARED_TEXT, _TRUTH_OR_ERROR = 0x06, 0xBD, 0xFD, 0x205
_CELLS = frozenset([_FORMULA, _SHARED_TEXT, _TRUTH_OR_ERROR, 0x203, 0x204, 0x27E])
_ROW_HIDDEN, _FONT_STRUCK, _SUPERSCRIPT = 0x20, 0x08, 1
_WIDE, _HAS_PHONETICS, _HAS_RUNS = 0x01, 0x04, 0x08
_VERSION_97 = b"\x00\x06"


def read_marks(data: bytes) -> dict[str, Marks]:
    """Empty for a file that is older, or too irregular, as some programs write. Its values may still be readable."""
    import olefile

    try:
        with olefile.OleFileIO(io.BytesIO(data)) as container:
            stream = container.openstream("Workbook").read()
        return _Book(stream).marks() if stream[4:6] == _VERSION_97 else {}
    except (OSError, ValueError, IndexError, struct.error):
        return {}


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """From the beginning of the book or of a sheet to its end, without any chart that is inside it."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _text(body: bytes, at: int, length: int) -> str:
    """The byte at `at` says whether each character takes one byte or two."""
    size = 2 if body[at] & _WIDE else 1
    return body[at + 1 : at + 1 + size * length].decode("utf-16-le" if size == 2 else "latin-1", "replace")


class _Book:
    def __init__(self, stream: bytes) -> None:
        self.stream, self.sheets = stream, dict[str, int]()
        codes, fonts, styles, text_records = dict(BUILT_IN), list[tuple[int, ...]](), [], []
        last = 0
        for kind, body in _records(stream, 0):
            if kind == _FORMAT:
                number, length = struct.unpack_from("<2H", body)
                codes[number] = _text(body, 4, length)
            elif kind == _FONT:
                fonts += [struct.unpack_from("<5H", body)] * (2 if len(fonts) == 3 else 1)  # no font has the index 4
            elif kind == _STYLE:
                font, code = struct.unpack_from("<2H", body)
                is_struck = font < len(fonts) and bool(fonts[font][1] & _FONT_STRUCK)
                styles.append(Style(read_format(codes.get(code, "")), is_struck))
            elif kind == _SHEET:
                self.sheets[_text(body, 7, body[6])] = struct.unpack_from("<I", body)[0]
            elif kind == _TEXTS or (kind == _CONTINUED and last == _TEXTS):
                text_records.append(body)
            last = last if kind == _CONTINUED else kind
        self.styles = {index: style for index, style in enumerate(styles) if any(style)}
        raised_fonts = {index for index, font in enumerate(fonts) if font[4] == _SUPERSCRIPT}
        self.superscripts = _texts_with_superscripts(text_records, raised_fonts) if raised_fonts else {}

    def marks(self) -> dict[str, Marks]:
        return {name: self._sheet_marks(start) for name, start in self.sheets.items()}

    def _sheet_marks(self, start: int) -> Marks:
        marks, styles = Marks(), self.styles
        for kind, body in _records(self.stream, start):
            if kind in _CELLS:
                row, column, style = struct.unpack_from("<3H", body)
                if style in styles:
                    marks.add_style(row, column, styles[style])
                if _is_error(kind, body):
                    marks.corrected[row, column] = ValueError(FORMULA_ERROR)
                elif kind == _SHARED_TEXT and (text := self.superscripts.get(struct.unpack_from("<I", body, 6)[0])):
                    marks.corrected[row, column] = text
            elif kind == _NUMBERS and styles:
                row, first = struct.unpack_from("<2H", body)
                for column, (style,) in enumerate(struct.iter_unpack("<H4x", body[4:-2]), first):
                    if style in styles:
                        marks.add_style(row, column, styles[style])
            elif kind == _ROW and body[12] & _ROW_HIDDEN:
                marks.hidden_rows.add(struct.unpack_from("<H", body)[0])
            elif kind == _COLUMNS and body[8] & 1:
                first, last = struct.unpack_from("<2H", body)
                marks.hidden_columns.update(range(first, last + 1))
            elif kind == _MERGES:
                ranges = struct.iter_unpack("<4H", body[2:])
                marks.merges += [Merge(top, left, bottom, right) for top, bottom, left, right in ranges]
        return marks


def _is_error(kind: int, body: bytes) -> bool:
    if kind == _FORMULA:
        return body[12:14] == b"\xff\xff" and body[6] == 2
    return kind == _TRUTH_OR_ERROR and body[7] == 1


def _texts_with_superscripts(records: list[bytes], raised_fonts: set[int]) -> dict[int, str]:
    """The shared texts that have one, by their index. A text may go on in the next record, in another width."""
    data, ends = b"".join(records), list(itertools.accumulate(map(len, records)))
    found, at, index = {}, 8, 0
    while at < len(data):
        length, flags = struct.unpack_from("<HB", data, at)
        layout = "<" + ("H" if flags & _HAS_RUNS else "") + ("I" if flags & _HAS_PHONETICS else "")
        sizes = struct.unpack_from(layout, data, at + 3)
        run_count, phonetics = sizes[0] if flags & _HAS_RUNS else 0, sizes[-1] if flags & _HAS_PHONETICS else 0
        at, text, is_wide = at + 3 + struct.calcsize(layout), "", flags & _WIDE
        while length:
            end = ends[bisect.bisect_left(ends, at)]
            taken = min(length, (end - at) // (2 if is_wide else 1))
            size = taken * (2 if is_wide else 1)
            text += data[at : at + size].decode("utf-16-le" if is_wide else "latin-1", "replace")
            at, length = at + size, length - taken
            if length:
                is_wide, at = data[end] & _WIDE, end + 1
        if (marked := with_raised_runs(text, data[at : at + 4 * run_count], raised_fonts)) != text:
            found[index] = marked
        at, index = at + 4 * run_count + phonetics, index + 1
    return found
