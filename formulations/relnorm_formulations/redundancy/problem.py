"""The redundancy problem."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.curve_fields import CurveFields
from relnorm_formulations.schema.fields import (
    Flag,
    Mass,
    Money,
    Name,
    Paths,
    PositiveTime,
    Probability,
    Quantity,
    Volume,
    Word,
    described,
)
from relnorm_formulations.schema.problem import GoalProblem
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY, RatedRow, Uncertainty
from relnorm_formulations.schema.rows import NamedRow, Record, RowErrors, as_dict, settings
from relnorm_formulations.structure.paths import path_errors

UNITS_MAX = 500
_EXTRA_UNITS_TRIED = 9
"""Where units_max is absent, ten sizes of a subsystem are tried: the fewest units, and up to this many more."""

Units = Annotated[int, Quantity("count", high=UNITS_MAX)]
PositiveUnits = Annotated[int, Quantity("count", low=1, high=UNITS_MAX)]


class Arrangement(Record):
    """How a subsystem's units work together. A row of `subsystems` prevails over the case."""

    k: PositiveUnits = described("Units that must work.", 1)
    standby: Annotated[Literal["active", "cold"], Word] = described(
        "`cold`: spare units do not fail until used.", "active"
    )
    switch_probability: Probability = described("Cold standby: chance that a switch-over succeeds.", 1.0)
    mixing: Flag = described("Allow several types in one subsystem.", False)
    units_min: Units | None = described("Fewest units; k if absent.", None)
    units_max: PositiveUnits | None = described("Most units; nine more than the fewest if absent.", None)

    @property
    def fewest(self) -> int:
        return self.k if self.units_min is None else self.units_min

    @property
    def most(self) -> int:
        return self.units_max or max(self.fewest, self.k) + _EXTRA_UNITS_TRIED


class Group(Arrangement, NamedRow):
    pass


class Component(CurveFields, RatedRow):
    identity: ClassVar = ("subsystem", "name")
    subsystem: Name = described("The subsystem that it can serve in.")
    name: Name = described("Unique within its subsystem.")
    reliability: Probability | None = described("Of one unit over the mission; on a curve, the design.", None)
    cost: Money | None = described("Price of one unit; on a curve, at reliability_min.", None)
    mass: Mass = described("Mass of one unit.", 0.0)
    volume: Volume = described("Volume of one unit.", 0.0)
    quantity: Units | None = described("The design: units of this type.", None)

    @property
    def curved(self) -> bool:
        return self.reliability_min is not None

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        yield from self.curve_errors()
        if self.given("reliability_min", "feasibility", "exponent"):
            yield from self.curve_lacks()
            yield from self.unused("contradicts the cost curve, on which the reliability is chosen", *RATE_FIELDS)
        elif not self.given("reliability", *RATE_FIELDS):
            yield "reliability", "is missing: give reliability, failure_rate, mtbf or a cost curve"
        else:
            yield from self.clash("reliability", *self.given(*RATE_FIELDS)[:1])
        if self.rate is None:
            yield from self.unused("needs a failure rate to be uncertain about", "error_factor")


class RedundancyProblem(Arrangement, GoalProblem):
    """How many units of which type to put in each subsystem."""

    kind: ClassVar = "redundancy"
    main: ClassVar = "components"
    decisions: ClassVar = ("quantity", "reliability")
    resources: ClassVar = ("mass", "volume")

    mission_time: PositiveTime | None = described("Time over which failure rates act.", None)
    paths: Paths = described("A network: each path lists subsystems that together are enough.", [])
    scaling: Annotated[Literal["linear", "interconnected"], Word] = described(
        "`interconnected`: n units cost n + e^(n/4), weigh n·e^(n/4) and fill n² times one.", "linear"
    )
    uncertainty: Uncertainty = described(UNCERTAINTY, "nominal")
    components: list[Component] = described("One row for each type of unit in each subsystem.")
    subsystems: list[Group] = described("Subsystems whose arrangement differs from the case's.", [])

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    def arrangements(self) -> dict[str, Arrangement]:
        """By subsystem, in the order of the components."""

        def own(record: Record) -> dict[str, Any]:
            return {key: value for key, value in as_dict(record).items() if key in Arrangement.model_fields}

        usual = Arrangement.model_construct(**own(self))
        special = {row.name: usual.model_copy(update=own(row)) for row in self.subsystems}
        return {row.subsystem: special.get(row.subsystem, usual) for row in self.components}

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if any(row.given(*RATE_FIELDS) for row in self.components):
            yield from settings(self.need("failure rates need a time to act over", "mission_time"))

    def cross_errors(self) -> Iterator[InputError]:
        yield from super().cross_errors()
        types = grouped(self.components, "subsystem")
        yield from self.references("subsystems", "name", types)
        yield from path_errors(self.paths, list(types), "a subsystem of any component")
        rows = {row.name: index for index, row in enumerate(self.subsystems)}
        for name, arrangement in self.arrangements().items():
            for field, message in self._arrangement_errors(arrangement, types[name]):
                if name in rows:
                    yield InputError(field, message, "subsystems", rows[name], name)
                else:
                    yield InputError(field, message)

    def _arrangement_errors(self, own: Arrangement, types: list[Component]) -> RowErrors:
        for field, least in (("k", own.k), ("units_min", own.fewest)):
            if least > own.most:
                yield field, f"{least} is above units_max ({own.most}): lower the one or raise the other"
                break
        if 0 < own.fewest < own.k:
            yield (
                "units_min",
                f"{own.fewest} is below k ({own.k}): raise it, or give 0 for a subsystem that may be left out",
            )
        if own.switch_probability < 1 and not any(other.standby == "cold" for other in (own, self, *self.subsystems)):
            yield "switch_probability", 'matters only with standby = "cold": set that, or remove it'
        single = own.standby == "cold" or self.scaling != "linear" or any(row.curved for row in types)
        if own.mixing and len(types) > 1 and single:
            yield "mixing", "does not go with cold standby, cost curves or interconnected scaling: turn it off there"

    def solve_errors(self) -> Iterator[InputError]:
        yield from super().solve_errors()
        yield from self.each("components", lambda row: row.need("give the price of one unit", "cost"))

    def evaluate_errors(self) -> Iterator[InputError]:
        def lacks(row: Component) -> RowErrors:
            yield from row.need("evaluate judges the design in the rows", "quantity")
            if row.curved and row.quantity:
                yield from row.need("the design must state it", "reliability")
            if self.budget is not None:
                yield from row.need("the budget is judged by the prices", "cost")

        yield from self.each("components", lacks)
        arrangements = self.arrangements()
        for name, types in grouped(self.components, "subsystem").items():
            if arrangements[name].standby == "cold" and sum(bool(row.quantity) for row in types) > 1:
                yield InputError(
                    "quantity", f'"{name}" mixes types in cold standby, which is not modelled: keep one type'
                )

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        return [field != "reliability" or row.curved for row in self.components]

    @classmethod
    def name_is_enough(cls, table: str, given: Mapping[str, object]) -> bool:
        return table == "subsystems"

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if idle := [row.label for row in self.components if row.has_idle_figure]:
            yield Note("idle_curve_figure", names=idle)
        if free := [row.label for row in self.components if row.cost == 0]:
            yield Note("free_parts", names=free)
