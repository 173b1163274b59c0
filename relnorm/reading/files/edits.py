"""Cells that a case corrects, while the file stays as its owner saved it."""

import bisect
import re
from typing import NamedTuple

from relnorm.reading.files.grid import Cell, Grid, column_number
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Message

_CELL, _WHOLE_ROW = re.compile(r"([A-Z]{1,3})([1-9]\d{0,7})"), re.compile(r"([1-9]\d{0,7}):\1")


class Edit(NamedTuple):
    file: str
    sheet: str | None
    cell: str
    """Such as "C5", or "5:5" for a whole row. In a text file the number is that of the line."""
    value: Cell

    def is_for(self, grid: Grid) -> bool:
        is_own_sheet = grid.is_alone if self.sheet is None else grid.sheet == self.sheet
        return is_own_sheet and f"/{grid.path.as_posix()}".endswith(f"/{self.file}")

    def apply(self, grid: Grid) -> Cell:
        """Returns what the cell held, or the first filled one of a row. The row after the last one is a new row."""
        if (whole := _WHOLE_ROW.fullmatch(self.cell)) and self.value == "":
            return grid.clear(self._row(grid, int(whole[1])))
        if not (address := _CELL.fullmatch(self.cell.upper())):
            raise CaseError([self.error])
        row, column = self._row(grid, int(address[2])), column_number(address[1])
        earlier = grid.cell(row, column)
        grid.edit(row, column, float(self.value) if type(self.value) is int else self.value)
        return earlier

    def _row(self, grid: Grid, line: int) -> int:
        lines = grid.lines or range(1, len(grid.rows) + 1)
        row = bisect.bisect_left(lines, line)
        if line != (lines[row] if row < len(lines) else (lines[-1] if lines else 0) + 1):
            raise CaseError([self.error])
        return row

    @property
    def error(self) -> InputError:
        message = Message(
            '"{value}" of "{file}" is no cell of a table that is read: check its file and sheet',
            value=self.cell,
            file=self.file,
        )
        return InputError("edits", message)
