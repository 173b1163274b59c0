"""The redundancy problem."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError, missing
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.reliability.probability import complement, reliability_over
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
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY, RatedRow, Uncertainty
from relnorm_formulations.schema.rows import NamedRow, Record, RowErrors, as_dict, settings, warn
from relnorm_formulations.schema.trees import TreeProblem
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
    subsystem: Name = described("The subsystem that it can serve in; with a fault tree, the event.")
    name: Name = described("Unique within its subsystem.")
    reliability: Probability | None = described("Of one unit over the mission; on a curve, the design.", None)
    cost: Money | None = described("Price of one unit; on a curve, at its start.", None)
    mass: Mass = described("Mass of one unit.", 0.0)
    volume: Volume = described("Volume of one unit.", 0.0)
    quantity: Units | None = described("The design: units of this type.", None)

    @property
    def curved(self) -> bool:
        return self.reliability_min is not None or self.has_curve_shape

    @property
    def takes_event(self) -> bool:
        """Whether it states no reliability of its own, where a curve starts or as it is fixed."""
        return not self.given("reliability_min" if self.curved else "reliability", *RATE_FIELDS)

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        yield from self.curve_errors()
        if self.curved:
            yield from (error for error in self.curve_lacks() if error[0] != "reliability_min")
            why = Message("contradicts the cost curve, on which the reliability is chosen")
            yield from self.unused(why, *(RATE_FIELDS if self.reliability_min else ["observed_hours"]), "error_factor")
        else:
            yield from self.clash("reliability", *self.given(*RATE_FIELDS)[:1])
        if self.rate is None and not self.curved:
            yield from self.unused("needs a failure rate to be uncertain about", "error_factor")


class RedundancyProblem(Arrangement, TreeProblem):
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
    components: list[Component] = described("One row for each type of unit in each subsystem.", [])
    subsystems: list[Group] = described("Subsystems whose arrangement differs from the case's.", [])

    def arrangements(self) -> dict[str, Arrangement]:
        """By subsystem, in the order of the components."""

        def own(record: Record) -> dict[str, Any]:
            return {key: value for key, value in as_dict(record).items() if key in Arrangement.model_fields}

        usual = Arrangement.model_construct(**own(self))
        special = {row.name: usual.model_copy(update=own(row)) for row in self.subsystems}
        return {row.subsystem: special.get(row.subsystem, usual) for row in self.components}

    @property
    def tree_time(self) -> float | None:
        return self.mission_time

    def with_curve_ends(self, events: Mapping[str, float]) -> list[Component]:
        """The components with both ends of each curve as reliabilities: exp(−mission_time / MTBF), or the event's."""
        time = self.mission_time or 0.0

        def completed(row: Component) -> Component:
            ends = {}
            if row.curved and row.rate is not None:
                ends["reliability_min"] = reliability_over(time, row.rate)
            elif row.curved and row.takes_event:
                ends["reliability_min"] = float(complement(events[row.subsystem]))
            if row.curved and row.mtbf_max:
                ends["reliability_max"] = reliability_over(time, 1 / row.mtbf_max)
            return row.model_copy(update=ends) if ends else row

        return list(map(completed, self.components))

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if not self.has_tree:
            yield from self.each("components", _own_figure_errors)
        if any(row.given(*RATE_FIELDS, "mtbf_max") for row in self.components):
            yield from settings(self.need("failure rates need a time to act over", "mission_time"))

    def unknown_names(self) -> Iterator[InputError]:
        return self.references("subsystems", "name", grouped(self.components, "subsystem"))

    def cross_errors(self) -> Iterator[InputError]:
        yield from super().cross_errors()
        types = grouped(self.components, "subsystem")
        yield from list(self._tree_errors(types)) or self._derived_curve_errors()
        yield from self.unknown_names()
        yield from path_errors(self.paths, list(types), Message("a subsystem of any component"))
        rows = {row.name: index for index, row in enumerate(self.subsystems)}
        for name, arrangement in self.arrangements().items():
            for field, message in self._arrangement_errors(arrangement, types[name]):
                if name in rows:
                    yield InputError(field, message, "subsystems", rows[name], name)
                else:
                    yield InputError(field, message)

    def _tree_errors(self, types: Mapping[str, list[Component]]) -> Iterator[InputError]:
        events = self.event_probabilities()
        yield from self.each("components", lambda row: self.event_name_errors("subsystem", row.subsystem, events))
        stated = {name for name, own in types.items() if not any(row.takes_event for row in own)}
        yield from self.event_errors("mission_time", stated)

    def _derived_curve_errors(self) -> Iterator[InputError]:
        completed = self.with_curve_ends(self.event_probabilities())
        for index, (row, whole) in enumerate(zip(self.components, completed, strict=True)):
            start_field = next(iter(row.given("reliability_min", *RATE_FIELDS)), "subsystem")
            for field, message in () if whole is row else whole.derived_curve_errors(start_field):
                yield InputError(field, message, "components", index, row.label)

    def _arrangement_errors(self, own: Arrangement, types: list[Component]) -> RowErrors:
        k, fewest, most = own.k, own.fewest, own.most
        if k > most or fewest > most:
            field, least = ("k", k) if k > most else ("units_min", fewest)
            message = Message(
                "{value} is above units_max ({most}): lower the one or raise the other", value=least, most=most
            )
            yield field, message
        if 0 < fewest < k:
            message = Message(
                "{value} is below k ({k}): raise it, or give 0 for a subsystem that may be left out", value=fewest, k=k
            )
            yield "units_min", message
        if own.switch_probability < 1 and not any(other.standby == "cold" for other in (own, self, *self.subsystems)):
            yield "switch_probability", Message('matters only with standby = "cold": set that, or remove it')
        single = own.standby == "cold" or self.scaling != "linear" or any(row.curved for row in types)
        if own.mixing and len(types) > 1 and single:
            message = Message("does not go with cold standby, cost curves or interconnected scaling: turn it off there")
            yield "mixing", message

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
                    "quantity",
                    Message('"{value}" mixes types in cold standby, which is not modelled: keep one type', value=name),
                )

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        return [field != "reliability" or row.curved for row in self.components]

    @classmethod
    def name_is_enough(cls, table: str, given: Mapping[str, object]) -> bool:
        return table == "subsystems"

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        yield from warn("idle_curve_figure", [row.label for row in self.components if row.has_idle_figure])
        yield from warn("free_parts", [row.label for row in self.components if row.cost == 0])


def _own_figure_errors(row: Component) -> RowErrors:
    """With no fault tree, a component must state its reliability."""
    if row.takes_event and row.curved:
        yield "reliability_min", missing("the cost curve starts there, or at the mtbf or failure_rate")
    elif row.takes_event:
        yield "reliability", missing("give reliability, failure_rate, mtbf or a cost curve")
