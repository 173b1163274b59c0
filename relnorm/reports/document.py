"""A result in words and labelled tables, from which every writer works."""

from dataclasses import replace
from functools import cached_property
from importlib import metadata
from typing import Any

import relnorm
from relnorm.reading.summary import summary_of
from relnorm.reports.account import account_sheets, by_file, cells_sentence
from relnorm.reports.sheets import Column, Role, Sheet, Typesetter, printable
from relnorm.result import Result
from relnorm.text import Language, catalogue, format_of, lowered
from relnorm_formulations.schema.rows import as_dict
from relnorm_optimize.outcome import TIMES, Columns, table_of

_CARRIED_SHOWN = 20
_READING_SHOWN = 300
_OF_THE_MEASURE = (
    "achieved",
    "goal",
    "analytic",
    "simulated",
    "low",
    "high",
    "at_estimates",
    "on_average",
    "percentile_5",
    "percentile_95",
)


class Document(Typesetter):
    def __init__(self, result: Result, language: Language) -> None:
        super().__init__(language)
        self.result = result
        self.problem, self.outcome, self.kind = result._problem, result._outcome, result._kind
        self._varied = result.summary.get("varied", [])
        self.title = self.problem.title or language.say(f"heading_{result.kind}")
        self.warnings = [printable(language.note(note)) for note in result._notes]
        self.assumptions = [printable(language.note(note)) for note in result._account.assumptions]
        self.is_design = result._is_design

    def label(self, key: str) -> str:
        if key in self._varied:
            return self.language.label(key.removesuffix(TIMES)) + " ×" * key.endswith(TIMES)
        return self.language.label({"cost": self.kind.cost_key, "achieved": self.outcome.measure}.get(key, key))

    def form(self, key: str) -> str:
        if key in self._varied:
            return "exact"
        if key in ("when_lower", "when_higher", "base_value"):
            return format_of(self.result.summary["ranked_by"])
        form = self.kind.formats.get(key) or format_of(self.outcome.measure if key in _OF_THE_MEASURE else key)
        return "achieved" if form == "probability" and key in ("achieved", "goal", self.outcome.measure) else form

    @cached_property
    def headline(self) -> str:
        result, say, note = self.result, self.language, self.outcome.headline
        if result._command not in ("solve", "evaluate") and note:
            return printable(say.note(note))
        measure, figures = self.outcome.measure, []
        if result.cost is not None and result.status != "infeasible":
            figures.append(
                f"{lowered(self.label('cost'))} {self.show(result.cost, 'money')} {self.problem.currency or ''}".strip()
            )
        if result.achieved is not None:
            figures.append(
                f"{lowered(say.name(measure))} {self._with_unit(measure, result.achieved, self.form(measure))}"
            )
        goals = [
            f"{lowered(say.name(key))} {self._with_unit(key, getattr(self.problem, key), 'exact')}"
            for key in self.problem.given(*getattr(self.problem, "goals", ()))
        ]
        text = ", ".join(figures) + "".join(f" ({goal})" for goal in goals)
        if result.status == "infeasible" and not note:
            text = f"{say.say('nearest_design')} {text}"
        return printable(f"{say.say(result.status)}: {say.note(note) + '; ' if note else ''}{text}.")

    @property
    def verdict(self) -> str:
        """What the headline says of the design. A study passes no verdict, unless it is a simulation."""
        judges = self.result._command in ("solve", "evaluate")
        return self.result.summary.get("verdict", self.result.status if judges else "none")

    def _with_unit(self, key: str, value: Any, form: str) -> str:
        return f"{self.show(value, form)} {self.language.unit(key)}".strip()

    @cached_property
    def facts(self) -> list[Column]:
        """Single figures, each as a column of one value."""
        summary = {
            key: value
            for key, value in self.result.summary.items()
            if value is not None and key not in ("solver_objective", "varied")
        }
        return self._columns({key: [value] for key, value in summary.items()})

    @cached_property
    def proof(self) -> list[Column]:
        result, say, outcome, columns = self.result, self.language, self.outcome, []
        if result.bound is not None and outcome.bound_on:
            key = self.kind.cost_key if outcome.bound_on == "cost" else outcome.bound_on
            label = ", ".join(filter(None, [say.say("bound_on", what=key), say.unit(key)]))
            columns += [
                Column("bound", label, format_of(key), [result.bound]),
                Column("gap", say.name("gap"), "gap", [result.gap]),
            ]
        if outcome.method:
            columns.append(Column("method", say.say("how_proved"), "text", [say.say(f"proof_{outcome.method}")]))
            runs = say.say("solver_runs", solver=result.solver, count=result.solver_calls)
            columns.append(
                Column("solver", say.name("solver"), "text", [runs if result.solver_calls else say.say("no_solver")])
            )
        return columns

    def pairs(self, columns: list[Column]) -> list[tuple[str, str]]:
        """Single figures as labels and text."""
        return [(column.label, self.show(column.values[0], column.form)) for column in columns]

    @property
    def provenance(self) -> list[Column]:
        packages = ["pyomo", "highspy", "numpy", "scipy", *["pyscipopt"] * (self.result.solver == "scip")]
        versions = ", ".join(
            [f"relnorm {relnorm.__version__}", *(f"{name} {metadata.version(name)}" for name in packages)]
        )
        texts = {"versions": versions, "inputs_hash": self.result._inputs_hash}
        return [Column(key, self.language.say(key), "text", [text]) for key, text in texts.items()]

    @property
    def methods(self) -> list[tuple[str, str]]:
        averaged = getattr(self.problem, "uncertainty", None) == "average" or self.result._command == "uncertainty"
        entries = [catalogue("methods")[topic] for topic in self.kind.topics(self.problem) + ["averaged"] * averaged]
        return [(entry[self.language.index], entry[2]) for entry in entries]

    def _columns(self, table: Columns, inputs: bool = False) -> list[Column]:
        """Less those that are empty. An input is shown in full, not rounded."""
        columns = [
            Column(key, self.label(key), self.form(key), values)
            for key, values in table.items()
            if any(v not in (None, []) for v in values)
        ]
        return (
            [
                replace(
                    c,
                    label=self.language.label(c.key),
                    role=Role.INPUT,
                    form="given" if c.form.startswith(("time", "rate")) else "exact" if c.numeric else c.form,
                )
                for c in columns
            ]
            if inputs
            else columns
        )

    @property
    def carried(self) -> Sheet:
        """The main table's columns that were not read. They are kept apart from the decisions."""
        own = self.result._carried
        columns = [Column(key, printable(key), "text", values, Role.CARRIED) for key, values in own.items()]
        return Sheet("carried", self.language.name("carried"), columns)

    @property
    def carried_by_name(self) -> list[Sheet]:
        """For a report: the first of those columns, beside the names."""
        names = [column for column in self.main.columns if column.key in ("subsystem", "name")]
        sheet = self.carried
        return [replace(sheet, columns=[*names, *sheet.columns[:_CARRIED_SHOWN]])] if sheet.columns else []

    @cached_property
    def main(self) -> Sheet:
        columns = self._columns(self.result._columns)
        if self.result._command == "compare":
            columns = [replace(column, form="word") if column.key == "name" else column for column in columns]
        key = self.problem.main if self.result._is_design else "result"
        return Sheet(
            key,
            self.language.name(key) if self.result._is_design else self.language.say("heading_result"),
            columns,
        )

    @cached_property
    def extras(self) -> list[Sheet]:
        return [Sheet(key, self.language.name(key), self._columns(table)) for key, table in self.result._tables.items()]

    def settings(self, problem: Any) -> list[Column]:
        given = {key: value for key, value in as_dict(problem).items() if key not in problem.tables()}
        limits = [
            Column(f"limits.{key}", f"{self.language.name('limits')}: {lowered(self.label(key))}", "exact", [value])
            for key, value in given.pop("limits", {}).items()
        ]
        return (
            self._columns({key: [value] for key, value in ({"kind": problem.kind} | given).items()}, inputs=True)
            + limits
        )

    def inputs(self, problem: Any) -> list[Sheet]:
        """The tables as given, the main one first and without its unknown columns."""
        sheets = []
        for key, row in problem.tables().items():
            if rows := getattr(problem, key):
                is_apart = key == problem.main and self.is_design
                given = table_of([as_dict(each, with_unknown=not is_apart) for each in rows])
                fields = [field for field in dict.fromkeys([*row.identity, *row.model_fields]) if field in given]
                unknown = [name for name in given if name not in row.model_fields]
                own = [Column(name, name, "text", given[name], Role.CARRIED) for name in unknown]
                sheets.append(
                    Sheet(
                        key,
                        self.language.name(key),
                        self._columns({field: given[field] for field in fields}, inputs=True) + own,
                    )
                )
        return sheets

    @cached_property
    def reading(self) -> list[Sheet]:
        return account_sheets(self._reading, self.language)

    @property
    def reading_by_file(self) -> list[Sheet]:
        return [self.shortened(sheet, _READING_SHOWN) for sheet in by_file(self.reading)]

    @cached_property
    def _reading(self) -> dict[str, Any]:
        return summary_of(self.result._account, self.language)

    @property
    def cells_read(self) -> str:
        return cells_sentence(self._reading, self.language)
