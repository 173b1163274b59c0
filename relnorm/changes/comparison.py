"""Finds the inputs, the decisions and the costs that differ between two revisions. It knows no kind of problem."""

import functools
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

from pydantic import BaseModel

from relnorm.changes.matching import Pair, key_of, pairs_of
from relnorm.changes.revision import Inputs, Record, Revision
from relnorm.changes.values import NEAR_ONE_NOISE, is_near_one, is_number, same, same_unread, size_of_change
from relnorm.reports.stated import storable
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Note
from relnorm_optimize.outcome import Status

_COMPUTED_NOISE = 1e-9
"""The share by which a total may move when it is computed again, or summed in another order."""
_STEEPNESS = 10
"""A cost grows as no higher power of 1 / (1 − reliability), so it magnifies the rounding of that by no more."""
_APPROVED = "approved_"
_MISSED = (Status.INFEASIBLE, Status.NOT_MET)


class Event(StrEnum):
    CHANGED = "changed"
    ADDED = "added"
    REMOVED = "removed"


@dataclass(frozen=True)
class Change:
    """A setting has no table. A row that was added or removed has no field, and its cells are its value."""

    event: Event
    table: str | None
    row: Record | None
    """The fields that identify the row."""
    field: str | None
    old: Any
    new: Any


@dataclass(frozen=True)
class RowCost:
    event: Event
    row: Record
    old: float | None
    new: float | None
    difference: float | None


