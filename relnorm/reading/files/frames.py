"""A pandas DataFrame as a grid, so that it is read as a file with the same headers and cells would be."""

import datetime
import decimal
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from relnorm.reading.files.formats import check_row_count
from relnorm.reading.files.grid import Cell, Grid
from relnorm_formulations.messages import Message, Place, message_of
from relnorm_formulations.schema.durations import hours_in, is_timedelta

if TYPE_CHECKING:
    import pandas as pd


class _FramePlace(Place):
    """Its line is the position under the header, or 0 for the header. Its column may be a quoted header."""

    @property
    def spot(self) -> Message | None:
        if self.line is None:
            return None
        return Message("row {number}", number=self.line) if self.line else Message("header")


@dataclass(eq=False)
class FrameGrid(Grid):
    """Names a place as a DataFrame shows it: a column by its header, and a row by its position under the header."""

    titles: list[str] = field(default_factory=list)
    header_depth: int = 1
    _has_lines = False

    def forget_cells(self) -> None:
        """They are kept, as there is no file from which to read them again."""

    def rows_named(self, rows: Iterable[int], most: int | None = None) -> Message:
        if self.is_turned:
            return super().rows_named(rows, most)
        data = [row - self.header_depth for row in rows if row >= self.header_depth]
        return super().rows_named(data, most) if data else Message("header")

    def where(self, row: int, column: int | None = None) -> Place:
        down, across = (column, row) if self.is_turned else (row, column)
        if down is None:
            return super().where(row)
        title = "" if across is None else f'"{self.titles[across]}"'
        return _FramePlace(str(self.path), None, max(down - self.header_depth + 1, 0), title)


def _with_named_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """An index that has a name holds data, such as the parts' names, and becomes the first column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(level=named) if named else frame


def frame_grid(frame: "pd.DataFrame", label: str) -> FrameGrid:
    """`label` stands where a file's name would, in errors and in the account of the reading."""
    check_row_count(len(frame), Path(label))
    frame = _with_named_index(frame)
    levels = range(frame.columns.nlevels)
    header = [[_header_cell(title) for title in frame.columns.get_level_values(level)] for level in levels]
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    titles = [" ".join(map(str, texts)).strip() for texts in zip(*header, strict=True)]
    rows = [*header, *([_cell(value) for value in row] for row in body)]
    return FrameGrid(Path(label), rows, titles=titles, header_depth=len(header))


def _header_cell(title: object) -> Cell:
    """A date stays one, as it may head a period of a history."""
    if isinstance(title, datetime.date):
        return _cell(title)
    text = str(title)
    return "" if text.startswith("Unnamed: ") else text  # which is how pandas reads an empty header


def _cell(value: object) -> Cell:
    """The value as a workbook would hold it."""
    if type(value) in (str, float, int, bool):
        return value
    if is_timedelta(value):
        return _as_timedelta(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    if isinstance(value, datetime.date | datetime.time):
        return value
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(_item_text, value))
    return str(value)


def _as_timedelta(span: datetime.timedelta | np.timedelta64) -> Cell:
    try:
        return span if isinstance(span, datetime.timedelta) else datetime.timedelta(hours=hours_in(span))
    except (ValueError, OverflowError) as error:
        return ValueError(message_of(error))


def _item_text(item: object) -> str:
    """A fraction is written with an exponent, which leaves no doubt about its decimal mark."""
    cell = _cell(item)
    if isinstance(cell, datetime.timedelta):
        return f"{np.format_float_scientific(hours_in(cell), trim='0')} h"
    return np.format_float_scientific(cell, trim="0") if type(cell) is float else str(cell)
