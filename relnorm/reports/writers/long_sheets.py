"""Puts the body of a very long table into a finished workbook, several times as fast as XlsxWriter writes it.

XlsxWriter still writes the headers, the formats and the last row. The rows between are made here as the sheet's XML,
a column at a time.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import IO, NamedTuple
from xml.sax.saxutils import escape

from pydantic_core import to_json
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

ROWS_MIN = 5_000
"""A shorter table is quick enough anyway."""
_NEEDS_ESCAPES = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9a-fA-F]{4}_")
_QUICK_COMPRESSION = 2
_ROWS_AT_ONCE = 10_000
_CELLS_IN_A_PLAIN_ZIP = 10_000_000
"""More could pass the 2 GB that it holds in one part."""


class Cells(NamedTuple):
    """Of one column: finite numbers or texts, with None for a blank, and the format of each."""

    values: Sequence[float | str | None]
    styles: Sequence[Format | None]


def is_plain_text(text: str) -> bool:
    """Whether it can stand in a sheet without Excel's own escapes."""
    return not _NEEDS_ESCAPES.search(text)


class LongSheets:
    def __init__(self) -> None:
        self._bodies: dict[str, list[Cells]] = {}

    def add(self, page: Worksheet, columns: list[Cells]) -> None:
        """The cells begin under the header. The caller writes the row that follows them."""
        styles = dict.fromkeys(chain.from_iterable(column.styles for column in columns))
        page.write_number(1, 0, 0)
        for row, style in enumerate(filter(None, styles), 1):
            page.write_number(row, 0, 0, style)  # a format gets into the file only if a cell has it
        self._bodies[f"xl/worksheets/sheet{page.index + 1}.xml"] = columns

    def put_into(self, workbook: bytes) -> bytes:
        if not self._bodies:
            return workbook
        stream = io.BytesIO()
        with (
            zipfile.ZipFile(io.BytesIO(workbook)) as short,
            zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=_QUICK_COMPRESSION) as whole,
        ):
            for entry in short.infolist():
                content = short.read(entry)
                if not (columns := self._bodies.get(entry.filename)):
                    whole.writestr(entry, content, compresslevel=_QUICK_COMPRESSION)
                    continue
                rows = len(columns[0].values)
                first, after = (content.index(b'<row r="%d"' % row) for row in (2, rows + 2))
                with whole.open(entry.filename, "w", force_zip64=rows * len(columns) > _CELLS_IN_A_PLAIN_ZIP) as part:
                    _write_in_turn(part, chain([content[:first]], _rows(columns), [content[after:]]))
        return stream.getvalue()


def _write_in_turn(part: IO[bytes], pieces: Iterable[bytes]) -> None:
    """A second thread compresses each piece while the next is made."""
    with ThreadPoolExecutor(1) as writer:
        list(writer.map(part.write, pieces))


def _rows(columns: list[Cells]) -> Iterator[bytes]:
    for start in range(0, len(columns[0].values), _ROWS_AT_ONCE):
        piece = slice(start, start + _ROWS_AT_ONCE)
        lines = zip(*(_cells(values[piece], styles[piece]) for values, styles in columns), strict=True)
        yield "".join([f'<row r="{row}">{"".join(own)}</row>' for row, own in enumerate(lines, start + 2)]).encode()


def _cells(values: Sequence[float | str | None], styles: Sequence[Format | None]) -> list[str]:
    """A cell needs no address if none before it in the row is left out."""
    if str in set(map(type, values)):
        texts = escape("\0".join([str(value or "") for value in values])).split("\0")
        start, end = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"
    else:
        texts = to_json(values).decode()[1:-1].split(",")  # ten times as fast as Python turns floats into text
        start, end = "><v>", "</v></c>"
    opening = {style: f'<c s="{(style and style.xf_index) or 0}"' for style in set(styles)}
    cells = zip(values, texts, map(opening.get, styles), strict=True)
    return [f"{own}/>" if value is None else f"{own}{start}{text}{end}" for value, text, own in cells]
