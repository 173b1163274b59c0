"""The base classes of the rows of every table."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict

from relnorm_formulations.errors import InputError, missing, needless
from relnorm_formulations.messages import Key, Message, Note, both
from relnorm_formulations.schema.fields import Name, Quantity, described, quantity_of

PINNED = "Whether `solve` must keep the design that this row states."
RowErrors = Iterator[tuple[str, Message]]
"""For each error, the field and the message."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    def given(self, *fields: str) -> list[str]:
        """Those of `fields` that the user filled in."""
        given = self.__pydantic_fields_set__
        return [] if given.isdisjoint(fields) else [field for field in fields if field in given]

    def clash(self, *fields: str) -> RowErrors:
        """An error if more than one of these alternatives is given."""
        if len(self.__pydantic_fields_set__.intersection(fields)) > 1:
            given = self.given(*fields)
            message = Message("{keys} are alternatives: keep one of them", code="conflict", keys=both(map(Key, given)))
            yield given[1], message

    def need(self, why: str | Message, *fields: str) -> RowErrors:
        """An error for each of these fields that is blank."""
        for field in fields:
            if getattr(self, field) is None:
                yield field, missing(why)

    def unused(self, why: str | Message, *fields: str) -> RowErrors:
        """An error for each of these fields that is filled in."""
        for field in self.given(*fields):
            yield field, needless(why)

    def ordered(self, low: str, high: str) -> RowErrors:
        """An error if the field `low` is above the field `high`."""
        a, b = getattr(self, low), getattr(self, high)
        if a is not None and b is not None and a > b:
            message = Message(
                "{value:.12g} is above {high} ({number:.12g}): lower the one or raise the other",
                value=a,
                high=Key(high),
                number=b,
            )
            yield low, message

    def with_own_values(self, values: Mapping[str, object]) -> Self:
        """A copy with values that relnorm itself has chosen, and so need not be checked against the other fields.

        None makes a field blank. A number is still held to its range, by a ValueError.
        """
        copy = self.__copy__()
        for field, value in values.items():
            if value is None:
                copy.__dict__[field] = type(self).model_fields[field].default
                copy.__pydantic_fields_set__.discard(field)
            else:
                copy.__dict__[field] = scale.read(value) if (scale := self.scale_of(field)) else value
                copy.__pydantic_fields_set__.add(field)
        return copy

    @classmethod
    @functools.cache
    def scale_of(cls, field: str) -> Quantity | None:
        """The unit and range of a numeric field."""
        info = cls.model_fields[field]
        return next((found for part in (*info.metadata, info.annotation) if (found := quantity_of(part))), None)

    @classmethod
    @functools.cache
    def choices_of(cls, field: str) -> tuple[str, ...]:
        """The words that a field takes, if they are a fixed set."""
        return tuple(_literals(cls.model_fields[field].annotation))


def _literals(annotation: object) -> Iterator[str]:
    for inner in get_args(annotation):
        yield from [inner] if get_origin(annotation) is Literal else _literals(inner)


class Row(Record):
    """A row of a table. Columns that the schema does not know are kept, and carried to the output."""

    model_config = ConfigDict(extra="allow")
    identity: ClassVar[tuple[str, ...]] = ("name",)
    """The fields that together must be unique."""
    adds: ClassVar[tuple[str, ...]] = ()
    """The fields, beside counts, stock and failure rates, that add up where several lines make one row."""

    def input_errors(self) -> RowErrors:
        """Contradictions within the row. A field that failed its own check holds NaN here."""
        yield from ()

    @property
    def uncertain(self) -> bool:
        return False

    @property
    def key(self) -> tuple[object, ...]:
        return tuple([getattr(self, field) for field in self.identity])

    @property
    def label(self) -> str:
        return " / ".join([part for field in self.identity if isinstance(part := getattr(self, field), str)])


class NamedRow(Row):
    name: Name = described("Unique within the table.")

    @property
    def label(self) -> str:
        return self.name if len(self.identity) == 1 and isinstance(self.name, str) else super().label


def settings(input_errors: RowErrors) -> Iterator[InputError]:
    """The findings of `need`, `clash` and the like, as errors in the settings of a case."""
    return (InputError(field, message) for field, message in input_errors)


def warn(code: str, names: list[str], /, **values: Any) -> Iterator[Note]:
    """A warning about the rows of these names, if there are any."""
    if names:
        yield Note(code, names=names, **values)


def fields_given(rows: Sequence[Row]) -> set[str]:
    """Those that some row fills in."""
    return set[str]().union(*(row.__pydantic_fields_set__ for row in rows))


def given_columns(rows: Sequence[Row], record: type[Row]) -> dict[str, list[Any]]:
    """The fields that some row fills in, in the schema's order, with None where another leaves one blank."""
    given = [row.__pydantic_fields_set__ for row in rows]
    in_some, in_all = fields_given(rows), set.intersection(*given) if given else set()
    columns = {field: list(map(attrgetter(field), rows)) for field in record.model_fields if field in in_some}
    for field in columns.keys() - in_all:
        columns[field] = [value if field in own else None for value, own in zip(columns[field], given, strict=True)]
    return columns


def unknown_columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    extras = [row.__pydantic_extra__ or {} for row in rows]
    return {key: [extra.get(key) for extra in extras] for key in dict.fromkeys(chain.from_iterable(extras))}


def as_dict(record: Record, with_unknown: bool = True) -> dict[str, Any]:
    """The fields that were given, in the schema's order, and then the unknown columns."""
    values = record.__dict__
    known = {key: values[key] for key in _in_order(type(record), frozenset(record.__pydantic_fields_set__))}
    if with_unknown and record.__pydantic_extra__:
        return known | record.__pydantic_extra__
    return known


@functools.lru_cache(maxsize=1024)
def _in_order(record: type[Record], given: frozenset[str]) -> tuple[str, ...]:
    return tuple(field for field in record.model_fields if field in given)
