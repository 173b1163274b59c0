"""The record of an answer, from which the reports work and which `Result` wraps."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

from relnorm.reading.earlier_results import is_result_label
from relnorm.records.origin import origin_of
from relnorm.reports.kinds.registry import report_of
from relnorm.reports.question import Question
from relnorm.reports.stated import stated_choices, storable
from relnorm.reports.tree import Branch, gates_of
from relnorm.text import Language, format_of
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import FORMAT, Problem
from relnorm_formulations.schema.rows import unknown_columns
from relnorm_formulations.schema.trees import TreeProblem
from relnorm_formulations.structure.fault_tree import gate_probabilities
from relnorm_optimize.designs import decided, decided_settings
from relnorm_optimize.outcome import Columns, Outcome, Status, plain, scalar

Records = list[dict[str, Any]]
"""A table as one mapping for each row."""


class Command(StrEnum):
    """What was asked. The values are those of `command` in JSON."""

    SOLVE = "solve"
    EVALUATE = "evaluate"
    COMPARE = "compare"
    CURVE = "curve"
    SWEEP = "sweep"
    RANK = "rank"
    """A sweep with nothing to vary, which ranks the inputs."""
    SIMULATE = "simulate"
    UNCERTAINTY = "uncertainty"
    BACKTEST = "backtest"

    @property
    def is_study(self) -> bool:
        return self not in (Command.SOLVE, Command.EVALUATE)

    @property
    def gives_design(self) -> bool:
        """Whether the answer has one row for each row of the case's main table."""
        return self in (Command.SOLVE, Command.EVALUATE, Command.SIMULATE, Command.UNCERTAINTY)

    @property
    def replaces_design(self) -> bool:
        """Whether a design that the case states is always set aside for a search."""
        return self not in (Command.EVALUATE, Command.SIMULATE, Command.UNCERTAINTY)


