"""The base class of every problem: its tables, and the checks on them."""

import functools
import math
import operator
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Protocol, Self, TypeVar, get_args, get_origin

import numpy as np
from pydantic import ConfigDict, PrivateAttr, ValidationError

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.errors import CaseError, InputError, refuse, unknown
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema import validation
from relnorm_formulations.schema.fields import Name, Quantity, described
from relnorm_formulations.schema.frozen import frozen, thawed
from relnorm_formulations.schema.rows import Record, Row, RowErrors, as_dict, fields_given
from relnorm_formulations.schema.units import TIMED, units_in

FORMAT = 1
_ROWS_SEARCHED_FOR_UNITS = 1_000
ROWS_MAX = 1_000_000

Purpose = Literal["solve", "evaluate"]
Found = TypeVar("Found")


class Kind(StrEnum):
    """The jobs. Each one's class, search and report are found by its name."""

    ALLOCATION = "allocation"
    REDUNDANCY = "redundancy"
    INSPECTION = "inspection"
    KIT = "kit"
    LIGHTING = "lighting"
    READINESS = "readiness"
    PROGRAMME = "programme"


class Default(NamedTuple):
    """A field that some rows leave blank, where its default can change the answer."""

    table: str
    field: str
    names: list[str]
    makes_free: bool = False
    """Whether the default takes away the cost of something that the search chooses."""


class Provenance(Protocol):
    """What is known of the files that a problem was read from."""

    @property
    def files(self) -> Sequence[PathLike[str]]: ...

    def explained(self, input_errors: Iterable[InputError]) -> list[InputError]:
        """The errors, each with its file and line."""


class _Derived(dict[Hashable, Any]):
    """What has been worked out from one problem's fields. A pickle or a deep copy starts empty."""

    fields: object = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Derived, ()


