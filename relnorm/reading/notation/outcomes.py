"""The cells of a table of lives that mean something only with their whole column."""

from collections.abc import Sequence

from relnorm.reading.files.grid import Cell, Value
from relnorm.reading.notation.cells import as_text, text_of
from relnorm_formulations.errors import bad_value
from relnorm_formulations.inspection.tables import as_yes_or_no


def failures_in(cells: Sequence[Cell], is_question: bool, marks_survivors: bool) -> list[Value]:
    """Beside T, an F is "false", and otherwise "failed". Under a header such as "Censored", a yes is a survivor."""
    words = {text_of(cell).casefold() for cell in cells} - {""}

    def read(cell: Cell) -> Value:
        word = text_of(cell).casefold()
        if word == "f" and words == {"f"} and is_question and not marks_survivors:
            return bad_value('"F" may mean "failed" or "false": write 1 for a failure, and 0 for a survivor')
        answer = word == "t" if word in ("t", "f") and "t" in words else as_yes_or_no(word)
        return as_text(cell) if answer is None else answer != marks_survivors

    return list(map(read, cells))
