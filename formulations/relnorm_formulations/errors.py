"""What is wrong with a case."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

ERRORS_SHOWN = 50
_WORDS_COMPARED = 2000
"""A misspelt word is compared with no more known words than this, as each comparison is slow."""
_WORDS_LISTED = 25


@dataclass(frozen=True)
class InputError:
    """One mistake in the input. `row` counts from 0; `place` is the file and line, once they are known."""

    field: str
    message: str
    table: str = ""
    row: int | None = None
    name: str = ""
    place: str = ""

    def __str__(self) -> str:
        row = self.table if self.row is None else f"{self.table} row {self.row + 1}"
        if self.name:
            row = f'{row} "{self.name}"'.lstrip()
        return ": ".join(part for part in (self.place, row, self.field, self.message) if part)


class CaseError(ValueError):
    """The input cannot be used. `problems` has one sentence for each thing to mend."""

    def __init__(self, input_errors: Iterable[InputError] | str) -> None:
        self.input_errors = (
            [InputError("", input_errors)] if isinstance(input_errors, str) else list(dict.fromkeys(input_errors))
        )
        self.partial: object = None
        """The problem as far as it could be built, in which further errors can be looked for."""
        super().__init__(self.input_errors)

    @property
    def faults(self) -> list[InputError]:
        """Another name for `input_errors`, which programs may rely on."""
        return self.input_errors

    @property
    def problems(self) -> list[str]:
        return [str(input_error) for input_error in self.input_errors]

    def __str__(self) -> str:
        lines = [str(input_error) for input_error in self.input_errors[:ERRORS_SHOWN]]
        if len(self.input_errors) > ERRORS_SHOWN:
            lines.append(f"… and {len(self.input_errors) - ERRORS_SHOWN} more")
        return "\n".join(lines)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    return next(iter(difflib.get_close_matches(word.casefold(), list(known), n=1, cutoff=cutoff)), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word."""
    known = list(known)
    if match := nearest(word, known[:_WORDS_COMPARED]):
        return f'did you mean "{match}"?'
    listed = known[:_WORDS_LISTED]
    if len(known) > _WORDS_LISTED:
        listed.append("…")
    return f"use one of {', '.join(listed)}"


OPTIONS_MAX = 30_000_000
"""Each option is a float in several arrays, so this many take about a gigabyte."""


def check_size(count: float, remedy: str, most: int = OPTIONS_MAX) -> None:
    """Refuse a table of options before it is built."""
    if count > most:
        raise CaseError(f"the search would list {count:,.0f} options, past the limit of {most:,}: {remedy}")
