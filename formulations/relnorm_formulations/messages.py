"""What a user is told, in errors and in warnings. It is data until `relnorm.text` words it in a language."""

import functools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any, Literal, Self, TypeVar

CENTRE = "Centre"
"""The name of a central stock that has none."""
AS_IT_STANDS = "as it stands"
"""The offer that every event of a fault tree has beside its upgrades. It is shown in the reader's language."""

Code = Literal[
    "invalid", "missing", "no_record", "duplicate", "unknown", "out_of_range", "unused", "conflict", "too_large"
]
"""The sorts of mistake."""
Part = TypeVar("Part")


class Message:
    """An English template, which Babel extracts, and the values that fill it in.

    A value may be another message, a `Place` or a `Remedy`. One that the template does not name is still carried.
    `asks` has further remedies, for the controls of the page. They are no part of what is said.
    """

    def __init__(
        self, template: str, /, *, code: Code = "invalid", asks: Iterable["Remedy"] = (), **values: object
    ) -> None:
        self.template, self.asks = template, tuple(asks)
        self.values: dict[str, Any] = values
        self.code: str = code
        for name, value in values.items():
            values[name] = value = _plain(value)
            if self.code == "invalid" and isinstance(value, Message):
                self.code = value.code

    def parts(self, sort: type[Part]) -> Iterator[Part]:
        """The values of this sort, however deep they lie."""
        for value in self.values.values():
            if isinstance(value, sort):
                yield value
            elif isinstance(value, Message):
                yield from value.parts(sort)

    @property
    def place(self) -> "Place | None":
        return next(self.parts(Place), None)

    @property
    def remedy(self) -> "Remedy | None":
        return next(self.parts(Remedy), None)

    @property
    def remedies(self) -> Iterator["Remedy"]:
        """All that it asks for, however deep that lies."""
        yield from self.asks
        for value in self.values.values():
            yield from value.remedies if isinstance(value, Message) else [value] if isinstance(value, Remedy) else []

    def asking(self, remedies: Iterable["Remedy"]) -> Self:
        """A copy that asks for these too."""
        copy = self.edited(str)
        copy.asks = (*self.asks, *(each for each in remedies if each not in self.asks))
        return copy

    def edited(self, edit: Callable[[str], str]) -> Self:
        """A copy with each text among its values edited, and each file's name."""

        def new(value: Any) -> Any:
            if isinstance(value, Place):
                return replace(value, file=new(value.file))
            return value.edited(edit) if isinstance(value, Message) else edit(value) if type(value) is str else value

        copy = object.__new__(type(self))
        copy.code, copy.template, copy.asks = self.code, self.template, self.asks
        copy.values = {name: new(value) for name, value in self.values.items()}
        return copy

    @functools.cached_property
    def _english(self) -> str:
        return self.template.format_map(self.values)

    def __str__(self) -> str:
        return self._english

    def __repr__(self) -> str:
        return repr(str(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


class Note(Message):
    """A warning, an assumption or a remark on an answer. Its code is also the key of its text in `relnorm.text`."""

    def __init__(self, code: str, /, **values: Any) -> None:
        self.asks = tuple(values.pop("asks", ()))
        self.code, self.template, self.values = code, code, values

    def __str__(self) -> str:
        return f"{self.code} {dict(sorted(self.values.items()))}"


class Verbatim(Message):
    """A text that is finished already, as a library's error is. It is translated if a catalogue knows it."""

    def __str__(self) -> str:
        return self.template


class Key(str):
    """A key of the schema among the values of a message. The page shows its label."""


@dataclass(frozen=True)
class Place:
    """A file, and where in it. A line counts from 1 and a column is in letters, as the user sees them."""

    file: str | Message
    sheet: str | None = None
    line: int | None = None
    column: str = ""

    @property
    def spot(self) -> Message | None:
        """Its line, row or cell."""
        if self.line is None:
            return None
        if self.sheet is None:
            return Message("line {number}", number=self.line)
        if self.column:
            return Message("cell {cell}", cell=f"{self.column}{self.line}")
        return Message("row {number}", number=self.line)

    @property
    def message(self) -> Message:
        sheet = self.sheet is not None and Message('sheet "{sheet}"', sheet=self.sheet)
        is_a_cell = self.sheet is not None and self.line is not None
        column = self.column and not is_a_cell and Message("column {column}", column=self.column)
        return joined([self.file, sheet, self.spot, column])

    def __str__(self) -> str:
        return str(self.message)


@dataclass(frozen=True)
class Remedy:
    """A setting that mends the matter, and its choices if they are few. In a sentence it is worded as TOML."""

    setting: str
    """A key, or a dotted path. A word of the user's own stands in quotes, as in `columns."Part no."`."""
    choices: Sequence[str | int] = ()
    table: str = ""
    """With `place`, the file whose key it is. Without it, that is the file of the error, or else the whole case."""
    place: Place | None = None
    unit_of: str = ""
    """For a column whose unit is asked, its field."""

    @property
    def keys(self) -> tuple[str, ...]:
        if quoted := re.fullmatch(r'(\w+)\."(.*)"(?:\.(\w+))?', self.setting, re.DOTALL):
            return tuple(key for key in quoted.groups() if key is not None)
        return tuple(self.setting.split(".", 1))

    @property
    def message(self) -> Message:
        values = (json.dumps(each) for each in self.choices)
        return joined([self.setting, either(values) if self.choices else ""], " = ")

    def __str__(self) -> str:
        return str(self.message)


HISTORY_SPAN = (Remedy("start", table="history"), Remedy("end", table="history"))


def message_of(error: BaseException) -> Message:
    """What an exception says, be it relnorm's own or a library's."""
    own = getattr(error, "message", None) or next(iter(error.args), None)
    return own if isinstance(own, Message) else Verbatim(getattr(error, "strerror", None) or str(error))


def joined(parts: Iterable[object], separator: str = ", ") -> Message:
    """Those of the parts that are not empty, one after another."""
    values: dict[str, Any] = {f"part{at}": part for at, part in enumerate(parts) if part}
    return Message(separator.join(f"{{{name}}}" for name in values), **values)


def either(parts: Iterable[object]) -> Message:
    *others, last = parts
    return Message("{others} or {last}", others=joined(others), last=last) if others else joined([last])


def both(parts: Iterable[object]) -> Message:
    first, *others = parts
    return Message("{first} and {second}", first=first, second=both(others)) if others else joined([first])


def _plain(value: object) -> object:
    """What can be pickled, and does not change later."""
    if isinstance(value, BaseException):
        return message_of(value)
    return value if isinstance(value, str | Message | Place | Remedy | Number) else str(value)
