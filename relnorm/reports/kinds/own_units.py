"""Figures in the user's own units: times and rates as they were typed, and money with its currency."""

import functools
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

from relnorm.reading.earlier_results import RESULT_PREFIX
from relnorm.reading.notation.units import names_a_currency
from relnorm.reports.sheets import Column, Role
from relnorm.text import UNITS, Language, format_of, printable
from relnorm.text.numbers import CALENDAR, DIGITS_GIVEN, SAFE_SIDE, in_best_unit, is_whole
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.units import MONTH, YEAR
from relnorm_optimize.present import PRESENT

_PERIODS, _LIVES = ("period", "periods", "period_min", "period_max", "period_step"), ("weibull_scale", "age")
_INTERVALS, _CHECKS = ("interval", "intervals"), ("check_interval", "check_intervals")
_OF_A_REPAIR = ("repair_mean", "repair_sd", "governing_time", "deviation", "slack", "deadline_needed")
_TYPED_AS: dict[str, tuple[tuple[str, ...], ...]] = {
    "period": (_PERIODS, _LIVES),
    **dict.fromkeys(("check_interval", "task_interval"), ((*_PERIODS, *_CHECKS),)),
    "standby_interval": (("check_time",),),
    "delay": (("delay_max",),),
    **dict.fromkeys(("interval", "longest_interval", "since_maintenance"), (_INTERVALS,)),
    **dict.fromkeys(("best_age", "time_left", "review_after"), (_LIVES, _PERIODS)),
    **dict.fromkeys(("weibull_scale", "scale_low", "scale_high"), (("weibull_scale",), ("age",))),
    **dict.fromkeys(("observed_hours", "oldest_age"), (("observed_hours",), ("age",))),
    **dict.fromkeys(("mtbf", "mtbf_low", "mtbf_high"), (("mtbf",), ("mtbf_max", "analogue_mtbf", "target_mtbf"))),
    **dict.fromkeys(
        ("failure_rate", "predicted_rate", "failure_rate_low", "failure_rate_high"),
        (("failure_rate",), ("handbook_rate",), ("mtbf",)),
    ),
    **dict.fromkeys(_OF_A_REPAIR, (("deadline",),)),
}
"""The inputs in whose units a figure is shown: the first group that the case has. Any other figure has its own."""
SPANS = {
    *_PERIODS,
    *_INTERVALS,
    *_CHECKS,
    *("horizon", "overhaul_period", "calendar_span", "replenish_period", "observed_period", "service_life"),
    *("best_age", "time_left", "review_after", "task_interval", "period_limit", "check_interval_limit", "pf_interval"),
}
"""Stretches of the calendar, which people count in months and years whatever unit they were typed in."""
_IN_YEARS = ("remaining_life", "remaining_life_low")
"""They follow from dates, so no unit is typed for them."""
_PLAIN_FORMS = {"rate": "number", "rate_down": "time_down", "time": "number"}
"""In its own unit a figure needs no exponent, and may need more decimals than hours do."""
_NOISE = 1e-14
_GROUPED = 1_000
"""From here a number in a text has a separator, which could be read as a decimal mark."""


