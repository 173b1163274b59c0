"""Opens a table's file. Its contents tell the format, not its extension."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from relnorm.reading.files.delimited import HeaderScore, read_delimited
from relnorm.reading.files.grid import Grid, Marks, Saved
from relnorm.reading.files.text import decode, read_bytes
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Place
from relnorm_formulations.schema.problem import ROWS_MAX

UNPACKED_MAX = 1_000_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LINES_MAX = ROWS_MAX + 50
_MARKUP_WITHIN = 400
"""Bytes from the start within which a web page or XML shows its first tag."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_grids(path: Path, encoding: str | None, score: HeaderScore) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook or each table of a web page."""
    return grids_of(read_bytes(path), path, encoding, score)


def grids_of(data: bytes, path: Path, encoding: str | None, score: HeaderScore) -> list[Grid]:
    if is_workbook(data):
        return workbook_grids(data, path)
    return _from_file(_text_grids(data, path, encoding, score), Saved.of(path, data, encoding))


def _from_file(grids: list[Grid], saved: Saved) -> list[Grid]:
    for grid in grids:
        grid.saved = saved
    return grids


def _text_grids(data: bytes, path: Path, encoding: str | None, score: HeaderScore) -> list[Grid]:
    if re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*(?:<\0?[!?a-zA-Z]|MIME-Version:)", data[:_MARKUP_WITHIN]):
        from relnorm.reading.files.markup import read_markup

        if grids := read_markup(data, path, encoding):
            return grids
    _check_length(data, path)
    return [read_delimited(decode(data, path, encoding).rstrip("\x1a"), path, score)]


def _check_length(data: bytes, path: Path) -> None:
    breaks = max(data.count(b"\n"), data.count(b"\r"))
    if breaks <= _LINES_MAX:
        return
    if breaks > 2 * _LINES_MAX or sum(1 for _ in re.finditer(rb"\w[^\r\n]*", data)) > _LINES_MAX:
        raise refuse(path, "has more rows than the limit of {most:,}: split the case", most=ROWS_MAX)


def check_row_count(count: int, where: Place | Path) -> None:
    if count > ROWS_MAX:
        raise refuse(
            where,
            "has {count:,} rows, past the limit of {most:,}: split the case",
            code="too_large",
            count=count,
            most=ROWS_MAX,
        )


def workbook_grids(data: bytes, path: Path) -> list[Grid]:
    try:
        return _from_file(list(_sheets(data, path)), Saved.of(path, data))
    except (KeyboardInterrupt, MemoryError, CaseError):
        raise
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        raise refuse(
            path, "cannot be read as a workbook ({error}): remove any password, and save it again as xlsx", error=error
        ) from None


def _sheets(data: bytes, path: Path) -> Iterator[Grid]:
    """Calamine gives the values. It drops the formats, and gives a formula's error as an empty cell."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    marks = _marks(data, path)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            rows = book.get_sheet_by_name(sheet.name, load_merged_cells=False).to_python(skip_empty_area=False)
            hidden, own = sheet.visible != SheetVisibleEnum.Visible, marks.get(sheet.name, Marks())
            yield Grid(path, rows, sheet.name, hidden=hidden, marks=own, formats_known=sheet.name in marks)


def _marks(data: bytes, path: Path) -> dict[str, Marks]:
    """By the name of the sheet. Reading them first also refuses a huge sheet before it is built."""
    from relnorm.reading.files import ods, xls, xlsb, xlsx

    if data.startswith(_OLE):
        return xls.read_marks(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > UNPACKED_MAX:
            most = UNPACKED_MAX / 1e6
            raise refuse(
                path, "unpacks to more than {number:,.0f} MB, which is the limit: save the table as CSV", number=most
            )
        if "content.xml" in archive.namelist():
            return ods.read_marks(archive, path)
        if "xl/workbook.bin" in archive.namelist():
            return xlsb.read_marks(archive, path)
        return xlsx.read_marks(archive, path)