class Comparison:
    """Each list has the settings first, and then the changes in the rows whose cost moved most."""

    def __init__(self, old: Revision, new: Revision) -> None:
        if old.problem is not new.problem:
            kinds = Message(
                'is a result of the kind "{kind}", and {path} of the kind "{other}"',
                kind=new.problem.kind,
                path=old.path,
                other=old.problem.kind,
            )
            raise refuse(new.path, "{kinds}: give two results of one kind", kinds=kinds)
        self.old, self.new, self.problem = old, new, old.problem
        self._identity = self.problem.tables()[self.problem.main].identity
        self._pairs = list(pairs_of(old.rows, new.rows, self._identity))

    @cached_property
    def inputs(self) -> list[Change] | None:
        """None where a file does not hold them."""
        old, new = self.old.inputs, self.new.inputs
        if old is None or new is None:
            return None
        changes = [*self._changed_settings(old, new), *self._changed_main_inputs(old, new)]
        for name in self.problem.tables():
            if name != self.problem.main and name not in self.problem.design_tables:
                changes += self._changed_table(name, old.tables.get(name, []), new.tables.get(name, []))
        return self._weightiest_first(changes)

    @cached_property
    def decisions(self) -> list[Change]:
        changes = []
        for key in self._chosen_settings:
            old, new = _setting_in_effect(self.old, key), _setting_in_effect(self.new, key)
            if not same(old, new):
                changes.append(Change(Event.CHANGED, None, None, key, old, new))
        for pair in self._pairs:
            changes += self._changed_decisions(pair)
        for name in self.problem.design_tables:
            fields = self.problem.tables()[name].model_fields
            old, new = (
                [{key: row.get(key) for key in fields} for row in revision.design_tables[name]]
                for revision in (self.old, self.new)
            )
            changes += self._changed_table(name, old, new)
        return self._weightiest_first(changes)

    @cached_property
    def row_costs(self) -> list[RowCost]:
        """Of the rows in which an input, a decision or the cost changed."""
        changes = [*(self.inputs or []), *self.decisions]
        touched = {key_of(each.row, self._identity) for each in changes if each.row and each.table == self.problem.main}
        costs = [
            cost
            for key, cost in self._costs.items()
            if (cost.difference != 0 or key in touched) and (cost.old is not None or cost.new is not None)
        ]
        return sorted(costs, key=lambda cost: -abs(cost.difference or 0))

    @cached_property
    def cost_change(self) -> float | None:
        return None if self._currencies_differ else self._cost_difference(self.old.cost, self.new.cost)

    @cached_property
    def achieved_change(self) -> float | None:
        old, new = self.old.achieved, self.new.achieved
        if old is None or new is None or self.old.measure != self.new.measure:
            return None
        return 0.0 if same(old, new, self._noise) else new - old

    @cached_property
    def status_changed(self) -> bool:
        """A workbook can say only whether its design keeps the requirements, and not that it is the best."""
        if not (self.old.is_workbook or self.new.is_workbook):
            return self.old.status != self.new.status
        return self._figures_changed and (self.old.status in _MISSED) != (self.new.status in _MISSED)

    @property
    def changed(self) -> bool:
        return self._figures_changed or self.status_changed

    @property
    def notes(self) -> list[Note]:
        revisions = {revision.path: revision for revision in (self.old, self.new)}.values()
        notes = [note for revision in revisions for note in revision.notes]
        notes += [Note("diff_no_inputs", place=str(each.path)) for each in revisions if each.inputs is None]
        if self._currencies_differ:
            notes.append(Note("diff_currencies", old=self.old.currency, new=self.new.currency))
        return notes

    @property
    def _figures_changed(self) -> bool:
        same_cost = self.cost_change == 0 or self.old.cost == self.new.cost
        same_achieved = self.achieved_change == 0 or (self.old.achieved is None and self.new.achieved is None)
        return bool(self.inputs or self.decisions or self.row_costs) or not (same_cost and same_achieved)

    @cached_property
    def _currencies_differ(self) -> bool:
        return bool(self.old.currency and self.new.currency) and self.old.currency != self.new.currency

    @cached_property
    def _noise(self) -> float:
        """The share by which rounding may move a computed figure. It grows as a chosen reliability nears 1."""
        if not (self.old.is_workbook or self.new.is_workbook):
            return _COMPUTED_NOISE
        complements = [
            1 - value
            for position, row in enumerate(self.new.rows)
            for field in self.problem.decisions
            if is_near_one(value := row.get(field)) and value < 1 and self._is_decision(field, (None, position))
        ]
        return _COMPUTED_NOISE + _STEEPNESS * NEAR_ONE_NOISE / min(complements, default=1)

    def _cost_difference(self, old: float | None, new: float | None) -> float | None:
        if old is None or new is None:
            return None
        return 0.0 if abs(new - old) <= self._noise * max(abs(old), abs(new)) else new - old

    @cached_property
    def _costs(self) -> dict[Hashable, RowCost]:
        """A row costs nothing in the result that lacks it."""
        costs: dict[Hashable, RowCost] = {}
        for pair in self._pairs:
            old, new = _rows_of(pair, self.old.rows, self.new.rows)
            difference = self._cost_difference(old.get("cost") if old else 0.0, new.get("cost") if new else 0.0)
            row, difference = _identified(new or old, self._identity), None if self._currencies_differ else difference
            costs[key_of(row, self._identity)] = RowCost(
                _event(pair), row, old.get("cost"), new.get("cost"), difference
            )
        return costs

    def _weightiest_first(self, changes: list[Change]) -> list[Change]:
        def rank(change: Change) -> tuple[bool, float, float]:
            if change.row is None:
                return False, 0.0, 0.0
            # A row of a further table, such as an offer, first names the row of the main table that it belongs to.
            owner = self._costs.get(key_of(change.row, list(change.row)[: len(self._identity)]))
            moved = abs(owner.difference or 0) if owner else 0.0
            return True, -moved, -size_of_change(change.old, change.new)

        return sorted(changes, key=rank)

    @cached_property
    def _chosen_settings(self) -> list[str]:
        known = [revision.inputs for revision in (self.old, self.new) if revision.inputs]
        keys = self.problem.chosen_settings
        return [key for key in keys if not known or any(key in inputs.chosen_settings for inputs in known)]

    def _is_decision(self, field: str, pair: Pair) -> bool:
        """A field that one design sets is a decision in both. So is one of which neither file tells."""
        sides = zip((self.old, self.new), pair, strict=True)
        told = [each.chooses(field, position) for each, position in sides if each.inputs and position is not None]
        return any(told) or not told

    def _changed_decisions(self, pair: Pair) -> Iterator[Change]:
        old, new = _rows_of(pair, self.old.rows, self.new.rows)
        for field in self.problem.decisions:
            if not same(old.get(field), new.get(field)) and self._is_decision(field, pair):
                row = _identified(new or old, self._identity)
                yield Change(_event(pair), self.problem.main, row, field, old.get(field), new.get(field))

    def _changed_settings(self, old: Inputs, new: Inputs) -> Iterator[Change]:
        defaults = _defaults(self.problem)
        before, after = _with_limits_apart(old.settings), _with_limits_apart(new.settings)
        for key in before | after:
            values = _or_default(before, key, defaults), _or_default(after, key, defaults)
            if key not in self._chosen_settings and not same(*values):
                yield Change(Event.CHANGED, None, None, key, *values)

    def _changed_main_inputs(self, old: Inputs, new: Inputs) -> Iterator[Change]:
        main = self.problem.main
        for pair in self._pairs:
            decided = [field for field in self.problem.decisions if self._is_decision(field, pair)]
            changes = self._changed_row(main, old.tables[main], new.tables[main], pair, decided)
            yield from (change for change in changes if not self._approves_the_old(change, pair[0]))

    def _approves_the_old(self, change: Change, before: int | None) -> bool:
        """An approved value that only repeats the old result, as one from a baseline does, is no news."""
        if before is None or change.new is None or not change.field or not change.field.startswith(_APPROVED):
            return False
        return same(self.old.rows[before].get(change.field.removeprefix(_APPROVED)), change.new, _COMPUTED_NOISE)

    def _changed_table(self, name: str, old: list[Record], new: list[Record]) -> Iterator[Change]:
        for pair in pairs_of(old, new, self.problem.tables()[name].identity):
            yield from self._changed_row(name, old, new, pair, [])

    def _changed_row(
        self, table: str, old_rows: list[Record], new_rows: list[Record], pair: Pair, left_out: list[str]
    ) -> Iterator[Change]:
        record, event = self.problem.tables()[table], _event(pair)
        old, new = _rows_of(pair, old_rows, new_rows)
        if old == new:
            return
        row, skipped = _identified(new or old, record.identity), {*record.identity, *left_out}
        if event != Event.CHANGED:
            cells = {key: value for key, value in (new or old).items() if value is not None and key not in skipped}
            yield Change(event, table, row, None, cells if old else None, cells if new else None)
            return
        defaults = _defaults(record)
        for field in old | new:
            values = _or_default(old, field, defaults), _or_default(new, field, defaults)
            if field not in skipped and not (same(*values) if field in defaults else same_unread(*values)):
                yield Change(event, table, row, field, *values)


