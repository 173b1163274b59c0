"""What the worker process does. It keeps the last answer, from which reports are written on demand."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import relnorm
from relnorm.result import own_extension
from relnorm.text import Language, format_of
from relnorm.text.columns import format_column
from relnorm_formulations.errors import refuse

Source = dict[str, Any]
"""The arguments of `relnorm.load`."""

_CURVE_POINTS, _CURVE_GAP, _CURVE_SECONDS = 21, 1e-3, 40.0
_COLUMNS_SHOWN = 9
_PINNABLE = {
    "allocation": ("option", "reliability"),
    "inspection": ("period", "checks", "check_interval"),
    "kit": ("quantity",),
}
_GOAL_OF_MEASURE = {"mtbf": "target_mtbf", "delay": "delay_max", "backorders": "backorders_max"}


class Tasks:
    def __init__(self, progress: Callable[[int, int], None]) -> None:
        self.progress = progress
        self.result: relnorm.Result | None = None
        self.optimum: relnorm.Result | None = None
        """The answer without the pins."""
        self.calendar = b""
        """The last one that was downloaded. The next is written over it, and so cancels the jobs that were dropped."""

    def check(self, source: Source, lang: str, cells: bool = True) -> dict[str, Any]:
        return relnorm.check(**source, lang=lang, cells=cells)

    def draft(self, kind: str, table: Path) -> str:
        return relnorm.draft(kind, table)

    def solve(self, source: Source, has_pins: bool, only_pins_changed: bool) -> None:
        self.result = None
        if has_pins and not (only_pins_changed and self.optimum):
            self.optimum = relnorm.solve(_without_pins(source))
        self.result = relnorm.solve(relnorm.load(**source))
        if not has_pins:
            self.optimum = self.result

    def answer(self, lang: str) -> dict[str, Any] | None:
        """The last result in words, as the page shows it."""
        if not self.result or not self.optimum:
            return None
        language, content = Language(lang), self.result.to_dict(lang=lang)
        rows, pinnable = content["rows"], _PINNABLE.get(content["kind"], ())
        keys = [key for key in (rows[0] if rows else []) if any(row[key] is not None for row in rows)]
        keys = [key for key in keys if format_of(key) != "text" or key in ("subsystem", "name", "supplier", *pinnable)]
        figures = {key: value for key, value in self.result.summary.items() if type(value) in (int, float)}
        time_units = set[float]().union(*self.result.problem.time_units.values()) if "period" in keys else set()
        return {
            **{key: content[key] for key in ("headline", "status", "warnings", "assumptions", "cost", "achieved")},
            "against_optimum": self._against_optimum(language, content["measure"]),
            "figures": [
                (language.label(key), language.show(value, format_of(key)))
                for key, value in figures.items()
                if key not in ("solver_objective", "marginal_cost")
            ],
            "columns": [
                _column(key, rows, key in pinnable, language) | {"hints": _hints(key, rows, time_units, language)}
                for key in keys[:_COLUMNS_SHOWN]
            ],
            "names": [row["name"] for row in rows],
            "designs": [{key: row[key] for key in pinnable if row.get(key) is not None} for row in rows],
            "has_calendar": "calendar" in content["tables"],
        }

    def _against_optimum(self, language: Language, measure: str) -> str:
        result, optimum = self.result, self.optimum
        if not result or not optimum or result is optimum or result.status == "infeasible":
            return ""
        figures = {"index": measure, "pinned": language.show(result.achieved, format_of(measure))}
        figures["best"] = language.show(optimum.achieved, format_of(measure))
        if result.cost is None or optimum.cost is None or result.to_dict()["bound_on"] != "cost":
            return language.say("app_pins_achieve", **figures)
        more = max(result.cost - optimum.cost, 0.0)
        return language.say("app_pins_cost", more=more, share=more / (optimum.cost or math.inf), cost=optimum.cost)

    def curve(self, source: Source, lang: str) -> dict[str, Any] | None:
        """Without the pins. None for a case that has no cost, or no goal to vary."""
        problem, language = _without_pins(source), Language(lang)
        try:
            curve = relnorm.curve(
                problem, points=_CURVE_POINTS, gap=_CURVE_GAP, time_limit=_CURVE_SECONDS, progress=self.progress
            )
        except (relnorm.CaseError, relnorm.SolverError):
            return None
        measure = curve.to_dict()["measure"]
        usual = "target_availability" if getattr(problem, "target_availability", None) else "target"
        reached = [row for row in curve.rows if row.get("cost") is not None and row[measure] is not None]
        return {
            "setting": _GOAL_OF_MEASURE.get(measure, usual),
            "measure": measure,
            "is_probability": format_of(measure) == "probability",
            "points": [
                {"goal": Language().show(row["goal"], format_of(measure)).replace(",", ""), "cost": row["cost"]}
                | {"achieved": row[measure], "label": language.show(row[measure], format_of(measure))}
                for row in reached
            ],
        }

    def report(self, extension: str, lang: str) -> bytes:
        if not self.result:
            raise refuse("", "there is no answer yet: solve the case first")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"report.{extension}")
            if extension == "ics":
                path.write_bytes(self.calendar)
            self.result.write(path, lang=lang)
            if extension == "ics":
                self.calendar = path.read_bytes()
            return path.read_bytes()

    def write_back(self) -> tuple[str, bytes]:
        """The name of the file, and its content."""
        if not self.result:
            raise refuse("", "there is no answer yet: solve the case first")
        with tempfile.TemporaryDirectory() as folder:
            self.result.write_back(path := Path(folder, f"changes{own_extension(self.result)}"))
            return path.name, path.read_bytes()


def _without_pins(source: Source) -> Any:
    return relnorm.load(**source | {"settings": source["settings"] | {"pins": None}})


def _hints(key: str, rows: list[dict[str, Any]], time_units: set[float], language: Language) -> list[str]:
    """A period is typed over in hours. Beside it stands the same time in the units that the case uses."""
    is_hinted = key in ("period", "check_interval") and time_units - {1.0}
    return [language.span(row[key], time_units) if is_hinted and row[key] else "" for row in rows]


def _column(key: str, rows: list[dict[str, Any]], is_pinnable: bool, language: Language) -> dict[str, Any]:
    values = [row[key] for row in rows]
    form = "probability" if format_of(key) == "requirement" else format_of(key)  # never above a datasheet's figure
    numbers = [value for value in values if type(value) in (int, float)]
    shown = format_column(numbers, form) if numbers else []
    texts = (text.replace(",", "") if is_pinnable else text for text in shown)  # 8,760 could not be typed back
    cells = [
        language.localised(next(texts)) if type(own) in (int, float) else language.show(own, form) for own in values
    ]
    return {"key": key, "label": language.label(key), "cells": cells, "pins": is_pinnable, "is_number": bool(numbers)}