@dataclass(frozen=True)
class OwnUnits:
    problem: Problem
    language: Language

    def typed(self, key: str) -> set[float]:
        """The sizes of the units that were typed for a time or a rate. A rate may take its unit from an MTBF."""
        dimension, problem = format_of(key), self.problem
        if key in _IN_YEARS:
            return {YEAR}
        for group in _TYPED_AS.get(key, [(key,)]) if dimension in UNITS and problem.time_units else ():
            fields = [*group, *(PRESENT + field for field in group)]
            sizes = {
                size if format_of(field) == dimension else 1 / size
                for field in fields
                for size in problem.time_units.get(field, ())
            }
            if sizes or problem.given(*fields) or problem.has_column(*fields):
                return sizes & UNITS[dimension].keys() or {1.0}
        return {1.0}

    def axis(self, key: str, label: str, longest: float = 0.0) -> tuple[str, float]:
        """The label of an axis with its unit or its currency, and the size of that unit.

        It is the largest typed unit that goes twice into the `longest` value. Without that it stays the base unit.
        """
        if format_of(key) == "money":
            return self.language.with_unit(label, self.currency), 1.0
        sizes = self.typed(key) if longest and self._has_base_unit(label, key) else {1.0}
        size = max((each for each in sizes if 2 * each <= longest), default=min(sizes))
        return (label if size == 1 else self._relabelled(label, key, size)), size

    @property
    def currency(self) -> str:
        return printable(self.problem.currency or "")

    def columns(self, columns: list[Column], in_cells: bool = False, kept: Collection[str] = ()) -> list[Column]:
        """For a reader, or else `in_cells` of a workbook that is read again. The `kept` keys stay in base units."""
        kin: dict[str, list[int]] = {}
        shown = list(columns)
        for at, column in enumerate(columns):
            key = column.key.removeprefix(RESULT_PREFIX).removeprefix(PRESENT)
            if is_money(column):
                is_readable = not in_cells or not column.role.is_editable or names_a_currency(self.currency)
                if is_readable:
                    shown[at] = replace(column, label=self.language.with_unit(column.label, self.currency))
            elif column.role != Role.CARRIED and key not in kept and self._has_base_unit(column.label, key):
                kin.setdefault(key, []).append(at)
        for key, places in kin.items():
            for at, column in zip(places, self._together(key, [columns[at] for at in places], in_cells), strict=True):
                shown[at] = column
        return shown

    def settings(self, columns: list[Column]) -> list[Column]:
        """For the cells of a workbook, each with its unit alone as its label."""
        english = replace(self, language=Language())
        bare = [
            replace(column, label=english.language.with_unit("", Language().unit(column.key))) for column in columns
        ]
        shown = english.columns(bare, in_cells=True)
        return [replace(column, label=column.label.removeprefix(" (").removesuffix(")")) for column in shown]

    def _has_base_unit(self, label: str, key: str) -> bool:
        return format_of(key) in UNITS and label.endswith(self.language.with_unit("", self.language.unit(key)))

    def _relabelled(self, label: str, key: str, size: float | None) -> str:
        language = self.language
        name = label.removesuffix(language.with_unit("", language.unit(key)))
        return language.with_unit(name, UNITS[format_of(key)][size][language.index]) if size else name

    def _together(self, key: str, columns: list[Column], in_cells: bool) -> list[Column]:
        """Columns that share one unit, as today's figure and the new one do."""
        sizes, is_span = self.typed(key), key in SPANS
        size = 1.0 if 1.0 in sizes else min(sizes)
        has_safe_side = any(column.form in SAFE_SIDE for column in columns)
        if not is_span:
            if len(sizes) > 1 and format_of(key) == "time" and not (in_cells or has_safe_side):
                return [self._in_words(key, column, sizes, ()) for column in columns]
            return [self._in_unit(key, column, size, in_cells) for column in columns]
        hours = _numbers_in(value for column in columns for value in column.values)
        has_months = any(is_whole(each, MONTH) for each in hours)
        if in_cells:
            tried = [*(each for each in CALENDAR if each in sizes), *CALENDAR, *sorted(sizes - {1.0}, reverse=True)]
            if common := next((unit for unit in tried if _are_whole(hours, [unit])), None):
                return [self._in_unit(key, column, common, in_cells) for column in columns]
            sizes = {each for each in sizes if each < MONTH} | {MONTH}
            is_short = all(in_best_unit(each, sizes, ())[0] < _GROUPED for each in hours)
            if has_months and is_short and _are_whole(hours, sizes):
                return [self._in_words(key, column, sizes, ()) for column in columns]
        elif (has_months or sizes != {1.0}) and (not has_safe_side or _are_whole(hours, {*sizes, MONTH})):
            return [self._in_words(key, column, sizes, CALENDAR) for column in columns]
        return [self._in_unit(key, column, size, in_cells) for column in columns]

    def _in_words(self, key: str, column: Column, sizes: set[float], whole_in: Collection[float]) -> Column:
        """Each time with a unit of its own."""
        span = functools.cache(lambda hours: self.language.span(hours, sizes, whole_in))
        return replace(column, label=self._relabelled(column.label, key, None), values=_mapped(span, column.values))

    def _in_unit(self, key: str, column: Column, size: float, in_cells: bool) -> Column:
        if size == 1:
            return column
        form = _PLAIN_FORMS.get(column.form, column.form)
        convert: Callable[[float], float] = size.__rtruediv__
        if in_cells and column.role.is_editable:
            convert = functools.cache(lambda value: _as_typed(value, size))
        elif in_cells and form in SAFE_SIDE:
            up, form = SAFE_SIDE[form], "given"
            convert = functools.cache(lambda value: rounded(value / size, DIGITS_GIVEN, up))
        label = self._relabelled(column.label, key, size)
        return replace(column, label=label, form=form, values=_mapped(convert, column.values))


def is_money(column: Column) -> bool:
    return column.role != Role.CARRIED and "money" in (column.form, format_of(column.key))


def _as_typed(value: float, size: float) -> float:
    """Without the noise of converting it there and back."""
    short = float(f"{value / size:.{DIGITS_GIVEN}g}")
    return short if math.isclose(short * size, value, rel_tol=_NOISE) else value / size


def _are_whole(hours: set[float], sizes: Collection[float]) -> bool:
    return all(any(is_whole(each, size) for size in sizes) for each in hours)


def _numbers_in(values: Iterable[Any]) -> set[float]:
    """Other than 0, which is the same in any unit."""
    return {each for value in values if value for each in (value if isinstance(value, list) else (value,)) if each}


def _mapped(convert: Callable[[float], object], values: list[Any]) -> list[Any]:
    return [
        convert(value) if type(value) in (float, int) else _mapped(convert, value) if isinstance(value, list) else value
        for value in values
    ]
