"""What a reviewer reads first: the question, the answer, what drives it, what was assumed, and how far to trust it."""

import math
from dataclasses import dataclass
from functools import cached_property

from relnorm.reports.answer import Command, stated_goals
from relnorm.reports.document import Document
from relnorm.reports.plots import weightiest
from relnorm.reports.sheets import Column
from relnorm.text import english, lowered, printable
from relnorm_optimize.outcome import ProofMethod, Status, plain

_NAMED = 3
"""The rows that are named as driving the risk, and the cost."""
_STATEMENTS_MAX = 4
"""Of the assumptions, and of the warnings. The rest follow in the report."""
_LEAST_GAP_SHOWN = 1e-5
_OF_TRUST = ("chance_met", "floor_chance")
"""The figures that have a sentence of their own."""
_FOR_LATER = ("marginal_cost",)
"""A slope per whole unit of probability is huge and alarming. The cost of the last 1 % of risk says the same."""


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
        subject, goals = self.say(f"subject_{problem.kind}"), stated_goals(problem)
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

    @property
    def figures(self) -> list[Column]:
        said = (*_OF_TRUST, *_FOR_LATER, self.answer.outcome.headline_figure)
        return [column for column in self.document.facts if column.key not in said or self.answer.command.is_study]

    @property
    def later_figures(self) -> list[Column]:
        return [column for column in self.document.facts if column.key in _FOR_LATER]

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
                sentences.append(printable(self.say(key, names=names, share=share, count=len(own))))
        return sentences

    @property
    def assumed(self) -> list[str]:
        """Beside what the inputs leave open, the first thing that the model takes for granted."""
        return [*(text for text, _ in self.document.methods[:1]), *self._first_of(self.document.assumptions)]

    @property
    def warnings(self) -> list[str]:
        return self._first_of(self.document.warnings)

    def _first_of(self, statements: list[str]) -> list[str]:
        if len(statements) <= _STATEMENTS_MAX + 1:
            return statements
        return [*statements[:_STATEMENTS_MAX], self.say("more_statements", count=len(statements) - _STATEMENTS_MAX)]

    @property
    def trust(self) -> list[str]:
        answer, summary, sentences = self.answer, self.answer.summary, []
        if answer.outcome.method == ProofMethod.RULE:
            sentences.append(self.say("trust_rule"))
        elif answer.status in (Status.OPTIMAL, Status.FEASIBLE) and answer.gap is not None and answer.is_design:
            gap = max(answer.gap, _LEAST_GAP_SHOWN)
            sentences.append(self.say(f"trust_{answer.status}", gap=gap) if answer.gap else self.say("trust_exact"))
        elif answer.is_design and f"trust_{answer.status}" in english():
            sentences.append(self.say(f"trust_{answer.status}", gap=0.0))
        if not answer.command.is_study:
            is_allowed_for = "" if answer.problem.takes_rates_at_estimates() else "_averaged"
            sentences += [
                self.say(f"trust_{key}{is_allowed_for}", chance=summary[key]) for key in _OF_TRUST if key in summary
            ]
        return [*sentences, self.say("trust_model")]
