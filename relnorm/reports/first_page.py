"""What stands around the decision on a first page: the question, what the answer hangs on, and what was assumed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from relnorm.reports.answer import Command, stated_goals, subject_of
from relnorm.reports.document import Document
from relnorm.reports.headline import money
from relnorm.reports.plots import weightiest
from relnorm.reports.sheets import Column
from relnorm.text import english, lowered, printable
from relnorm_formulations.allocation.case import REPAIR_LIMITS
from relnorm_formulations.reliability.named_risks import NAMED_RISKS
from relnorm_optimize.outcome import ProofMethod, plain

_NAMED, _NOTABLE = 3, 0.15
"""The rows that are named as driving the risk, and the cost, if they have this share of it."""
_MEANING_OF_A_MIN = ("ordered_at_min", "ordered_below_min")
_FIGURES_MAX = 4
_FIRST = (
    "cut_set_count",
    "fill_by_lines",
    "fill_by_items",
    "fill_by_value",
    "stock_value",
    "cash_saved",
    "downtime_saved",
    "crew_hours_saved",
    "cost_of_changes",
    "governing_path",
    "separate_cost",
    "saving",
)
_ASSUMPTIONS_MAX, _WARNINGS_MAX = 3, 5
"""The rest follow in the report."""
_LEAST_GAP_SHOWN = 1e-5
_DOUBTFUL = 0.8
"""A change is named if its chance of being the better is below this."""
_OF_TRUST = ("chance_met", "floor_chance")
_IN_SENTENCES = (
    *(*_OF_TRUST, "present_cost", "present_achieved", "saving_on_present", "saving_low", "saving_high"),
    *("requirements_moved", "cost_over_best", "cost_over_best_max", "cost_with_free_changes"),
    *("value_to_order", "value_to_cancel", "value_to_dispose_of"),
    *(risk.result for risk in NAMED_RISKS.values()),
    REPAIR_LIMITS["repair_time_max"],
)
_FOR_LATER = ("marginal_cost", "last_step_cost", "changes_bound", "inspections")
_OF_THE_SPLIT = ("equal_split_cost", "saving")
"""These speak of the search, or of a design that nobody has proposed."""


@dataclass
class FirstPage:
    document: Document

    def __post_init__(self) -> None:
        self.answer, self.language, self.say = self.document.answer, self.document.language, self.document.language.say

    @property
    def question(self) -> str:
        command, problem = self.answer.command, self.answer.problem
        if command.is_study:
            return self.say(f"question_{command}")
        subject, goals = self.say(f"subject_{subject_of(problem)}"), stated_goals(problem)
        if command == Command.EVALUATE and subject_of(problem) == "tree":
            return printable(self.say("question_tree", name=getattr(problem, "top_gate", "")))
        if command == Command.EVALUATE:
            return self.say("question_evaluate", subject=subject)
        best = self.say("the_cheapest" if self.answer.outcome.bound_on == "cost" else "the_best")
        if not goals:
            return self.say("question_minimums", subject=subject, best=best)
        (key, value), *_ = goals.items()
        index = self.document.name("failure_probability" if key == "failure_max" else self.answer.outcome.measure)
        unit = (problem.currency or "") if key == "budget" else self.language.unit(key)
        figure = f"{self.language.show(value, 'exact')} {unit}".strip()
        asked = "budget" if key == "budget" else "at_most" if key.endswith("_max") else "at_least"
        return printable(self.say(f"question_{asked}", subject=subject, best=best, index=lowered(index), figure=figure))

    @cached_property
    def figures(self) -> list[Column]:
        """What the changes bring comes first. A design has a few here, and the others in the body."""
        if self.answer.command.is_study:
            return self.document.facts
        said = (*_IN_SENTENCES, *_FOR_LATER, *self._of_the_split, self.answer.outcome.headline_figure)
        in_review = self.answer.tables.get("review", {})
        shown = [column for column in self.document.facts if column.key not in (*said, *in_review)]
        return sorted(shown, key=lambda column: column.key not in _FIRST)[:_FIGURES_MAX]

    @property
    def _of_the_split(self) -> tuple[str, ...]:
        return _OF_THE_SPLIT if "equal_split_cost" in self.answer.summary else ()

    @property
    def later_figures(self) -> list[Column]:
        """The saving on an equal split is called that, lest it be taken for one on today."""
        said = {*_IN_SENTENCES, self.answer.outcome.headline_figure, *(column.key for column in self.figures)}
        later = [column for column in self.document.facts if column.key not in said]
        renamed, label = self._of_the_split[1:], self.say("saving_on_split")
        return [replace(each, label=label) if each.key in renamed else each for each in later]

    @cached_property
    def drivers(self) -> list[str]:
        rows, sentences = self.answer.outcome.risk_rows, []
        if not self.answer.is_design or "risk_share" not in rows:
            return []
        risks = plain(rows["risk_share"])
        members = [row for row, risk in enumerate(risks) if risk is not None]  # a group has no share of its own
        for key, values in (("drives_risk", risks), ("drives_cost", plain(rows.get("cost", [])))):
            own = [values[row] or 0.0 for row in members] if values else []
            if key == "drives_risk" and (leading := self.answer.outcome.leading_risk):
                sentences.append(printable(self.language.tell(leading)))
            elif len(own) > 1 and (total := math.fsum(own)):
                top = [at for at in weightiest(own, min(_NAMED, len(own) - 1)) if own[at]]
                names, share = [rows["name"][members[at]] for at in top], sum(own[at] for at in top) / total
                if share >= _NOTABLE:
                    sentences.append(printable(self.say(key, names=names, share=share, count=len(own))))
        return sentences

    @property
    def assumed(self) -> list[str]:
        """What the inputs leave open. Where there is room, the first thing that the model takes for granted too."""
        pairs = zip(self.answer.question.account.assumptions, self.document.assumptions, strict=True)
        ordered = sorted(pairs, key=lambda pair: pair[0].code not in _MEANING_OF_A_MIN)
        own = self._first_of([text for _, text in ordered], _ASSUMPTIONS_MAX)
        return own if len(own) >= _ASSUMPTIONS_MAX else [*(text for text, _ in self.document.methods[:1]), *own]

    @property
    def warnings(self) -> list[str]:
        return self._first_of(self.document.warnings, _WARNINGS_MAX)

    def _first_of(self, statements: list[str], most: int) -> list[str]:
        if len(statements) <= most + 1:
            return statements
        return [*statements[:most], self.say("more_statements", count=len(statements) - most)]

    @property
    def firmness(self) -> list[str]:
        """What the answer hangs on. That comes before how well it is proved."""
        answer, summary = self.answer, self.answer.summary
        if answer.command.is_study:
            return []
        sentences = [*self._of_changes(), *self._of_curves()]
        if "mttr" in summary and answer.command == Command.SOLVE and answer.problem.kind == "allocation":
            sentences.append(self.say("two_steps"))
        if "parts_stocked" in summary:
            sentences.append(self.say("store_hangs_on"))
        if getattr(answer.problem, "is_fleet", False):
            sentences.append(self.say("fleet_hangs_on"))
        if free := summary.get("cost_with_free_changes"):
            sentences.append(self.say("free_changes", cost=money(free, answer, self.document)))
        is_allowed_for = "" if answer.problem.takes_rates_at_estimates() else "_averaged"
        sentences += [
            self.say(f"trust_{key}{is_allowed_for}", chance=summary[key]) for key in _OF_TRUST if key in summary
        ]
        return list(map(printable, sentences))

    def _of_changes(self) -> Iterator[str]:
        summary, changes = self.answer.summary, self.answer.tables.get("changes_to_make", {})
        if "saving_low" in summary:
            low, high = (money(summary[key], self.answer, self.document) for key in ("saving_low", "saving_high"))
            yield self.say("saving_between", low=low, high=high)
        if chances := changes.get("chance_better"):
            pairs = zip(changes["name"], chances, strict=True)
            if doubtful := [name for name, chance in pairs if chance is not None and chance < _DOUBTFUL]:
                yield self.say("changes_doubtful", names=self.document.named(doubtful, _NAMED + 1), chance=_DOUBTFUL)
        elif "downtime_saved" in changes:
            yield self.say("rates_as_stated")

    def _of_curves(self) -> Iterator[str]:
        if table := self.answer.tables.get("firmness"):
            summary = self.answer.summary
            moved = {"moved": summary["requirements_moved"], "count": len(table["name"]), "name": table["name"][0]}
            yield self.say("curves_move", factor=round(table["moves_by"][0], 1), **moved)
            yield self.say("curves_cost", usual=summary["cost_over_best"], most=summary["cost_over_best_max"])

    @property
    def trust(self) -> list[str]:
        answer, sentences = self.answer, []
        if answer.outcome.method == ProofMethod.RULE:
            sentences.append(self.say("trust_rule"))
        elif answer.is_design and f"trust_{answer.status}" in english():
            sentences.append(self.say(f"trust_{answer.status}", gap=max(answer.gap or 0.0, _LEAST_GAP_SHOWN)))
        return [*sentences, self.say("trust_model")]