class Problem(Record):
    """A case of any kind. Tables may be lists of mappings, or DataFrames."""

    model_config = ConfigDict(extra="forbid")
    kind: ClassVar[str]
    main: ClassVar[str]
    """The table that has one row for each row of the result."""
    decisions: ClassVar[tuple[str, ...]]
    """The fields of the main table that hold a design."""
    chosen_settings: ClassVar[tuple[str, ...]] = ()
    """The settings that are part of a design."""
    design_tables: ClassVar[tuple[str, ...]] = ()
    """The further tables that are part of a design."""
    _time_units: dict[str, frozenset[float]] = PrivateAttr(default_factory=dict)
    _origin: Provenance | None = PrivateAttr(default=None)
    _derived: _Derived = PrivateAttr(default_factory=_Derived)

    format: Annotated[int, Quantity("count", low=1, high=FORMAT)] = described("Version of the case format.", FORMAT)
    title: Name | None = described("Heading of the reports.", None)
    currency: Name | None = described("Shown beside sums of money.", None)

    def __init__(self, /, **data: Any) -> None:
        data = {key: value for key, value in data.items() if value is not None}
        if (kind := data.pop("kind", self.kind)) != self.kind:
            own = self.kind
            message = Message(
                '"{value}" is not the kind of this class, "{kind}": remove it', code="unused", value=kind, kind=own
            )
            raise refuse("kind", message)
        for table in self.tables().keys() & data.keys():
            data[table] = validation.records(data[table], table, ROWS_MAX)
        input_errors: list[InputError] = []
        try:
            super().__init__(**data)
            self._add_defaults()
            self._freeze()
            partial = self
        except ValidationError as error:
            input_errors, partial = validation.explain(type(self), self.tables(), data, error)
        input_errors += partial._shallow_errors()
        if input_errors and all(map(self._is_of_a_figure, input_errors)):
            input_errors += partial.unknown_names()
        if input_errors := input_errors or list(self.cross_errors()):
            refusal = CaseError(input_errors)
            refusal.partial = partial
            raise refusal
        self._remember_typed(type(self), [data])
        for table, row in self.tables().items():
            self._remember_typed(row, data.get(table, [])[:_ROWS_SEARCHED_FOR_UNITS])

    def _add_defaults(self) -> None:
        """Set what follows from the other fields where it is not stated."""

    def _freeze(self) -> None:
        self.__dict__.update({key: frozen(value) for key, value in self.__dict__.items()})
        for table, record in self.tables().items():
            lists = [key for key, field in record.model_fields.items() if get_origin(field.annotation) is list]
            for row in getattr(self, table) if lists else ():
                for key in row.given(*lists):
                    row.__dict__[key] = frozen(row.__dict__[key])

    @classmethod
    def _is_of_a_figure(cls, input_error: InputError) -> bool:
        record = cls.tables().get(input_error.table, cls)
        return input_error.field in record.model_fields and record.scale_of(input_error.field) is not None

    def _remember_typed(self, record: type[Record], given: Sequence[object]) -> None:
        rows = [each for each in given if type(each) is dict]
        for field in record.model_fields.keys() & set().union(*rows):
            if (quantity := record.scale_of(field)) and quantity.dimension in TIMED:
                sizes = units_in([each.get(field) for each in rows], quantity.dimension)
                if sizes != {1.0}:  # bare numbers alone may have been converted by a reader
                    self.remember_time_units({field: sizes})

    @property
    def time_units(self) -> Mapping[str, frozenset[float]]:
        """For each time or rate, the size of each unit that it was typed in, in hours or per hour."""
        return self._time_units

    def remember_time_units(self, more: Mapping[str, Collection[float]]) -> None:
        for field, sizes in more.items():
            if sizes:
                self._time_units = self._time_units | {field: self._time_units.get(field, frozenset()).union(sizes)}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.__dict__ == other.__dict__

    def __repr__(self) -> str:
        goals = [f"{goal} {value:.15g}" for goal, value in self.stated_goals().items()]
        counts = {table: len(getattr(self, table)) for table in self.tables()}
        sizes = [f"{table}: {count} {'row' if count == 1 else 'rows'}" for table, count in counts.items() if count]
        return f"<{type(self).__name__}: {', '.join(goals) or 'no goal'}; {', '.join(sizes)}>"

    def __str__(self) -> str:
        return repr(self)

    @classmethod
    def build(cls, data: Mapping[str, Any], purpose: Purpose | None = None) -> Self:
        """The problem, or one error that also lists what is lacking for the given purpose."""
        try:
            problem = cls(**data)
        except CaseError as error:
            if purpose and isinstance(error.partial, Problem):
                raise CaseError([*error.errors, *error.partial.purpose_errors(purpose)]) from None
            raise
        if purpose:
            problem.require(purpose)
        return problem

    @classmethod
    @functools.cache
    def tables(cls) -> dict[str, type[Row]]:
        """The row class of each table, the main table first."""
        types = {key: field.annotation for key, field in cls.model_fields.items()}
        lists = {key: get_args(own)[0] for key, own in types.items() if get_origin(own) is list}
        found = {key: row for key, row in lists.items() if isinstance(row, type) and issubclass(row, Row)}
        return {cls.main: found[cls.main]} | found

    @property
    def origin(self) -> Provenance | None:
        """What the reader recorded of the files that the problem came from; None if nothing was read."""
        return self._origin

    def set_origin(self, origin: Provenance | None) -> None:
        self._origin = origin

    @property
    def rows(self) -> Sequence[Any]:
        return getattr(self, self.main)

    @property
    def names(self) -> list[str]:
        return [row.name for row in self.rows]

    def has_column(self, *fields: str) -> bool:
        """Whether some row of the main table gives one of these fields."""
        return not self.derived(_fields_given).isdisjoint(fields)

    def column(self, field: str, blank: float = math.nan) -> Floats:
        """`arrays.column` of the main table. For a field that no row gives, one row stands for all."""
        if field in self.tables()[self.main].model_fields and not self.has_column(field):
            return column(self.rows[:1], field, blank).repeat(len(self.rows))
        return column(self.rows, field, blank)

    def counts(self, field: str, blank: int = 0) -> Ints:
        """`column` for whole numbers."""
        return self.column(field, blank).astype(np.int64)

    def stated_goals(self) -> dict[str, float]:
        """The settings that say what is to be reached, with their values."""
        return {}

    def needs_rows(self) -> bool:
        """Whether the case is empty without rows in its main table."""
        return True

    def uncertain_table(self) -> str | None:
        """The table that has uncertain rates, if any has."""
        return next((name for name in self.tables() if any(row.uncertain for row in getattr(self, name))), None)

    def takes_rates_at_estimates(self) -> bool:
        """Whether some rate is uncertain, and the answer does not allow for that."""
        return bool(self.uncertain_table()) and as_dict(self).get("uncertainty") != "average"

    def data(self) -> dict[str, Any]:
        """What the user gave, as plain values in base units."""
        tables = self.tables()
        return thawed({key: list(map(as_dict, own)) if key in tables else own for key, own in as_dict(self).items()})

    def replace(self, **changes: object) -> Self:
        """A checked copy with other settings or tables; `None` removes a setting."""
        copy = type(self)(**(as_dict(self) | changes))
        copy.set_origin(self.origin)
        copy.remember_time_units(self.time_units)
        return copy

    def derived(self, work_out: Callable[..., Found], *arguments: Hashable) -> Found:
        """`work_out(self, *arguments)`, which is done only once. The caller must not change what it gets."""
        if (known := self._derived).fields is not self.__dict__:  # a copy has fields of its own
            known = self._derived = _Derived()
            known.fields = self.__dict__
        if (key := (work_out, arguments)) not in known:
            known[key] = work_out(self, *arguments)
        return known[key]

    def require(self, purpose: Purpose) -> None:
        if not self.derived(_is_complete_for, purpose):
            raise CaseError(self.purpose_errors(purpose))

    def purpose_errors(self, purpose: Purpose) -> Iterator[InputError]:
        return self.solve_errors() if purpose == "solve" else self.evaluate_errors()

    def input_errors(self) -> Iterator[InputError]:
        """Contradictions between settings and rows. A field that failed its own check holds NaN here."""
        yield from ()

    def row_errors(self, row: Row) -> RowErrors:
        return row.input_errors()

    def unknown_names(self) -> Iterator[InputError]:
        """Names that lead to no row. They are looked for even where a figure is wrong."""
        yield from ()

    def cross_errors(self) -> Iterator[InputError]:
        """Unknown names and impossible structures. They are looked for only once every field is sound."""
        yield from ()

    def solve_errors(self) -> Iterator[InputError]:
        """What a search needs and the case lacks."""
        yield from ()

    def evaluate_errors(self) -> Iterator[InputError]:
        """What the design in the rows lacks."""
        yield from ()

    def lifted_by_pins(self, before: Mapping[str, Mapping[str, object]]) -> Iterator[InputError]:
        """The pins that have replaced an input, and not a design. `before` has the pinned rows as they were."""
        yield from ()

    def cautions(self) -> Iterator[Note]:
        """Warnings about input that is valid but perhaps not meant."""
        yield from ()

    def assumed(self) -> Iterator[Note]:
        """What a reader should be told was taken for granted, beside the defaults."""
        if self.has_column("pinned") and (names := [r.name for r in self.rows if r.pinned]):
            yield Note("rows_pinned", names=names)

    def defaults_taken(self) -> Iterator[Default]:
        yield from ()

    def defaults_in(self, table: str, rows: Sequence[Row], *fields: str, makes_free: bool = False) -> Iterator[Default]:
        """A default for each of the fields that some of these rows leave blank."""
        for field in fields:
            if names := [row.label for row in rows if field not in row.__pydantic_fields_set__]:
                yield Default(table, field, names, makes_free)

    def contradictions(self) -> Iterator[Note]:
        """Rows that state one figure in two ways that disagree, of which only one is used."""
        yield from ()

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        """For each row, whether a design sets this field. Where it does not, the field is an input or a consequence."""
        return [True] * len(self.rows)

    def present_fields(self) -> dict[str, str]:
        """For each decision, as the result's rows name it, the field of the main table that has today's."""
        return {field: field for field in self.decisions}

    def open_settings(self) -> tuple[str, ...]:
        """Those of the `chosen_settings` that a design sets in this case."""
        return self.chosen_settings

    @classmethod
    def name_is_enough(cls, table: str, given: Mapping[str, object]) -> bool:
        """Whether a row that has only a name, and to which nothing refers, means something under these settings."""
        return False

    @classmethod
    def takes_history(cls) -> bool:
        """Whether the rows of the main table can have their rates from a history of demand."""
        return "observed_demand" in cls.tables()[cls.main].model_fields

    @classmethod
    def takes_log(cls) -> bool:
        """Whether the table of lives, and the dates of the last inspections, can come from a log of work orders."""
        return False

    @classmethod
    def takes_baseline(cls) -> bool:
        """Whether the rows of the main table can have their approved values from an earlier result."""
        return "approved_reliability" in cls.tables()[cls.main].model_fields

    @classmethod
    def lead_time_field(cls, given: Mapping[str, object], columns: Collection[str]) -> str | None:
        """The field that a column "Lead time" is, under these settings and beside these columns, if any."""
        return "resupply_time"

    def _shallow_errors(self) -> list[InputError]:
        input_errors = list(self.input_errors())
        if not self.rows and self.needs_rows():
            message = Message('has no rows: add [[{main}]] rows, or {main} = "file.csv"', main=self.main)
            input_errors.append(InputError(self.main, message))
        for table in self.tables():
            input_errors += self._duplicates(table)
            input_errors += self.each(table, self.row_errors)
        return input_errors

    def _duplicates(self, table: str) -> Iterator[InputError]:
        rows, identity = getattr(self, table), self.tables()[table].identity
        if not identity or len(set(map(operator.attrgetter(*identity), rows))) == len(rows):
            return
        seen: dict[tuple[object, ...], int] = {}
        for index, row in enumerate(rows):
            first = seen.setdefault(key := row.key, index)
            if first != index and any(key) and not any(part is validation.UNREADABLE for part in key):
                message = Message(
                    "is a duplicate of row {number}: rename or remove one of them", code="duplicate", number=first + 1
                )
                yield InputError(identity[-1], message, table, index, row.label)

    def each(self, table: str, check: Callable[[Any], Iterable[tuple[str, Message]]]) -> Iterator[InputError]:
        """The errors that `check(row)` finds in a table."""
        for index, row in enumerate(getattr(self, table)):
            for field, message in check(row):
                yield InputError(field, message, table, index, row.label)

    def references(self, table: str, field: str, known: Iterable[str]) -> Iterator[InputError]:
        """An error for each name in a column that is not among the `known` ones."""
        names = dict.fromkeys(known)

        def row_errors(row: Row) -> RowErrors:
            value = getattr(row, field)
            for name in value if isinstance(value, list) else [value]:
                if name is not None and not names:
                    yield field, Message('"{value}" is unknown: define it first', code="no_record", value=name)
                elif name is not None and name not in names:
                    yield field, unknown(name, names)

        return self.each(table, row_errors)


def _fields_given(problem: Problem) -> set[str]:
    return fields_given(problem.rows)


def _is_complete_for(problem: Problem, purpose: Purpose) -> bool:
    return next(problem.purpose_errors(purpose), None) is None