@dataclass(frozen=True, eq=False)
class Answer:
    """A problem, what was asked of it, and what was found. The rest follows from these three, when first needed.

    Figures are plain Python values, and None where they do not exist or are not finite.
    """

    problem: Problem
    """As the user stated it."""
    outcome: Outcome
    command: Command
    prepared: Question | None = None
    """The question, if it was made ready before the search."""

    @cached_property
    def question(self) -> Question:
        return self.prepared or Question(self.problem, self.command.replaces_design)

    @property
    def status(self) -> Status:
        return self.outcome.status

    @property
    def cost(self) -> float | None:
        return scalar(self.outcome.cost)

    @property
    def achieved(self) -> float | None:
        return scalar(self.outcome.achieved)

    @property
    def failure_probability(self) -> float | None:
        return scalar(self.outcome.failure_probability)

    @property
    def bound(self) -> float | None:
        return scalar(self.outcome.bound)

    @property
    def gap(self) -> float | None:
        return scalar(self.outcome.gap)

    @property
    def is_design(self) -> bool:
        return self.command.gives_design

    def glossary_key(self, column: str) -> str:
        """What a column is called in the glossary, for this kind of problem and its goal."""
        cost = "yearly_cost" if subject_of(self.problem) == "store" else report_of(self.problem.kind).cost_key
        return {"cost": cost, "achieved": self.outcome.measure}.get(column, column)

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {key: scalar(value) for key, value in self.outcome.summary.items()}

    @cached_property
    def designed_problem(self) -> Problem:
        """The problem with this design in its rows. Where the answer is no design, the problem as it was stated."""
        return decided(self.problem, self.outcome) if self.is_design else self.problem

    @property
    def designed_settings(self) -> Problem:
        """A problem with this design's settings and further tables. Its main rows may be without the design."""
        return self.designed_problem if decided_settings(self.problem, self.outcome) else self.problem

    @cached_property
    def columns(self) -> Columns:
        """The main table."""
        return _plain_table(self.outcome.rows)

    @cached_property
    def tables(self) -> dict[str, Columns]:
        """The further tables, such as a specification or a calendar."""
        return {name: _plain_table(table) for name, table in self.outcome.tables.items()}

    @cached_property
    def branches(self) -> list[Branch]:
        """The rows of a design as a tree, if they form one."""
        return report_of(self.problem.kind).branches(self.problem) if self.is_design else []

    @cached_property
    def gates(self) -> list[Branch]:
        """The fault tree of a design, if it has one."""
        problem, events = self.problem, self.tables.get("events")
        if not (self.is_design and events and isinstance(problem, TreeProblem) and problem.tree):
            return []
        of_events = dict(zip(events["name"], events["failure_probability"], strict=True))
        of_gates = gate_probabilities(problem.tree, problem.top_gate, of_events)
        return gates_of(
            problem.tree, problem.top_gate, {**of_events, **of_gates, problem.top_gate: self.failure_probability}
        )

    @cached_property
    def carried(self) -> Columns:
        """The main table's unknown columns. Those of an earlier result's own frame are dropped."""
        if not self.is_design:
            return {}
        unknown, carried = unknown_columns(self.problem.rows), {}
        is_earlier_result = "risk_share" in unknown
        for key, values in unknown.items():
            if not (is_earlier_result and (key in self.columns or is_result_label(key))):
                carried[f"{key} (input)" if key in self.columns else key] = list(map(storable, values))
        return carried

    @property
    def rows(self) -> Records:
        """The main table, with the carried columns."""
        return records_of(self.columns | self._under_own_headers | self.carried)

    @property
    def _under_own_headers(self) -> Columns:
        """A kit's classes and suppliers are also given under the user's own headers, where a program may seek them."""
        origin = origin_of(self.problem)
        sections = origin.account.sections if origin and self.is_design else []
        own = [each for each in sections if each.table == self.problem.main and not each.is_result]
        columns = [each.column_of(key) for each in own for key in ("class", "supplier")]
        return {each.title: self.columns[each.field] for each in columns if each and each.field in self.columns}

    @cached_property
    def notes(self) -> list[Note]:
        """The warnings: of the search, of the problem, and of its reading."""
        return [*self.outcome.notes, *self.question.warnings]

    def as_dict(self, language: Language) -> dict[str, Any]:
        """What JSON holds. The keys are released: one may be added, but none renamed or removed."""
        outcome, question = self.outcome, self.question
        tables = {
            name: records_of({key: list(map(storable, values)) for key, values in table.items()})
            for name, table in self.tables.items()
        }
        dates = {key: list(map(storable, own)) for key, own in self.columns.items() if format_of(key) == "date"}
        inputs = {}
        if self.is_design:
            inputs["inputs"] = question.stated() | stated_choices(self.problem, self.columns, list(self.carried))
        return {
            "format": FORMAT,
            "kind": self.problem.kind,
            "command": self.command.value,
            "status": self.status.value,
            "cost": self.cost,
            "achieved": self.achieved,
            "failure_probability": self.failure_probability,
            "measure": outcome.measure,
            "bound": self.bound,
            "bound_on": outcome.bound_on,
            "gap": self.gap,
            "solver": outcome.solver,
            "method": scalar(outcome.method),
            "solver_calls": outcome.solver_calls,
            "warnings": list(map(language.tell, self.notes)),
            "assumptions": list(map(language.tell, question.account.assumptions)),
            **self.summary,
            "inputs_sha256": question.inputs_hash,
            "rows": records_of(self.columns | dates | self._under_own_headers | self.carried),
            "tables": tables,
            "reading": question.reading(language),
            **inputs,
        }


def subject_of(problem: Problem) -> str:
    """Its kind, unless a reader knows it as a store or as a fault tree."""
    if isinstance(problem, TreeProblem) and problem.has_tree:
        return "tree"
    return "store" if getattr(problem, "is_store", False) else problem.kind


def stated_goals(problem: Problem) -> dict[str, float]:
    """The target or the budget that the user gave, by the name of its setting."""
    if not isinstance(problem, GoalProblem):
        return {}
    return {key: getattr(problem, key) for key in problem.main_goals()}


def records_of(columns: Columns) -> Records:
    return [dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True)]


def _plain_table(table: Columns) -> Columns:
    return {key: plain(values) for key, values in table.items()}
