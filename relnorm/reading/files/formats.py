"""From a file to grids of cells: one for delimited text, one for each sheet of a workbook."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from formulations.schema import ROWS_MAX
from relnorm.reading.files import xlsx as cell_marks
from relnorm.reading.files.text import decode, read_bytes, refuse

HEADER_WITHIN = 50
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass
class Grid:
    place: str
    rows: list[list[Any]]
    lines: list[int]
    """The number that a user sees for each row."""
    sheet: str | None = None
    delimiter: str | None = None
    percents: set[tuple[int, int]] | None = field(default_factory=set)
    """The cells shown as percentages, which hold fractions; None where the file does not tell."""

    def where(self, row: int, column: int | None = None) -> str:
        line = self.lines[row]
        if self.sheet is None:
            return f"{self.place}, line {line}" + ("" if column is None else f", column {cell_marks.letters(column)}")
        return f"{self.place}, " + (f"row {line}" if column is None else f"cell {cell_marks.letters(column)}{line}")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_grids(path: Path, encoding: str | None, score: Callable[[list[Any]], int]) -> list[Grid]:
    """The contents decide, not the extension. `score` counts the cells of a row that are known headers."""
    data = read_bytes(path)
    return workbook_grids(data, path) if is_workbook(data) else [_text_grid(data, path, encoding, score)]


def _text_grid(data: bytes, path: Path, encoding: str | None, score: Callable[[list[Any]], int]) -> Grid:
    most = ROWS_MAX + HEADER_WITHIN
    breaks = max(data.count(b"\n"), data.count(b"\r"))
    if breaks > 2 * most or (breaks > most and sum(1 for _ in re.finditer(rb"\w[^\r\n]*", data)) > most):
        raise refuse(path, f"has more rows than the limit of {ROWS_MAX:,}: split the case")
    text = decode(data, path, encoding).rstrip("\x1a")

    def reader(delimiter: str, source: str, strict: bool = False) -> Any:
        return csv.reader(io.StringIO(source, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)

    def fit(delimiter: str) -> tuple[int, int]:
        top = list(itertools.islice(reader(delimiter, text[:100_000]), HEADER_WITHIN))
        header: list[str] = max(top, key=score, default=[])
        return score(header), sum(len(row) == len(header) > 1 for row in top)

    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    delimiter = declared[1] if declared else max(",;\t|", key=fit)
    grid = Grid(str(path), [], [], delimiter=delimiter)
    for strict in (True, False):  # the strict pass notices a quote left open, which would swallow rows
        rows, grid.rows, grid.lines = reader(delimiter, text, strict), [], []
        try:
            for row in rows:
                grid.rows.append(row)
                grid.lines.append(rows.line_num)
            break
        except csv.Error as error:
            if "expected after" not in str(error) or rows.line_num > (grid.lines or [0])[-1] + 1:
                line = (grid.lines or [0])[-1] + 1
                raise refuse(
                    f"{path}, line {line}", "has a quote that is never closed, or a huge cell: mend that line"
                ) from None
    return grid


def workbook_grids(data: bytes, path: Path) -> list[Grid]:
    try:
        return list(_sheets(data, path))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        if hasattr(error, "faults"):
            raise
        raise refuse(
            path, f"cannot be read as a workbook ({error}): remove any password, and save it again as xlsx"
        ) from None


def _sheets(data: bytes, path: Path) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    marks = cell_marks.read(data, path) if data.startswith(_ZIP) else None
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
            rows: list[list[Any]] = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            own = None if marks is None else marks.get(sheet.name, cell_marks.Marks())
            if own:
                own.apply(rows)
            yield Grid(
                f'{path}, sheet "{sheet.name}"',
                rows,
                list(range(1, len(rows) + 1)),
                sheet.name,
                percents=own.percents if own else None,
            )
