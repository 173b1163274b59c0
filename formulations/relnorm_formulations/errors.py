"""What is wrong with a case."""

import dataclasses
import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from relnorm_formulations.messages import Key, Message, Place, Remedy, Verbatim, either, joined

ERRORS_SHOWN = 50
_ROWS_NAMED = 12
_WORDS_COMPARED = 2000
"""A misspelt word is compared with no more known words than this, as each comparison is slow."""
_WORDS_LISTED = 25


@dataclass(frozen=True)
class InputError:
    """One mistake in the input. `row` counts from 0, and `place` is given once the file is known."""

    field: str
    message: Message
    table: str = ""
    row: int | None = None
    name: str = ""
    place: Place | None = None
    likewise: tuple["InputError", ...] = dataclasses.field(default=(), compare=False)
    """The errors of the other rows that have the same mistake."""
    read_as: str = dataclasses.field(default="", compare=False, repr=False)
    """If its place is in the file of a table, a history or a log, the key of that."""

    @property
    def code(self) -> str:
        return self.message.code

    @property
    def remedy(self) -> Remedy | None:
        return self.message.remedy

    @property
    def sentence(self) -> Message:
        """Its message, and which other rows it holds for."""
        if not self.likewise:
            return self.message
        rows = joined(each._in_brief() for each in self.likewise[:_ROWS_NAMED])
        if (more := len(self.likewise) - _ROWS_NAMED) > 0:
            rows = Message("{rows}, and {count:,} more", rows=rows, count=more)
        return Message("{message}. Likewise {rows}", message=self.message, rows=rows)

    @property
    def line(self) -> Message:
        """All that the user is told."""
        table = Key(self.table)
        row = table if self.row is None else Message("{table} row {row}", table=table, row=self.row + 1)
        named = (row or self.name) and joined([row, self.name and f'"{self.name}"'], " ")
        return joined([self.place, named, _NO_KEYS.get(self.field, Key(self.field)), self.sentence], ": ")

    def _in_brief(self) -> Message:
        spot = (self.place and self.place.spot) or Message("row {number}", number=(self.row or 0) + 1)
        return Message('"{name}" ({spot})', name=self.name, spot=spot) if self.name else spot

    def __str__(self) -> str:
        return str(self.line)


_NO_KEYS = {"time limit": Message("time limit")}
"""The fields that are words, and so are translated."""


class CaseError(ValueError):
    """The input cannot be used. `problems` has one sentence for each thing to mend."""

    def __init__(self, input_errors: Iterable[InputError] | Message | str) -> None:
        if isinstance(input_errors, Message | str):
            input_errors = [InputError("", Verbatim(input_errors) if isinstance(input_errors, str) else input_errors)]
        self.errors = list(dict.fromkeys(input_errors))
        self.partial: object = None
        """The problem as far as it could be built, in which further errors can be looked for."""
        super().__init__(self.errors)

    @property
    def faults(self) -> list[InputError]:
        """The errors with their messages and places as English text, which programs may rely on."""
        texts: Any = ({"message": str(each.sentence), "place": str(each.place or "")} for each in self.errors)
        return [replace(each, likewise=(), **own) for each, own in zip(self.errors, texts, strict=True)]

    input_errors = faults

    @property
    def problems(self) -> list[str]:
        return list(map(str, self.errors))

    @property
    def message(self) -> Message:
        """A line for each error, up to a number that can be read."""
        more = len(self.errors) - ERRORS_SHOWN
        lines = [each.line for each in self.errors[:ERRORS_SHOWN]]
        return joined([*lines, more > 0 and Message("… and {count} more", count=more)], "\n")

    def __str__(self) -> str:
        return str(self.message)


def refuse(where: str | Place | PathLike[str], message: str | Message, /, **values: Any) -> CaseError:
    """One error, in the field of this name or at this place. The message may be a template with its values."""
    message = _filled_in(message, values)
    if isinstance(where, str):
        return CaseError([InputError(where, message)])
    return CaseError([InputError("", message, place=where if isinstance(where, Place) else Place(str(where)))])


@contextmanager
def gathering(input_errors: list[InputError]) -> Iterator[None]:
    """Add the errors raised inside to these and go on, so that one run reports all that are independent."""
    try:
        yield
    except CaseError as error:
        input_errors += error.errors


def bad_value(template: str, /, **values: Any) -> ValueError:
    """An error in a value. Whoever catches it knows the field and the place."""
    return ValueError(Message(template, **values))


def none_of(given: object, setting: str, choices: Sequence[str | int]) -> Message:
    """The error for a setting that takes one of a few words."""
    return Message(
        '"{value}" is not known: use {choices}',
        code="unknown",
        value=given,
        choices=either(Key(repr(each)) for each in choices),
        remedy=Remedy(setting, choices),
    )


def missing(why: str | Message, /, **values: Any) -> Message:
    return Message("is missing: {why}", code="missing", why=_filled_in(why, values))


def needless(why: str | Message, /, **values: Any) -> Message:
    return Message("{why}: remove it", code="unused", why=_filled_in(why, values))


def _filled_in(message: str | Message, values: dict[str, Any]) -> Message:
    return Message(message, **values) if isinstance(message, str) else message


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    return next(iter(difflib.get_close_matches(word.casefold(), list(known), n=1, cutoff=cutoff)), None)


def suggestion(word: str, known: Iterable[str]) -> Message:
    """The remedy for an unknown word."""
    known = list(known)
    if match := nearest(word, known[:_WORDS_COMPARED]):
        return Message('did you mean "{name}"?', name=match)
    listed = [*known[:_WORDS_LISTED], "…"] if len(known) > _WORDS_LISTED else known
    return Message(
        "use one of {names}",
        names=joined(listed) if any(isinstance(each, Key) for each in listed) else ", ".join(listed),
    )


def unknown(name: str, known: Iterable[str]) -> Message:
    return Message('"{value}" is unknown: {remedy}', code="unknown", value=name, remedy=suggestion(name, known))


OPTIONS_MAX = 30_000_000
"""Each option is a float in several arrays, so this many take about a gigabyte."""


def check_size(count: float, remedy: Message, most: int = OPTIONS_MAX) -> None:
    """Refuse a table of options before it is built."""
    if count > most:
        raise refuse(
            "",
            "the search would list {count:,.0f} options, past the limit of {most:,}: {remedy}",
            code="too_large",
            count=count,
            most=most,
            remedy=remedy,
        )
