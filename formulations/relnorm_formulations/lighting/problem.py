"""The aerodrome-lighting problem."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from relnorm_formulations.arrays import Floats, Numbers, column, grouped
from relnorm_formulations.errors import Fault, suggestion
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.lamps import Lights
from relnorm_formulations.reliability.probability import shares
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
    about,
)
from relnorm_formulations.schema.problem import Default, Problem
from relnorm_formulations.schema.rows import NamedRow, Row, RowFaults, settings

LAMPS_MAX = 20_000
PUBLISHED_LAYOUTS = {"Calvert": 120, "ALPA-ATA": 160, "Simplified Calvert": 90}
"""Lamps for one direction of approach."""
FAILED_SHARE = {"I": 0.15, "II": 0.05, "III": 0.05}

Lamps = Annotated[int, Quantity("count", low=1, high=LAMPS_MAX)]


def _roman(value: Any) -> str:
    text = str(value).strip().upper().replace("І", "I").removesuffix(".0")
    return {"1": "I", "2": "II", "3": "III"}.get(text, text)


def published_lamps(layout: str) -> int | None:
    return next((n for name, n in PUBLISHED_LAYOUTS.items() if _plain(name) == _plain(layout)), None)


def _plain(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.casefold())


class LightGroup(NamedRow):
    adds: ClassVar = ("lamps",)
    lamps: Lamps = about("Lamps in the subsystem.")
    lamp_mtbf: PositiveTime | None = about("Mean life of a lamp.", None)
    failed_share_max: Probability | None = about("Share of the lamps that may be out.", None)
    category: Annotated[Literal["I", "II", "III"], BeforeValidator(_roman)] | None = about(
        "In place of the share: 15 % for I, 5 % for II and III.", None
    )
    adjacent_max: Annotated[int, Quantity("count", high=1000)] | None = about(
        "Neighbours that may be out in a row; any number if absent.", None
    )
    lines: Count = about("Cable lines, each with its regulator; the loss of any one fails the subsystem.", 1)
    line_mtbf: PositiveTime | None = about("Mean time between failures of a line.", None)
    line_repair_time: Time | None = about("Mean time to repair a line.", None)
    lamp_repair_time: Time | None = about("Time to change a lamp, for the mean restoration time.", None)
    weight: Positive | None = about("Its weight in the split of the system's risk; equal if absent.", None)
    visit_cost: Money = about("Cost of one maintenance of it, lamps apart.", 0.0)
    lamp_type: Name | None = about("The design: a row of lamp_types, whose MTBF prevails.", None)

    def faults(self) -> RowFaults:
        yield from self.clash("failed_share_max", "category")
        if self.category is None:
            yield from self.need("give the share of lamps that may be out, or a category", "failed_share_max")
        if self.lines > 0:
            yield from self.need("the cable lines need it (or give lines = 0)", "line_mtbf", "line_repair_time")


class LampType(NamedRow):
    lamp_mtbf: PositiveTime = about("Mean life of a lamp.")
    price: Money = about("Price of a lamp, at first and at each change.", 0.0)
    running_cost: Money = about("Cost of an hour of one lamp's power.", 0.0)


class Layout(Row):
    identity: ClassVar = ("subsystem", "name")
    name: Name = about("Rows of one name make one layout. Calvert, ALPA-ATA and Simplified Calvert know their lamps.")
    subsystem: Name | None = about("If absent, the row is for all the subsystems, in their present proportions.", None)
    lamps: Lamps | None = about("Lamps in this layout.", None)
    lines: Count | None = about("Cable lines of each subsystem; if absent, as they are.", None)
    price: Money = about("Cost of building it, beyond lamps, transformers and regulators.", 0.0)

    def faults(self) -> RowFaults:
        if self.lamps is None and isinstance(self.name, str) and (self.subsystem or not published_lamps(self.name)):
            yield "lamps", f"is missing: give it, or name a whole published layout ({', '.join(PUBLISHED_LAYOUTS)})"


class Circuit(NamedRow):
    transformers: Annotated[list[PositiveCount], Listed] = about(
        "Number of transformers; a list for several sizes.", []
    )
    transformer_power: Annotated[list[Positive], Listed] = about("VA of a transformer of each size.", [])
    current: Positive = about("Amperes.", 6.6)
    efficiency: PositiveProbability = about("Of a transformer.")
    power_factor: PositiveProbability = about("cos φ.")
    cable_length: Annotated[float, Quantity("length", low=1)] = about("Length of the loop.")
    cross_section: Annotated[float, Quantity("number", above=True, high=1e4)] = about("Of the conductor, mm².")
    resistance: Amount = about("Of the cable, Ω/km.")
    frequency: Amount = about("Hz.", 50.0)
    regulator_rating: Positive | None = about("VA of the regulator chosen.", None)

    def faults(self) -> RowFaults:
        for field in ("transformers", "transformer_power"):
            if not self.given(field):
                yield field, "is missing: give the transformers' number and VA"
        if self.transformers and self.transformer_power and len(self.transformers) != len(self.transformer_power):
            yield "transformer_power", "does not match the transformers: give one power for each number"


class LightingProblem(Problem):
    """Norms for aerodrome lights, and the maintenance and equipment that keep them."""

    kind: ClassVar = "lighting"
    main: ClassVar = "subsystems"
    decisions: ClassVar = ("lamp_mtbf", "lamp_type")
    chosen_settings: ClassVar = ("interval", "layout")

    system_risk: OpenProbability = about("Risk per landing allowed to the whole system.")
    subsystem_count: PositiveCount | None = about("Subsystems that share it; the rows, if absent.", None)
    low_visibility_share: PositiveProbability = about("Share of landings made in low visibility.")
    critical_share: Probability = about("Share of those that cannot go around.")
    monitor_failure: Probability = about("Chance that lamp monitoring misses a failure; 1 with none.", 1.0)
    visual_failure: Probability = about("Chance of a failure during the seconds of visual contact.", 0.0)
    interval: PositiveTime | None = about("The design: time between maintenances.", None)
    layout: Name | None = about("The design: one of the layouts.", None)
    solve_for: Annotated[Literal["interval", "lamp_mtbf", "cost"], Word] | None = about(
        "If absent, `cost` where there are lamp types, and otherwise `interval`.", None
    )
    intervals: Annotated[list[PositiveTime], Listed] = about("The allowed intervals; any, if absent.", [])
    service_life: PositiveTime | None = about("Time over which the first cost is spread.", None)
    transformer_cost: Money = about("Price of a transformer; each lamp has one.", 0.0)
    regulator_cost: Money = about("Price of a regulator; each line has one.", 0.0)
    subsystems: list[LightGroup] = about("One row for each subsystem of lights.")
    lamp_types: list[LampType] = about("Lamps on offer.", [])
    layouts: list[Layout] = about("Layouts to choose from.", [])
    circuits: list[Circuit] = about("Series circuits whose regulators are to be rated.", [])

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def sought(self) -> str:
        return self.solve_for or ("cost" if self.lamp_types else "interval")

    @property
    def layout_names(self) -> list[str]:
        return list(dict.fromkeys(row.name for row in self.layouts))

    def allotted_risks(self) -> Floats:
        """1 − (1 − Q)^share. Subsystems that are counted but not listed keep equal shares."""
        listed = len(self.subsystems) / (self.subsystem_count or len(self.subsystems))
        return -np.expm1(math.log1p(-self.system_risk) * listed * shares(column(self.subsystems, "weight", 1.0)))

    def landing_risk(self, forced: Numbers, undetected: Numbers) -> Numbers:
        """w·[(1 − c)(U·monitor_failure + availability·Q_visual) + c(F + U)]."""
        misleads = undetected * self.monitor_failure + (1 - forced - undetected) * self.visual_failure
        return self.low_visibility_share * (
            (1 - self.critical_share) * misleads + self.critical_share * (forced + undetected)
        )

    def lights(self, layout: str | None) -> list[Lights]:
        """The subsystems in a layout, with the lamps that their rows name."""
        rows, lives = self.subsystems, {row.name: row.lamp_mtbf for row in self.lamp_types}
        lamps, lines = {row.name: row.lamps for row in rows}, {row.name: row.lines for row in rows}
        for line in sorted(grouped(self.layouts, "name").get(layout, []), key=lambda line: line.subsystem is not None):
            names = [line.subsystem] if line.subsystem else self.names
            ends = np.cumsum([0, *(lamps[name] for name in names)])
            counts = np.maximum(np.diff(np.round(ends / ends[-1] * (line.lamps or published_lamps(line.name)))), 1)
            lamps |= dict(zip(names, counts.astype(int).tolist(), strict=True))
            lines |= {} if line.lines is None else dict.fromkeys(names, line.lines)
        return [
            Lights(
                lamps[row.name],
                FAILED_SHARE[row.category] if row.category else row.failed_share_max or 0.0,
                row.adjacent_max,
                lives[row.lamp_type] if row.lamp_type else row.lamp_mtbf or math.nan,
                lines[row.name],
                1 / row.line_mtbf if row.line_mtbf else 0.0,
                row.line_repair_time or 0.0,
            )
            for row in rows
        ]

    def faults(self) -> Iterator[Fault]:
        if self.subsystem_count is not None and self.subsystem_count < len(self.subsystems):
            yield Fault("subsystem_count", f"is below the {len(self.subsystems)} subsystems listed: raise it")
        if any(row.weight is not None for row in self.subsystems):
            yield from self.each("subsystems", lambda row: row.need("other subsystems have a weight", "weight"))

    def cross_faults(self) -> Iterator[Fault]:
        yield from self.references("layouts", "subsystem", self.names)
        yield from self.references("subsystems", "lamp_type", [row.name for row in self.lamp_types])
        if self.layout and self.layout not in self.layout_names:
            remedy = suggestion(self.layout, self.layout_names) if self.layouts else "add it to the layouts table"
            yield Fault("layout", f'"{self.layout}" is unknown: {remedy}')

    def open_rows(self, field: str, design: Mapping[str, Sequence[Any]]) -> list[bool]:
        """The lamps are inputs where only the interval is sought, and a type of lamp brings its own MTBF."""
        is_open = self.sought != "interval" and (field == "lamp_type") == bool(self.lamp_types)
        return [is_open] * len(self.subsystems)

    def open_settings(self) -> tuple[str, ...]:
        return {"interval": ("interval",), "lamp_mtbf": (), "cost": ("interval", "layout")}[self.sought]

    @classmethod
    def name_is_enough(cls, table: str, given: Mapping[str, Any]) -> bool:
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

    def _lives_lacking(self) -> Iterator[Fault]:
        return self.each(
            "subsystems", lambda row: () if row.lamp_type else row.need("give a lamp's mean life", "lamp_mtbf")
        )

    def solve_faults(self) -> Iterator[Fault]:
        if self.sought == "interval":
            yield from self._lives_lacking()
        elif self.sought == "lamp_mtbf":
            yield from settings(self.need("the lowest MTBF is found for a given interval", "interval"))
        elif self.sought == "cost":
            yield from settings(self.need('the first cost is spread over it, such as "15 years"', "service_life"))
            if not self.lamp_types:
                yield Fault("lamp_types", "has no rows: the least cost needs the lamps' prices")

    def evaluate_faults(self) -> Iterator[Fault]:
        yield from settings(self.need("evaluate judges the lights at the end of this interval", "interval"))
        yield from self._lives_lacking()
