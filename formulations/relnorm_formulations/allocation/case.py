"""What the user states of an allocation. problem.py adds the checks on it."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import field_validator

from relnorm_formulations.allocation.hierarchy import with_parents_listed, with_parents_named
from relnorm_formulations.allocation.tables import (
    Analogue,
    CostPoint,
    Evidence,
    FailuresAllowed,
    Offer,
    Phase,
    Stage,
    Subsystem,
)
from relnorm_formulations.allocation.verified import VerifiedCase
from relnorm_formulations.arrays import grouped
from relnorm_formulations.reliability.fault_tree import probability_of_event
from relnorm_formulations.reliability.named_risks import NAMED_RISKS, NamedRisk
from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.schema.fields import (
    Names,
    OpenProbability,
    Paths,
    PositiveTime,
    Quantity,
    Ratio,
    Time,
    Word,
    described,
)
from relnorm_formulations.schema.rows import Row
from relnorm_formulations.schema.tree_tables import UPGRADES_MAX, BasicEvent, Upgrade, combinations
from relnorm_formulations.schema.trees import TreeProblem, is_whole
from relnorm_formulations.schema.units import YEAR

Method = Literal[
    "least_cost", "equal", "weights", "arinc", "analogue", "regression", "agree", "ratings", "effort", "risk_share"
]
DEFAULT_EXPONENT = 0.7
_MEASURE_OF_GOAL = {"target_mtbf": "mtbf", "target_availability": "availability"}
REPAIR_LIMITS = {"mttr_max": "mttr", "repair_time_max": "repair_time_reached"}
"""The settings that limit the repair times, and the keys of what is reached."""


class AllocationCase(VerifiedCase, TreeProblem):
    kind: ClassVar = "allocation"
    main: ClassVar = "subsystems"
    decisions: ClassVar = ("reliability", "option", "required_repair_time")
    resources: ClassVar = ("mass", "volume")
    goals: ClassVar = ("target", "failure_max", "budget", "target_mtbf", "target_availability")

    target_mtbf: PositiveTime | None = described("Its MTBF by loss of function, as the goal or beside it.", None)
    target_availability: OpenProbability | None = described("Its steady availability, as the goal or beside it.", None)
    reliability_target: OpenProbability | None = described("Probability of success with no repair at all.", None)
    basic_mtbf_min: PositiveTime | None = described("Least MTBF by failures of any kind, redundant or not.", None)
    hazard_max: OpenProbability | None = described("Greatest probability of a hazardous failure in an operation.", None)
    logistic_delay: Time = described("Mean wait before a repair, which counts in the availability.", 0.0)
    preventive_hours: Annotated[float, Quantity("time", high=YEAR, below=True)] = described(
        "Hours of a year in preventive maintenance, which count in it too.", 0.0
    )
    mttr_max: PositiveTime | None = described("Greatest mean repair time of the system.", None)
    repair_time_max: PositiveTime | None = described("Time within which most of its repairs must end.", None)
    repair_percentile: OpenProbability = described("The share of repairs that must end within that time.", 0.9)
    repair_spread: Annotated[float, Quantity("number", above=True, high=3)] = described(
        "Standard deviation of the logarithm of an item's repair time.", 0.6
    )
    default_exponent: Annotated[float, Quantity("number", above=True, high=30)] | None = described(
        "Of the power curve of an item that has a cost and no curve; 0.7 if absent.", None
    )
    critical_target: OpenProbability | None = described("Probability of no critical failure, beside the goal.", None)
    analogue_probability: OpenProbability | None = described("Floor: what the analogous system achieves.", None)
    method: Annotated[Method, Word] = described("How the target is split.", "least_cost")
    model: Annotated[Literal["exact", "published"], Word] = described("`published` takes the ratios unscaled.", "exact")
    allowed_delay: Time | None = described("A repair within this time still counts as on time.", None)
    operating_time: PositiveTime | None = described("Time of one operation, for rows that give none.", None)
    paths: Paths = described("A network: each path lists subsystems that together are enough.", [])
    features: Names = described("Method `regression`: the columns that predict a rate.", [])
    confidence: OpenProbability | None = described("Confidence of the tests; giving it adds the specification.", None)
    control_ratio: Ratio = described("Unreliability at the control level over that at the norm.", 1.0)
    failures_allowed: FailuresAllowed = described("Failures that the planned tests may have.", 0)
    subsystems: list[Subsystem] = described("One row for each subsystem and for each group of them.", [])
    phases: list[Phase] = described("The phases of the mission, in order.", [])
    options: list[Offer] = described("Real offers, in place of a subsystem's curve.", [])
    upgrades: list[Upgrade] = described("What is on offer for the basic events of a fault tree.", [])
    cost_points: list[CostPoint] = described("Analogues' costs, to which a subsystem's curve is fitted.", [])
    analogues: list[Analogue] = described("Method `regression`: analogues with their rates and features.", [])
    stages: list[Stage] = described("Stages of testing, in order.", [])
    tests: list[Evidence] = described("For `evaluate`: the results of tests.", [])

    @field_validator("subsystems", mode="before")
    @classmethod
    def _list_the_parents(cls, rows: object) -> object:
        return with_parents_named(with_parents_listed(rows)) if isinstance(rows, list) else rows

    @property
    def groups(self) -> dict[str | None, list[Subsystem]]:
        """The members of each group; those of the system itself are under None. A shared row is in several."""
        groups: dict[str | None, list[Subsystem]] = {}
        for row in self.subsystems:
            for parent in row.parents or (None,):
                groups.setdefault(parent, []).append(row)
        return groups

    @property
    def _group_names(self) -> set[str]:
        return {name for row in self.subsystems if row.parent for name in row.parents}

    @property
    def leaves(self) -> list[Subsystem]:
        groups = self._group_names
        return [row for row in self.subsystems if row.name not in groups]

    @property
    def mission_time(self) -> float | None:
        """The time of one operation of the system."""
        if self.phases:
            return math.fsum(phase.duration for phase in self.phases)
        return self.operating_time or max((row.operating_time or 0.0 for row in self.subsystems), default=0.0) or None

    @classmethod
    def rival_goals(cls) -> tuple[str, ...]:
        """An MTBF and an availability may stand beside any other goal."""
        return tuple(goal for goal in cls.goals if goal not in _MEASURE_OF_GOAL)

    def main_goals(self) -> list[str]:
        return self.given(*self.goals)[:1]

    @property
    def measure(self) -> str:
        """What the goal is about."""
        return _MEASURE_OF_GOAL.get(next(iter(self.main_goals()), ""), "probability")

    @property
    def named_risks(self) -> list[NamedRisk]:
        """Those that are limited beside the goal."""
        main = self.main_goals()
        return [risk for risk in NAMED_RISKS.values() if getattr(self, risk.target) and risk.target not in main]

    @property
    def has_index(self) -> bool:
        return bool(self.main_goals() or self.named_risks or self.given(*REPAIR_LIMITS))

    @property
    def upgraded(self) -> dict[tuple[str, str], tuple[float, BasicEvent]]:
        """By the event and the name of a set of its upgrades: their cost, and the event with them."""
        return self.derived(_upgraded)

    def law_of(self, event: str) -> BasicEvent:
        """Its row. An event from XML counts as one of a fixed probability."""
        return self.derived(_events_by_name).get(event) or BasicEvent(name=event)

    def event_laws(self, options: Mapping[str, str | None]) -> dict[str, BasicEvent]:
        taken = {event: law for (event, name), (_, law) in self.upgraded.items() if options.get(event) == name}
        return super().event_laws(options) | taken

    @property
    def offers(self) -> list[Offer]:
        """The rows of `options`, and each set of upgrades."""
        return [*self.options, *self.derived(_offers_of_upgrades)]

    @property
    def sourced(self) -> set[str]:
        """The items that have offers or cost points."""
        return {row.subsystem for row in self.offers} | {row.subsystem for row in self.cost_points}

    @property
    def without_curves(self) -> list[Subsystem]:
        """The items that have a present figure and a cost, and do not say what it costs to improve them."""
        sourced = self.sourced
        return [
            row
            for row in self.leaves
            if not (row.fixed or row.has_curve_shape or row.name in sourced or row.cost_curve in ("mettas", "options"))
            and row.cost is not None
            and row.given("mtbf", "failure_rate", "weibull_scale", "reliability_min")
        ]

    @property
    def lacking_curves(self) -> set[str]:
        """The items without curves whose reliability is still to be decided, so that they need the default one."""
        return {row.name for row in self.without_curves if row.reliability is None}

    def _add_defaults(self) -> None:
        """An event with upgrades gets a row, to hold the design. The default exponent becomes a setting, so that a
        design that is written into the rows stays on its curves.
        """
        if self.upgrades:
            named, events = set(self.names), self.event_probabilities()
            lacking = [name for name in grouped(self.upgrades, "basic_event") if name in events and name not in named]
            self.__dict__["subsystems"] = [*self.subsystems, *(Subsystem(name=name) for name in lacking)]
            self.__pydantic_fields_set__.add("subsystems")
        is_sought = self.method == "least_cost" and self.default_exponent is None and self.has_index
        if is_sought and self.lacking_curves:
            self.__dict__["default_exponent"] = DEFAULT_EXPONENT
            self.__pydantic_fields_set__.add("default_exponent")

    @property
    def tree_time(self) -> float | None:
        return self.operating_time

    def limited_rows(self) -> Sequence[Row]:
        offered = {offer.subsystem for offer in self.offers}
        own = [row for row in self.leaves if row.name not in offered or row.given("mass", "volume")]
        named = {row.name for row in own}
        offers = [offer for offer in self.options if offer.subsystem not in named or offer.given("mass", "volume")]
        return [*own, *offers]


def _events_by_name(case: AllocationCase) -> dict[str, BasicEvent]:
    return {row.name: row for row in case.basic_events}


def _upgraded(case: AllocationCase) -> dict[tuple[str, str], tuple[float, BasicEvent]]:
    is_sound = case.top_gate and all(map(is_whole, case.upgrades))
    by_event = grouped(case.upgrades if is_sound else [], "basic_event")
    return {
        (event, name): (cost, law)
        for event, own in by_event.items()
        if len(own) <= UPGRADES_MAX
        for name, cost, law in combinations(case.law_of(event), own)
    }


def _offers_of_upgrades(case: AllocationCase) -> list[Offer]:
    return [
        Offer.model_construct(
            subsystem=event,
            name=name,
            reliability=float(complement(probability_of_event(law.expression, case.tree_time))),
            cost=cost,
        )
        for (event, name), (cost, law) in case.upgraded.items()
    ]
