"""A comparison in words and labelled tables, and as JSON."""

import json
from dataclasses import replace
from functools import cached_property
from typing import Any

from relnorm.changes.comparison import Change, Comparison, Event
from relnorm.changes.revision import Record, Revision
from relnorm.changes.values import is_near_one, is_number
from relnorm.reports.kinds.own_units import SPANS
from relnorm.reports.kinds.registry import report_of
from relnorm.reports.sheets import Column, Sheet, Typesetter
from relnorm.text import Language, format_of, lowered, printable
from relnorm.text.numbers import PROBABILITY_FORMS, is_whole
from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.schema.problem import FORMAT
from relnorm_formulations.schema.units import MONTH

_STRUCTURE_SHOWN = 200
"""Characters of JSON. A list or an object that is longer is only said to have changed."""
_TEXT_SHOWN = 80
_BLANK = "—"


class ChangeDocument(Typesetter):
    def __init__(self, comparison: Comparison, language: Language) -> None:
        super().__init__(language)
        self.comparison, self.old, self.new = comparison, comparison.old, comparison.new
        self.kind = report_of(comparison.problem.kind)
        self.title = language.say("diff_title", what=language.say(f"heading_{comparison.problem.kind}"))
        self.warnings = [printable(language.tell(note)) for note in comparison.notes]

    @cached_property
    def headline(self) -> str:
        """What changed, and what that did, in one sentence."""
        comparison, say = self.comparison, self.language.say
        inputs, decisions = comparison.inputs, len(comparison.decisions)
        if inputs is None:
            start = say("diff_counts_no_inputs", decisions=self._counted("decision", decisions))
        elif comparison.changed:
            inputs_counted = self._counted("input", len(inputs))
            start = say("diff_counts", inputs=inputs_counted, decisions=self._counted("decision", decisions))
        else:
            start = say("diff_nothing")
        effects = [self._cost_clause(), self._achieved_clause()]
        if comparison.status_changed:
            effects.append(say("diff_status", old=self.old.status.value, new=self.new.status.value))
        sentence = "; ".join(filter(None, [start, *effects]))
        return printable(f"{sentence[0].upper()}{sentence[1:]}.")

    def _counted(self, noun: str, count: int) -> str:
        return self.language.say(f"diff_{noun}_{('none', 'one', 'many')[min(count, 2)]}", count=count)

    def _cost_clause(self) -> str:
        if self.old.cost is None and self.new.cost is None:
            return ""
        change = self.comparison.cost_change
        old, new = self._told_apart(self.old.cost, self.new.cost, "money", bool(change))
        if change is None and self.old.currency != self.new.currency:
            old = f"{old} {self.old.currency or ''}".strip()
        new = f"{new} {self.new.currency or ''}".strip()
        clause = self._clause(self.kind.cost_key, old, new, change)
        return f"{clause} ({self._signed(change, 'money')})" if change else clause

    def _achieved_clause(self) -> str:
        if self.old.measure != self.new.measure:
            return self.language.say("diff_measure", old=self.old.measure, new=self.new.measure)
        if self.old.achieved is None and self.new.achieved is None:
            return ""
        measure, change = self.new.measure, self.comparison.achieved_change
        old, new = self._told_apart(self.old.achieved, self.new.achieved, self._measure_form(measure), bool(change))
        return self._clause(measure, old, f"{new} {self.language.unit(measure)}".strip(), change)

    def _clause(self, key: str, old: str, new: str, change: float | None) -> str:
        what = lowered(self.language.name(key))
        if change == 0:
            return self.language.say("diff_stays", what=what, new=new)
        return self.language.say("diff_goes", what=what, old=old, new=new)

    def _form(self, key: str) -> str:
        return self.kind.formats.get(key) or format_of(key)

    def _measure_form(self, measure: str) -> str:
        form = self._form(measure)
        return "achieved" if form == "probability" else form

    def _told_apart(self, old: object, new: object, form: str, differ: bool = True) -> tuple[str, str]:
        """Two values as text, with all their digits if the usual format would hide that they differ."""
        texts = self._text(old, form), self._text(new, form)
        if differ and texts[0] == texts[1]:
            return self._text(old, "exact"), self._text(new, "exact")
        return texts

    def _text(self, value: object, form: str) -> str:
        if isinstance(value, dict):
            return "; ".join(
                f"{self._label(key)}: {self._text(each, self._input_form(key))}" for key, each in value.items()
            )
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            return "; ".join(self._text(each, form) for each in value)
        return self.show(value, form) or _BLANK

    def _signed(self, change: float | None, form: str) -> str:
        if not change:
            return self.show(change, form)
        return ("+" if change > 0 else "-") + self.show(abs(change), form)

    def _label(self, key: str) -> str:
        if key.startswith("limits."):
            return f"{self.language.name('limits')}: {lowered(self.language.label(key.removeprefix('limits.')))}"
        label = self.language.label(key)
        return printable(self._with_currency(label) if format_of(key) == "money" else label)

    def _with_currency(self, label: str) -> str:
        is_shared = self.old.currency == self.new.currency
        return printable(self.language.with_unit(label, self.new.currency or "")) if is_shared else label

    def _input_form(self, key: str) -> str:
        """An input is shown in full, not rounded as a result is."""
        form = self._form(key)
        if form.startswith(("time", "rate")):
            return "given"
        return form if form in ("word", "text") else "exact"

    def sheets(self, as_text: bool = True) -> list[Sheet]:
        """The tables that have rows. A workbook takes them not `as_text`, so that its numbers stay numbers."""
        comparison = self.comparison
        sheets = [
            self._totals(as_text),
            self._changes("inputs", comparison.inputs or [], as_text),
            self._changes("decisions", comparison.decisions, as_text),
            self._row_costs(as_text),
        ]
        return [sheet for sheet in sheets if len(sheet)]

    def shortened(self, sheet: Sheet, most: int) -> Sheet:
        """The tables are in order of weight, so the first rows are kept and the rest are counted."""
        if len(sheet) <= most:
            return sheet
        footnote = self.language.say("diff_rest", shown=most, rest=len(sheet) - most)
        return replace(super().shortened(sheet, most), footnote=footnote)

    def _sheet(self, key: str, forms: dict[str, str], lines: list[tuple[Any, ...]]) -> Sheet:
        say = self.language.say
        columns = [
            Column(name, say(f"diff_column_{name}"), form, [line[at] for line in lines])
            for at, (name, form) in enumerate(forms.items())
        ]
        return Sheet(key, say(f"diff_heading_{key}"), columns)

    def _totals(self, as_text: bool) -> Sheet:
        old, new, language = self.old, self.new, self.language
        figures: list[tuple[str, float | None, float | None, float | None, str]] = [
            (self._label(self.kind.cost_key), old.cost, new.cost, self.comparison.cost_change, "money")
        ]
        for measure in dict.fromkeys([old.measure, new.measure]):
            before, after = (each.achieved if each.measure == measure else None for each in (old, new))
            change, form = self.comparison.achieved_change, self._measure_form(measure)
            figures.append((language.label(measure), before, after, change, form))
            if form in PROBABILITY_FORMS and is_near_one(before) and is_near_one(after):
                label = f"1 − {lowered(language.name(measure))}"
                failures = float(complement(before)), float(complement(after))
                figures.append((label, *failures, change and -change, "number"))
        lines: list[tuple[Any, ...]] = [
            (language.say("diff_file"), printable(str(old.path)), printable(str(new.path)), None),
            (language.name("status"), self._status(old), self._status(new), None),
        ]
        for label, before, after, change, form in figures:
            if before is None and after is None:
                continue
            if as_text:
                signed = self._signed(change, "money" if form == "money" else "number")
                lines.append((label, *self._told_apart(before, after, form, bool(change)), signed))
            else:
                lines.append((label, before, after, change))
        form = "text" if as_text else "exact"
        return self._sheet("totals", {"figure": "text", "old": form, "new": form, "difference": form}, lines)

    def _status(self, revision: Revision) -> str:
        status = self.language.word(revision.status.value)
        return self.language.say("diff_as_it_stands", status=status) if revision.is_workbook else status

    def _changes(self, key: str, changes: list[Change], as_text: bool) -> Sheet:
        lines = [
            (
                self.language.name(change.table) if change.table else self.language.say("heading_settings"),
                self._row_name(change.row or {}),
                *self._figure(change, key == "decisions", as_text),
            )
            for change in changes
        ]
        form = "text" if as_text else "exact"
        return self._sheet(key, {"table": "text", "name": "text", "column": "text", "old": form, "new": form}, lines)

    def _figure(self, change: Change, is_decision: bool, as_text: bool) -> tuple[object, ...]:
        """Its label, and its old and new values."""
        language, field, pair = self.language, change.field or "", (change.old, change.new)
        hours = [each for each in pair if is_number(each)] if as_text and field in SPANS else []
        if len(hours) == len(pair) and all(is_whole(each, MONTH) for each in hours):
            return language.name(field), *(language.span(each, ()) for each in hours)
        label = self._label(field) if field else language.say(f"diff_row_{change.event}")
        return label, *self._values(change, is_decision, as_text)

    def _values(self, change: Change, is_decision: bool, as_text: bool) -> tuple[object, object]:
        if _is_large(change):
            return _BLANK, self.language.say("diff_changed")
        field = change.field or ""
        form = self._form(field) if is_decision else self._input_form(field)
        old, new = self._told_apart(change.old, change.new, form)
        if as_text:
            return _cut(old), _cut(new)
        return change.old if is_number(change.old) else old, change.new if is_number(change.new) else new

    def _row_name(self, row: Record) -> str:
        return " / ".join(self._text(part, "text") for part in row.values() if part is not None)

    def _row_costs(self, as_text: bool) -> Sheet:
        lines = []
        for cost in self.comparison.row_costs:
            name = self._row_name(cost.row)
            if cost.event != Event.CHANGED:
                name = f"{name} ({lowered(self.language.say(f'diff_row_{cost.event}'))})"
            difference = self._signed(cost.difference, "money") if as_text else cost.difference
            lines.append((name, cost.old, cost.new, difference))
        sheet = self._sheet("costs", {"name": "text", "old": "money", "new": "money", "difference": "money"}, lines)
        names, *sums = sheet.columns
        return replace(sheet, columns=[names, *(replace(each, label=self._with_currency(each.label)) for each in sums)])

    def as_dict(self) -> dict[str, Any]:
        """What JSON holds. The keys are released: one may be added, but none renamed or removed."""
        comparison = self.comparison
        return {
            "format": FORMAT,
            "kind": comparison.problem.kind,
            "command": "diff",
            "changed": comparison.changed,
            "headline": self.headline,
            "old": _totals_of(self.old),
            "new": _totals_of(self.new),
            "cost_change": comparison.cost_change,
            "achieved_change": comparison.achieved_change,
            "status_changed": comparison.status_changed,
            "warnings": self.warnings,
            "inputs": None if comparison.inputs is None else list(map(_change_as_dict, comparison.inputs)),
            "decisions": list(map(_change_as_dict, comparison.decisions)),
            "rows": [
                {
                    "change": cost.event.value,
                    "row": cost.row,
                    "old_cost": cost.old,
                    "new_cost": cost.new,
                    "cost_change": cost.difference,
                }
                for cost in comparison.row_costs
            ],
        }


def _totals_of(revision: Revision) -> dict[str, Any]:
    return {
        "file": str(revision.path),
        "status": revision.status.value,
        "cost": revision.cost,
        "achieved": revision.achieved,
        "measure": revision.measure,
    }


def _change_as_dict(change: Change) -> dict[str, Any]:
    place = {"change": change.event.value, "table": change.table, "row": change.row, "field": change.field}
    return place if _is_large(change) else place | {"old": change.old, "new": change.new}


def _is_large(change: Change) -> bool:
    """Whether a setting or a cell is a structure that is too long to show. Text of many lines counts as one."""
    return change.field is not None and any(
        len(json.dumps(value, ensure_ascii=False)) > _STRUCTURE_SHOWN
        for value in (change.old, change.new)
        if isinstance(value, dict | list) or (isinstance(value, str) and "\n" in value)
    )


def _cut(text: str) -> str:
    return text if len(text) <= _TEXT_SHOWN else f"{text[: _TEXT_SHOWN - 1]}…"
