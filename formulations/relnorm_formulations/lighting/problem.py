"""The aerodrome-lighting problem."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator

from relnorm_formulations.errors import InputError, missing, suggestion
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.fields import (
    Amount,
    Count,
    Listed,
    Money,
    Name,
    OpenProbability,
    Positive,
    PositiveCount,
    PositiveProbability,
    PositiveTime,
    Probability,
    Quantity,
    Time,
    Word,
    described,
)
from relnorm_formulations.schema.problem import Default, Problem
from relnorm_formulations.schema.rows import NamedRow, Row, RowErrors, settings

LAMPS_MAX = 20_000
PUBLISHED_LAYOUTS = {"Calvert": 120, "ALPA-ATA": 160, "Simplified Calvert": 90}
"""Lamps for one direction of approach."""
FAILED_SHARE = {"I": 0.15, "II": 0.05, "III": 0.05}
"""The share of the lamps that may be out, by the category of the approach."""

Sought = Literal["interval", "lamp_mtbf", "cost"]
Lamps = Annotated[int, Quantity("count", low=1, high=LAMPS_MAX)]


def _roman(value: object) -> str:
    text = str(value).strip().upper().replace("І", "I").removesuffix(".0")
    text = re.sub(r"^(?:CAT|CATEGORY|КАТ|КАТЕГОР[IИ]Я)\.? *", "", text)
    return {"1": "I", "2": "II", "3": "III"}.get(text, text)


def published_lamps(layout: str) -> int | None:
    return next((n for name, n in PUBLISHED_LAYOUTS.items() if _plain(name) == _plain(layout)), None)


def _plain(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.casefold())


class LightGroup(NamedRow):
    adds: ClassVar = ("lamps",)
    lamps: Lamps = described("Lamps in the subsystem.")
    lamp_mtbf: PositiveTime | None = described("Mean life of a lamp.", None)
    failed_share_max: Probability | None = described("Share of the lamps that may be out.", None)
    category: Annotated[Literal["I", "II", "III"], BeforeValidator(_roman)] | None = described(
        "In place of the share: 15 % for I, 5 % for II and III.", None
    )
    adjacent_max: Annotated[int, Quantity("count", high=1000)] | None = described(
        "Neighbours that may be out in a row; any number if absent.", None
    )
    lines: Count = described("Cable lines, each with its regulator; the loss of any one fails the subsystem.", 1)
    line_mtbf: PositiveTime | None = described("Mean time between failures of a line.", None)
    line_repair_time: Time | None = described("Mean time to repair a line.", None)
    lamp_repair_time: Time | None = described("Time to change a lamp, for the mean restoration time.", None)
    weight: Positive | None = described("Its weight in the split of the system's risk; equal if absent.", None)
    visit_cost: Money = described("Cost of one maintenance of it, lamps apart.", 0.0)
    lamp_type: Name | None = described("The design: a row of lamp_types, whose MTBF prevails.", None)

    def input_errors(self) -> RowErrors:
        yield from self.clash("failed_share_max", "category")
        if self.category is None:
            yield from self.need("give the share of lamps that may be out, or a category", "failed_share_max")
        if self.lines > 0:
            yield from self.need("the cable lines need it (or give lines = 0)", "line_mtbf", "line_repair_time")


class LampType(NamedRow):
    lamp_mtbf: PositiveTime = described("Mean life of a lamp.")
    price: Money = described("Price of a lamp, at first and at each change.", 0.0)
    running_cost: Money = described("Cost of an hour of one lamp's power.", 0.0)


class Layout(Row):
    identity: ClassVar = ("subsystem", "name")
    name: Name = described(
        "Rows of one name make one layout. Calvert, ALPA-ATA and Simplified Calvert know their lamps."
    )
    subsystem: Name | None = described(
        "If absent, the row is for all the subsystems, in their present proportions.", None
    )
    lamps: Lamps | None = described("Lamps in this layout.", None)
    lines: Count | None = described("Cable lines of each subsystem; if absent, as they are.", None)
    price: Money = described("Cost of building it, beyond lamps, transformers and regulators.", 0.0)

    def input_errors(self) -> RowErrors:
        if self.lamps is None and isinstance(self.name, str) and (self.subsystem or not published_lamps(self.name)):
            message = missing("give it, or name a whole published layout ({names})", names=", ".join(PUBLISHED_LAYOUTS))
            yield "lamps", message


class Circuit(NamedRow):
    transformers: Annotated[list[PositiveCount], Listed] = described(
        "Number of transformers; a list for several sizes.", []
    )
    transformer_power: Annotated[list[Positive], Listed] = described("VA of a transformer of each size.", [])
    current: Positive = described("Amperes.", 6.6)
    efficiency: PositiveProbability = described("Of a transformer.")
    power_factor: PositiveProbability = described("cos φ.")
    cable_length: Annotated[float, Quantity("length", low=1)] = described("Length of the loop.")
    cross_section: Annotated[float, Quantity("number", above=True, high=1e4)] = described("Of the conductor, mm².")
    resistance: Amount = described("Of the cable, Ω/km.")
    frequency: Amount = described("Hz.", 50.0)
    regulator_rating: Positive | None = described("VA of the regulator chosen.", None)

    def input_errors(self) -> RowErrors:
        for field in ("transformers", "transformer_power"):
            if not self.given(field):
                yield field, missing("give the transformers' number and VA")
        if self.transformers and self.transformer_power and len(self.transformers) != len(self.transformer_power):
            yield "transformer_power", Message("does not match the transformers: give one power for each number")


class LightingProblem(Problem):
    """Norms for aerodrome lights, and the maintenance and equipment that keep them."""

    kind: ClassVar = "lighting"
    main: ClassVar = "subsystems"
    decisions: ClassVar = ("lamp_mtbf", "lamp_type")
    chosen_settings: ClassVar = ("interval", "layout")

    system_risk: OpenProbability = described("Risk per landing allowed to the whole system.")
    subsystem_count: PositiveCount | None = described("Subsystems that share it; the rows, if absent.", None)
    low_visibility_share: PositiveProbability = described("Share of landings made in low visibility.")
    critical_share: Probability = described("Share of those that cannot go around.")
    monitor_failure: Probability = described("Chance that lamp monitoring misses a failure; 1 with none.", 1.0)
    visual_failure: Probability = described("Chance of a failure during the seconds of visual contact.", 0.0)
    interval: PositiveTime | None = described("The design: time between maintenances.", None)
    layout: Name | None = described("The design: one of the layouts.", None)
    solve_for: Annotated[Sought, Word] | None = described(
        "If absent, `cost` where there are lamp types, and otherwise `interval`.", None
    )
    intervals: Annotated[list[PositiveTime], Listed] = described("The allowed intervals; any, if absent.", [])
    service_life: PositiveTime | None = described("Time over which the first cost is spread.", None)
    transformer_cost: Money = described("Price of a transformer; each lamp has one.", 0.0)
    regulator_cost: Money = described("Price of a regulator; each line has one.", 0.0)
    subsystems: list[LightGroup] = described("One row for each subsystem of lights.")
    lamp_types: list[LampType] = described("Lamps on offer.", [])
    layouts: list[Layout] = described("Layouts to choose from.", [])
    circuits: list[Circuit] = described("Series circuits whose regulators are to be rated.", [])

    @property
    def sought(self) -> Sought:
        return self.solve_for or ("cost" if self.lamp_types else "interval")

    @property
    def layout_names(self) -> list[str]:
        return list(dict.fromkeys(row.name for row in self.layouts))

    def stated_goals(self) -> dict[str, float]:
        return {"system_risk": self.system_risk}

    def input_errors(self) -> Iterator[InputError]:
        if self.subsystem_count is not None and self.subsystem_count < len(self.subsystems):
            message = Message("is below the {count} subsystems listed: raise it", count=len(self.subsystems))
            yield InputError("subsystem_count", message)
        if any(row.weight is not None for row in self.subsystems):
            yield from self.each("subsystems", lambda row: row.need("other subsystems have a weight", "weight"))

    def unknown_names(self) -> Iterator[InputError]:
        yield from self.references("layouts", "subsystem", self.names)
        yield from self.references("subsystems", "lamp_type", [row.name for row in self.lamp_types])

    def cross_errors(self) -> Iterator[InputError]:
        yield from self.unknown_names()
        if self.layout and self.layout not in self.layout_names:
            known = self.layout_names
            remedy = suggestion(self.layout, known) if known else Message("add it to the layouts table")
            message = Message('"{value}" is unknown: {remedy}', code="unknown", value=self.layout, remedy=remedy)
            yield InputError("layout", message)

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        """The lamps are inputs where only the interval is sought, and a type of lamp brings its own MTBF."""
        is_open = self.sought != "interval" and (field == "lamp_type") == bool(self.lamp_types)
        return [is_open] * len(self.subsystems)

    def open_settings(self) -> tuple[str, ...]:
        return {"interval": ("interval",), "lamp_mtbf": (), "cost": ("interval", "layout")}[self.sought]

    @classmethod
    def name_is_enough(cls, table: str, given: Mapping[str, object]) -> bool:
        return table == "layouts"

    def defaults_taken(self) -> Iterator[Default]:
        yield from self.defaults_in("subsystems", self.subsystems, "lines")
        if self.sought == "cost":
            yield from self.defaults_in("subsystems", self.subsystems, "visit_cost", makes_free=True)
            yield from self.defaults_in("lamp_types", self.lamp_types, "price", makes_free=True)
            yield from self.defaults_in("lamp_types", self.lamp_types, "running_cost")

    def contradictions(self) -> Iterator[Note]:
        lives = {row.name: row.lamp_mtbf for row in self.lamp_types}
        typed = [row for row in self.subsystems if row.lamp_type and row.lamp_mtbf]
        if names := [row.name for row in typed if row.lamp_mtbf != lives[row.lamp_type or ""]]:
            yield Note("figures_disagree", names=names, used="lamp_type", unused="lamp_mtbf")

    def _lives_lacking(self) -> Iterator[InputError]:
        why = Message("give a lamp's mean life")
        return self.each("subsystems", lambda row: () if row.lamp_type else row.need(why, "lamp_mtbf"))

    def solve_errors(self) -> Iterator[InputError]:
        if self.sought == "interval":
            yield from self._lives_lacking()
        elif self.sought == "lamp_mtbf":
            yield from settings(self.need("the lowest MTBF is found for a given interval", "interval"))
        elif self.sought == "cost":
            yield from settings(self.need('the first cost is spread over it, such as "15 years"', "service_life"))
            if not self.lamp_types:
                yield InputError("lamp_types", Message("has no rows: the least cost needs the lamps' prices"))

    def evaluate_errors(self) -> Iterator[InputError]:
        yield from settings(self.need("evaluate judges the lights at the end of this interval", "interval"))
        yield from self._lives_lacking()
