"""Which fields of which rows take a new value, when an answer becomes the present design."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from relnorm_formulations.schema.problem import Kind, Problem

Values = dict[str, Any]
"""By field, in base units. None clears a cell."""
HasCell = Callable[[str], bool]
"""Whether the user's table has a cell for this field of a row."""

REQUIREMENT_DIGITS, EXACT_DIGITS = 6, 12
_NEAR_THE_END = 1e-4
"""Rounding may take a requirement past the end of its range, if it is within this share of it."""
_FIGURES = ("reliability", "mtbf", "failure_rate")


class NewDecisions:
    def __init__(self, problem: Problem, columns: Mapping[str, Sequence[Any]]) -> None:
        """`columns` are those of the result's rows."""
        self.problem, self.columns = problem, columns
        self.has_present = "changed" in columns or "stock_level" in columns
        self.fields = problem.present_fields() if self.has_present else {key: key for key in problem.decisions}
        self._is_open = {key: problem.open_rows(key, columns) for key in problem.decisions if key in columns}

    def rows(self) -> list[int]:
        return [row for row in range(len(self.problem.rows)) if self._is_new(row)]

    def _is_new(self, row: int) -> bool:
        """So is a row that has no present design. So may be one whose present design a pin has replaced."""
        stated, changed = self.problem.rows[row], self._found("changed", row)
        if changed is None and "stock_level" in self.columns:
            return bool(self._found("quantity", row))
        is_replaced = getattr(stated, "pinned", False) and stated.given(*self._is_open.keys() & self.fields.values())
        if changed is not None and not is_replaced:
            return bool(changed or self._repair_time(row))
        decided = self._decided(row)
        return "period" in decided or any(value is not None for value in decided.values())

    def _found(self, key: str, row: int) -> Any:
        return self.columns[key][row] if key in self.columns else None

    def _decided(self, row: int) -> Values:
        return {key: self.columns[key][row] for key, is_open in self._is_open.items() if is_open[row]}

    def of(self, row: int, has: HasCell) -> Values:
        """A field that has no cell is among them only if its decision would otherwise be lost."""
        values, stated = self._decided(row), self.problem.rows[row]
        is_pinned = getattr(stated, "pinned", False)
        if self.problem.kind == Kind.INSPECTION:
            values = self._plan(values, has)
        elif self.problem.kind == Kind.ALLOCATION and self.has_present:
            is_kept = self._found("changed", row) is False and not is_pinned
            values = ({} if is_kept else self._requirement(row, has)) | self._repair_time(row)
        elif "stock_max" in values:  # no stores system takes a min of −1 for a part that it does not stock
            values = {self.fields[key]: own if values["stock_max"] else 0 for key, own in values.items()}
        elif self.problem.kind == Kind.KIT and self.has_present:
            del values["quantity"]
            if len(stated.strategies) < 2:
                values.pop("strategy", None)
            values |= {"stock": self._found("stock_level", row)} | ({"quantity": 0} if is_pinned else {})

        def is_lost(field: str, value: object) -> bool:
            if not self.has_present or (field == "stock" and "central" in values):  # a blank would read as none
                return value not in (None, [])
            return bool(value) if is_pinned else (value or None) != (getattr(stated, field) or None)

        return {field: value for field, value in values.items() if has(field) or is_lost(field, value)}

    def _plan(self, values: Values, has: HasCell) -> Values:
        """The checks are given by their count or by their interval, whichever the table has and is enough."""
        period, checks, interval = values["period"], values.get("checks"), values.get("check_interval")
        of_period, of_count, of_interval = (self.fields[key] for key in ("period", "checks", "check_interval"))
        if period and checks:
            even = period / (checks + 1)
            if has(of_interval) and not has(of_count):
                interval = interval or even
            elif interval and has(of_count) and not has(of_interval) and math.isclose(interval, even):
                interval = None
        plan = {of_period: period or (None if of_period == "period" else 0), of_count: checks, of_interval: interval}
        if interval and not has(of_count):
            del plan[of_count]
        return plan | {self.fields.get("by_age", "by_age"): values.get("by_age")}

    def _requirement(self, row: int, has: HasCell) -> Values:
        """It goes where the row states it. In a fault tree a row's own figure stays that of the item as it stands."""
        stated, option = self.problem.rows[row], self._found("option", row)
        if "approved_mtbf" not in self.fields.values() and option is None and getattr(stated, "weibull_scale", None):
            return {"weibull_scale": self._found("required_scale", row)}
        found = {self.fields[key]: self._found(key, row) for key in _FIGURES if key in self.fields}
        held = [field for field, value in found.items() if has(field) and value is not None]
        chosen = [field for field in held if stated.given(field)]
        if option is None:
            chosen = chosen or held[:1] or [self.fields["reliability"]]
        elif self.fields["option"] == "option" and getattr(self.problem, "has_tree", False):
            return {"option": option}
        return {field: found[field] if field in chosen else None for field in [*held, *chosen]} | {
            self.fields["option"]: option
        }

    def _repair_time(self, row: int) -> Values:
        """One that has been cut. Beside approved requirements, the row's own figures stay those of today."""
        required = self._found("required_repair_time", row)
        today = getattr(self.problem.rows[row], "mean_repair_time", None)
        if not required or not today or math.isclose(required, today):
            return {}
        return {"required_repair_time" if "approved_mtbf" in self.fields.values() else "mean_repair_time": required}

    def rounding(self, row: int) -> tuple[int, bool]:
        """The digits of a row's requirement, and whether the more reliable side is the safe one."""
        stated, mtbf, reliability = self.problem.rows[row], self._found("mtbf", row), self._found("reliability", row)
        best, longest = getattr(stated, "reliability_max", None), getattr(stated, "mtbf_max", None)
        is_at_end = (best and reliability and 1 - reliability <= (1 - best) * (1 + _NEAR_THE_END)) or (
            longest and mtbf and mtbf >= longest * (1 - _NEAR_THE_END)
        )
        if is_at_end or getattr(self.problem, "budget", None) is not None:
            return EXACT_DIGITS, False
        return REQUIREMENT_DIGITS if self.problem.kind == Kind.ALLOCATION else EXACT_DIGITS, True
