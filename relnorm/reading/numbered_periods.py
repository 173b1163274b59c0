"""The periods of a history that are headed by bare numbers: 1, 2, 3, or dates that were saved as serial numbers.

Such a header looks like a row of figures. So its cells are rewritten as periods before the sheet is read.
"""

import itertools
import re
from collections.abc import Sequence

from relnorm.reading.files.grid import Cell, Grid
from relnorm.reading.header_rows import HEADER_WITHIN
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.dates import serial_date
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import NUMBERED, unit_of_step

RUN_MIN = 3
"""So many columns in sequence make a history."""
_NUMBER = re.compile(
    r"(?:p|t|per|period|day|year|період|период|день|рік|#|№)?[ ._]?(\d{1,4})(?:[.,]0+)?", re.IGNORECASE
)


def period_number(cell: Cell) -> int | None:
    """Of a cell such as 7, "P7" or "Period 7"."""
    return int(found[1]) if (found := _NUMBER.fullmatch(text_of(cell))) else None


def are_in_sequence(cells: Sequence[Cell]) -> bool:
    numbers = sorted(number for cell in cells if (number := period_number(cell)) is not None)
    return len(numbers) >= RUN_MIN and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def name_the_periods(grid: Grid, headers: Headers, are_numbered: bool) -> None:
    """In the first row that heads a column of names. Numbers count as periods only if the case says that they do."""
    for row in grid.rows[:HEADER_WITHIN]:
        if not any((match := headers.match(cell)) and match.field == "name" for cell in row):
            continue
        days = {at: day for at, cell in enumerate(row) if (day := serial_date(cell))}
        steps = {unit_of_step(abs(later - earlier).days) for earlier, later in itertools.pairwise(days.values())}
        if len(days) >= RUN_MIN and len(steps) == 1 and None not in steps:
            row[:] = [days.get(at, cell) for at, cell in enumerate(row)]
            return
        numbers = {at: number for at, cell in enumerate(row) if (number := period_number(cell)) is not None}
        if are_numbered and len(numbers) > 1:
            row[:] = [f"{NUMBERED} {numbers[at]}" if at in numbers else cell for at, cell in enumerate(row)]
            return