def _rows_of(pair: Pair, old: list[Record], new: list[Record]) -> tuple[Record, Record]:
    """A row is empty in the table that lacks it."""
    return {} if pair[0] is None else old[pair[0]], {} if pair[1] is None else new[pair[1]]


def _event(pair: Pair) -> Event:
    if pair[0] is None:
        return Event.ADDED
    return Event.REMOVED if pair[1] is None else Event.CHANGED


def _identified(row: Record, identity: Iterable[str]) -> Record:
    return {field: row.get(field) for field in identity}


def _setting_in_effect(revision: Revision, key: str) -> Any:
    chosen = revision.chosen_settings[key]
    return revision.inputs.settings.get(key) if chosen is None and revision.inputs else chosen


def _with_limits_apart(settings: Record) -> Record:
    """Each limit is a setting of its own, such as `limits.mass`."""
    limits = settings.get("limits")
    if not isinstance(limits, dict) or not all(map(is_number, limits.values())):
        return settings
    others = {key: value for key, value in settings.items() if key != "limits"}
    return others | {f"limits.{key}": value for key, value in limits.items()}


@functools.cache
def _defaults(record: type[BaseModel]) -> Record:
    return {
        key: None if field.is_required() else storable(field.get_default(call_default_factory=True))
        for key, field in record.model_fields.items()
    }


def _or_default(record: Record, key: str, defaults: Record) -> Any:
    value = record.get(key)
    return defaults.get(key) if value is None else value
