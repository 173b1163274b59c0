"""An answer in words and labelled tables, from which every writer works."""

from dataclasses import replace
from functools import cached_property
from importlib import metadata
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from relnorm.reports.account import Reading, account_sheets, by_file, cells_sentence
from relnorm.reports.answer import Answer, Command, subject_of
from relnorm.reports.headline import headline_of
from relnorm.reports.kinds.own_units import OwnUnits, is_money
from relnorm.reports.kinds.registry import report_of
from relnorm.reports.sheets import Column, InForm, Role, Sheet, Typesetter
from relnorm.reports.tree_sheets import as_tree, main_as_tree, outline_of, structure_of
from relnorm.text import Language, catalogue, format_of, lowered, printable
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rows import Row, as_dict, given_columns, unknown_columns
from relnorm_optimize.outcome import TIMES, Columns

if TYPE_CHECKING:
    from relnorm.reports.orders import Order

_CARRIED_COLUMNS_SHOWN = 20
_READING_ROWS_SHOWN = 300
_PACKAGES = ("relnorm", "pyomo", "highspy", "numpy", "scipy")
"""Those on whose versions an answer depends."""
_STATED_FORMS = {"reliability": "stated_probability", "mtbf": "stated_time", "failure_rate": "stated_rate"}
_OF_A_CUT_SET = {"basic_events": "cut_set_events", "order": "cut_set_order", "probability": "cut_set_probability"}
"""These keys have other labels elsewhere."""
_OF_THE_MEASURE = (
    "achieved",
    "present_achieved",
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
"""The keys of figures that are in the same measure as what a design achieves."""


class Document(Typesetter):
    def __init__(self, answer: Answer, language: Language) -> None:
        super().__init__(language)
        self.answer, self.problem, self.outcome = answer, answer.problem, answer.outcome
        self.kind = report_of(self.problem.kind)
        self.units = OwnUnits(self.problem, language)
        self._varied = answer.summary.get("varied", [])
        self.title = self.problem.title or language.say(f"heading_{subject_of(self.problem)}")
        self.warnings = [printable(language.tell(note)) for note in answer.notes]
        self.assumptions = [printable(language.tell(note)) for note in answer.question.account.assumptions]

    def as_dict(self) -> dict[str, Any]:
        """What JSON holds."""
        return self.answer.as_dict(self.language) | {"headline": self.headline}

    def name(self, key: str) -> str:
        return self.language.name(self._key_in_full(key))

    def _key_in_full(self, key: str) -> str:
        key = self.answer.glossary_key(key)
        if key == self.outcome.measure == "probability" and self.language.code == "uk":
            return self.kind.full_name(self.problem)
        return key

    def label(self, key: str) -> str:
        if key not in self._varied:
            return self.language.label(self._key_in_full(key))
        if key.endswith(TIMES):
            return f"{self.language.label(key.removesuffix(TIMES))} ×"
        return self.language.label(key)

    def form(self, key: str) -> str:
        if key in self._varied:
            return "exact"
        if key in ("when_lower", "when_higher", "base_value"):
            return format_of(self.answer.summary["ranked_by"])
        form = self.kind.formats.get(key) or format_of(self.outcome.measure if key in _OF_THE_MEASURE else key)
        return "achieved" if form == "probability" and key in ("achieved", "goal", self.outcome.measure) else form

    @cached_property
    def headline(self) -> str:
        return headline_of(self.answer, self)

    @property
    def verdict(self) -> str:
        """What the headline says of the design. A study passes no verdict, unless it is a simulation."""
        usual = "none" if self.answer.command.is_study else self.answer.status.value
        return self.answer.summary.get("verdict", usual)

    @cached_property
    def facts(self) -> list[Column]:
        """Single figures, each as a column of one value."""
        summary = self.answer.summary
        return self._columns({key: [summary[key]] for key in summary if key not in ("solver_objective", "varied")})

    @cached_property
    def proof(self) -> list[Column]:
        answer, outcome, language, columns = self.answer, self.outcome, self.language, []
        if answer.bound is not None and outcome.bound_on:
            key = answer.glossary_key(outcome.bound_on) if outcome.bound_on == "cost" else outcome.bound_on
            label = ", ".join(filter(None, [language.say("bound_on", what=key), language.unit(key)]))
            columns.append(Column("bound", label, format_of(key), [answer.bound]))
            columns.append(Column("gap", language.name("gap"), "gap", [answer.gap]))
        if outcome.method:
            if outcome.solver_calls:
                runs = language.say("solver_runs", solver=outcome.solver, count=outcome.solver_calls)
            else:
                runs = language.say("no_solver")
            how = language.say(f"proof_{outcome.method}")
            columns.append(Column("method", language.say("how_proved"), "text", [how]))
            columns.append(Column("solver", language.name("solver"), "text", [runs]))
        return columns

    def pairs(self, columns: list[Column]) -> list[tuple[str, str]]:
        """Single figures as labels and text."""
        pairs = []
        for column in columns:
            shown = column if is_money(column) else self.in_own_units([column])[0]
            text = self.show(shown.values[0], shown.form)
            pairs.append((shown.label, f"{text} {self.units.currency}".strip() if text and is_money(column) else text))
        return pairs

    def in_own_units(self, columns: list[Column], in_cells: bool = False) -> list[Column]:
        """The measure of a study stays in the unit of its goals and bounds, whose labels name none."""
        return self.units.columns(columns, in_cells, [self.outcome.measure] if self.answer.command.is_study else [])

    def shown(self, sheet: Sheet, in_cells: bool = False) -> Sheet:
        """A table in the user's units, for a reader or else for the cells of a workbook."""
        return replace(sheet, columns=self.in_own_units(sheet.columns, in_cells))

    @property
    def provenance(self) -> list[Column]:
        packages = [*_PACKAGES, "pyscipopt"] if self.outcome.solver == "scip" else _PACKAGES
        texts = {"versions": ", ".join(map(_with_version, packages)), "inputs_hash": self.answer.question.inputs_hash}
        return [Column(key, self.language.say(key), "text", [text]) for key, text in texts.items()]

    @property
    def methods(self) -> list[tuple[str, str]]:
        """The assumptions that apply, each with its formula."""
        averages_rates = as_dict(self.problem).get("uncertainty") == "average"  # only some kinds have that setting
        is_averaged = averages_rates or self.answer.command == Command.UNCERTAINTY
        topics = {**self.kind.topics(self.problem), "averaged": is_averaged}
        entries = [catalogue("methods")[topic] for topic, applies in topics.items() if applies]
        return [(texts[self.language.index], formula) for *texts, formula in entries]

    def _columns(self, table: Columns) -> list[Column]:
        """Less those that are empty."""
        return [
            Column(key, self.label(key), self.form(key), values)
            for key, values in table.items()
            if any(value not in (None, []) for value in values)
        ]

    def _input_columns(self, table: Columns) -> list[Column]:
        return [
            replace(column, label=self.language.label(column.key), role=Role.INPUT, form=_input_form(column))
            for column in self._columns(table)
        ]

    @property
    def carried(self) -> Sheet:
        """The main table's columns that were not read. They are kept apart from the decisions."""
        own = self.answer.carried
        columns = [Column(key, printable(key), "text", values, Role.CARRIED) for key, values in own.items()]
        return Sheet("carried", self.language.name("carried"), columns)

    @cached_property
    def main(self) -> Sheet:
        columns = self._columns(self.answer.columns)
        if self.answer.command == Command.COMPARE:
            columns = [replace(column, form="word") if column.key == "name" else column for column in columns]
        if self.answer.is_design:
            if self.language.code == "uk" and self.problem.kind == Kind.KIT and self.outcome.measure == "probability":
                own = self.language.name("sufficiency")  # a part's own probability leaves out the deadline
                columns = [replace(each, label=own) if each.key == "probability" else each for each in columns]
            return Sheet(self.problem.main, self.language.name(self.problem.main), columns)
        return Sheet("result", self.language.say("heading_result"), columns)

    @cached_property
    def extras(self) -> list[Sheet]:
        sheets = []
        for key, table in self.answer.tables.items():
            if key in ("cut_sets", "cut_set_orders"):
                table = {_OF_A_CUT_SET.get(column, column): values for column, values in table.items()}
            sheets.append(Sheet(key, self.language.name(key), self._columns(table)))
        return sheets

    @cached_property
    def shown_main(self) -> Sheet:
        """The main table for a reader: as a tree where it is one. `main` keeps the order of the input."""
        sheet = self._with_stated_figures(self.shown(self.main))
        if "failure_probability" in self.answer.columns and self.answer.is_design:  # a row is an event of a tree
            columns = [each for each in sheet.columns if each.key not in ("reliability", "on_time_probability")]
            return replace(sheet, title=self.language.name("improved_events"), columns=columns)
        return main_as_tree(sheet, self.answer.branches, self.language) if self.answer.branches else sheet

    def _with_stated_figures(self, sheet: Sheet) -> Sheet:
        """A requirement is shown rounded up, but a datasheet's figure must not be."""
        rows = self.kind.stated_rows(self.problem, self.answer.columns) if self.answer.is_design else []
        columns = list(sheet.columns)
        for at, column in enumerate(columns):
            if rows and column.key in _STATED_FORMS:
                columns[at] = replace(column, values=list(column.values))
                is_plain_rate = column.key == "failure_rate" and not column.form.startswith("rate")
                form = "stated_plain_rate" if is_plain_rate else _STATED_FORMS[column.key]
                for row in rows:
                    columns[at].values[row] = InForm(column.values[row], form)
        return replace(sheet, columns=columns)

    @cached_property
    def shown_extras(self) -> list[Sheet]:
        """The further tables for a reader, with the outline of a fault tree."""
        branches, sheets = self.answer.branches, []
        for sheet in self.extras:
            if sheet.key == "site_stock":
                sheets += self.grids
            elif sheet.key not in self.kind.drawn_tables:
                sheet = self.shown(sheet)
                if sheet.key == "cut_sets" and len(sheet) != self.answer.summary["cut_set_count"]:
                    sheet = replace(sheet, footnote=self.language.say("cut_sets_listed", count=len(sheet)))
                is_tree = branches and sheet.key == "specification"
                sheets.append(as_tree(sheet, branches, self.language) if is_tree else sheet)
        return sheets + self.trees if self.answer.gates else sheets

    @cached_property
    def orders(self) -> list["Order"]:
        if self.problem.kind != Kind.KIT:
            return []
        from relnorm.reports.orders import orders_of

        return orders_of(self.answer, self.language)

    @cached_property
    def grids(self) -> list[Sheet]:
        """The spares of a kit with sites, by part and by place."""
        if not (stock := self.answer.tables.get("site_stock")) or not self.answer.is_design:
            return []
        name, rows, sites = self.language.name, self.answer.columns, list(dict.fromkeys(stock["site"]))
        columns = [Column("name", name("name"), "text", list(rows["name"]))]
        columns.append(
            Column(
                "central", getattr(self.problem, "centre_name", None) or name("central"), "count", list(rows["central"])
            )
        )
        columns += [
            Column(f"site {at}", site, "count", list(stock["quantity"][at :: len(sites)]))
            for at, site in enumerate(sites)
        ]
        columns.append(Column("quantity", name("to_be_bought"), "count", list(rows["quantity"])))
        return [Sheet("stock_by_place", name("stock_by_place"), columns)]

    @cached_property
    def trees(self) -> list[Sheet]:
        """The outline of a fault tree, or the system's tree with its costs; or neither."""
        if self.answer.gates:
            return [outline_of(self.answer.gates, self.language)]
        return [structure_of(self.shown_main, self.language)] if self.answer.branches else []

    def indented(self, sheet: Sheet) -> Sheet:
        """A table in its own order, with each name at the level where the tree first has it."""
        depth_of = {branch.name: branch.depth for branch in self.answer.branches if not branch.is_repeat}
        if sheet.key not in (self.problem.main, "specification") or not any(depth_of.values()):
            return sheet
        names = next(column.values for column in sheet.columns if column.key == "name")
        return replace(sheet, depths=[depth_of[name] for name in names])

    def settings(self, problem: Problem) -> list[Column]:
        given = {key: value for key, value in as_dict(problem).items() if key not in problem.tables()}
        limits = [
            Column(f"limits.{key}", f"{self.language.name('limits')}: {lowered(self.label(key))}", "exact", [value])
            for key, value in given.pop("limits", {}).items()
        ]
        if tree := given.get("fault_tree"):
            given["fault_tree"] = PurePath(str(tree.source)).name
        settings = {"kind": problem.kind} | given
        return self._input_columns({key: [value] for key, value in settings.items()}) + limits

    def inputs(self, problem: Problem, with_main: bool = True) -> list[Sheet]:
        """The tables as given, the main one first and without its unknown columns."""
        sheets = []
        for key, row in problem.tables().items():
            if (rows := getattr(problem, key)) and (with_main or key != problem.main):
                is_apart = key == problem.main and self.answer.is_design
                given, unknown = given_columns(rows, row), {} if is_apart else unknown_columns(rows)
                own = [Column(name, name, "text", values, Role.CARRIED) for name, values in unknown.items()]
                sheets.append(Sheet(key, self.language.name(key), self.given(given, row) + own))
        return sheets

    def given(self, table: Columns, row: type[Row]) -> list[Column]:
        """The known columns of a table of inputs, with those that name a row first."""
        return self._input_columns({field: table[field] for field in (*row.identity, *table) if field in table})

    @property
    def shown_settings(self) -> list[Column]:
        """For `pairs`, which gives each its unit."""
        return self.settings(self.problem)

    @property
    def shown_inputs(self) -> list[Sheet]:
        """The tables as given, for a reader, and then the first of the carried columns, beside the names."""
        sheets = [self.shown(own) for own in self.inputs(self.problem) if len(own.columns) > 1 or not self.answer.gates]
        if (carried := self.carried).columns:
            names = [column for column in self.main.columns if column.key in ("subsystem", "name")]
            sheets.append(replace(carried, columns=[*names, *carried.columns[:_CARRIED_COLUMNS_SHOWN]]))
        return sheets

    @cached_property
    def reading(self) -> list[Sheet]:
        return account_sheets(self._reading, self.language)

    @property
    def reading_by_file(self) -> list[Sheet]:
        return [self.shortened(sheet, _READING_ROWS_SHOWN) for sheet in by_file(self.reading)]

    @cached_property
    def _reading(self) -> Reading:
        return self.answer.question.reading(self.language)

    @property
    def cells_read(self) -> str:
        return cells_sentence(self._reading, self.language)


def _input_form(column: Column) -> str:
    """An input is shown in full, not rounded as a result is."""
    if column.form.startswith(("time", "rate")):
        return "given"
    return "exact" if column.numeric else column.form


def _with_version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:  # run from its source, without being installed
        return package
