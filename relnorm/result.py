"""What every command returns. The writers are imported only when one is used, as their libraries load slowly."""

from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relnorm.reports.answer import Answer, Command, records_of
from relnorm.reports.document import Document
from relnorm.reports.question import Question
from relnorm.text import Language
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Outcome, Status, scalar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    """An answer with its proof, as `solve`, `evaluate` and the studies return it.

    Times are in hours, rates are per hour, and money is in the case's currency. A figure that does not exist is None.
    `print(result)` gives the tables of the command line, and a notebook shows a summary. A result can be pickled.

    Attributes:
        kind: The kind of the problem, such as "kit".
        status: After a search, "optimal", "feasible" (every limit is kept, but the gap is not closed) or "infeasible".
            After an evaluation, "met", "not_met", or "evaluated" where there is no requirement.
        cost: The cost of the design; for an inspection plan or for lights, that of a year.
        achieved: What the design achieves: a probability, unless the goal is in another measure, such as an MTBF.
            `to_dict()["measure"]` names it. Where the status is "infeasible", it is that of the nearest design.
        failure_probability: 1 − the probability achieved, with the digits that the subtraction would lose.
        bound: What no design can beat: the least cost for a target, or the best result for a budget.
        gap: The relative distance between the design and the bound; 0.01 is one per cent.
        solver: The name of the solver.
        method: How the bound was proved, such as "lagrange".
        solver_calls: How many times a solver was run on a Pyomo model.
        summary: Further single figures, which depend on the kind and on the study.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
    >>> result = relnorm.solve(relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump]))
    >>> result.status, result.cost, round(result.achieved, 3)
    ('optimal', 300.0, 0.981)
    >>> result.rows[0]["quantity"]
    3
    """

    def __init__(self, problem: Problem, outcome: Outcome, command: Command) -> None:
        self._answer = answer = Answer(problem, outcome, Command(command))
        self.kind: str = problem.kind
        self.status: str = answer.status.value
        self.cost: float | None = answer.cost
        self.achieved: float | None = answer.achieved
        self.failure_probability: float | None = answer.failure_probability
        self.bound: float | None = answer.bound
        self.gap: float | None = answer.gap
        self.solver: str | None = outcome.solver
        self.method: str | None = scalar(outcome.method)
        self.solver_calls: int = outcome.solver_calls
        self.summary: dict[str, Any] = answer.summary

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the answer: doubts about the input, and limits that are not kept."""
        return list(map(Language().tell, self._answer.notes))

    @property
    def assumptions(self) -> list[str]:
        """The defaults and the readings that were taken where the input is silent, and that can change the answer."""
        return list(map(Language().tell, self._answer.question.account.assumptions))

    @property
    def reading(self) -> dict[str, Any]:
        """How the files were read: each column's field and unit, what was skipped, and the lines behind each sum."""
        return self._answer.question.reading(Language())

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The main table. For a design it is in the order of the input, with its unknown columns carried along."""
        return self._answer.rows

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Further tables by name, such as a specification or a calendar."""
        return {name: records_of(table) for name, table in self._answer.tables.items()}

    @cached_property
    def problem(self) -> Problem:
        """The problem with this design in its rows, ready for `evaluate` or `simulate`."""
        return self._answer.designed_problem

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The rows, or one of the further tables, for pandas.

        Args:
            table: A name from `tables`. By default, the main table.

        Returns:
            A new DataFrame, with times in hours and rates per hour.

        Raises:
            KeyError: The result has no table of that name.

        >>> import relnorm
        >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
        >>> result = relnorm.solve(relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump]))
        >>> result.to_frame()[["name", "quantity"]]
           name  quantity
        0  Pump         3
        """
        import pandas as pd

        tables = self._answer.tables
        if table is None:
            return pd.DataFrame(self.rows)
        if table not in tables:
            names = ", ".join(tables) or "none"
            raise KeyError(Message('there is no table "{table}"; there are: {names}', table=table, names=names))
        return pd.DataFrame(tables[table])

    def to_dict(self, *, lang: str = "en") -> dict[str, Any]:
        """The whole result as plain values.

        Args:
            lang: The language of its sentences, "en" or "uk".

        Returns:
            What `--json` prints: the attributes, the entries of `summary`, the tables and the account of the reading.

        >>> import relnorm
        >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
        >>> content = relnorm.solve(relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])).to_dict()
        >>> content["command"], content["cost"], content["bound_on"]
        ('solve', 300.0, 'cost')
        """
        return Document(self._answer, Language(lang)).as_dict()

    def write(self, *paths: str | PathLike[str], lang: str = "en") -> None:
        """Write reports. A file that exists is replaced, unless it is an input of the case.

        Args:
            paths: The files. The extension chooses the format: .html or .md for a report, .xlsx or .csv for tables
                that `evaluate` can read again, .json, .png or .svg for the main plot, and .ics for a calendar.
                A .docx file is the specification of an allocation, and the report of any other result. That of a
                fault tree is its report too, unless the case has tests, suppliers or approved requirements.
                A .zip file has an allocation's specification for each supplier, in Word.
            lang: The language, "en" or "uk".

        Raises:
            CaseError: A file cannot be written, is an input, or has an unknown extension; the result has no plot or
                no calendar for it, or no design to issue to suppliers; or the language is not offered.

        >>> import pathlib, tempfile, relnorm
        >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
        >>> result = relnorm.solve(relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.write(pathlib.Path(folder, "kit.xlsx"))
        ...     relnorm.evaluate(pathlib.Path(folder, "kit.xlsx")).status
        'met'
        """
        from relnorm.reports.files import Format, check_outputs, write_reports

        language, outputs = Language(lang), [Path(path) for path in paths]
        check_outputs(outputs, self._answer.problem)
        formats = {path.suffix.casefold() for path in outputs}
        issue = self._issue() if Format.WORD in formats else None
        has_curve = formats & {Format.HTML, Format.PNG, Format.SVG} or (Format.WORD in formats and not issue)
        write_reports(Document(self._answer, language), outputs, self._cost_curve if has_curve else None, issue)

    def write_back(self, path: str | PathLike[str]) -> None:
        """Give your own table back, with the new decisions in place of the present ones, for the changed lines only.

        The table is the one that holds today's design, which may be a joined list. It keeps its title, headers,
        further columns, units, separator, decimal mark and encoding. A column is added, under its field's name, only
        for a decision that has none. With no present design, every line that has a decision is written. Rows that
        were given as dicts, or typed into the case, come back under the names of their fields.

        Args:
            path: A .csv, .tsv, .txt or .xlsx file. One that exists is replaced, unless it is an input of the case.

        Raises:
            CaseError: The file cannot be written, is an input, or has another extension; the result is infeasible, or
                is not that of `solve`; a decision has no single cell, as when it is a sum of several lines; or the
                table's file has changed since it was read. Nothing is written then.

        >>> import pathlib, tempfile, relnorm
        >>> pump = {"name": "Pump", "mtbf": 8760, "unit_cost": 100, "stock": 1}
        >>> result = relnorm.solve(relnorm.KitProblem(target=0.95, horizon=8760, parts=[pump]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.write_back(path := pathlib.Path(folder, "stock.csv"))
        ...     path.read_text(encoding="utf-8-sig").split()
        ['name,mtbf,unit_cost,stock', 'Pump,8760,100,3']
        """
        from relnorm.casefiles.write_back import table_with_decisions
        from relnorm.reading.files.extracts import EXTENSIONS, as_file
        from relnorm.reports.files import check_outputs, write_atomically

        answer, output = self._answer, Path(path)
        check_outputs([output], answer.problem, EXTENSIONS)
        if answer.command != Command.SOLVE:
            raise refuse(output, "is not written, as only a search has new decisions: write back the result of solve")
        if answer.status == Status.INFEASIBLE:
            raise refuse(output, "is not written, as no design keeps every limit: ease the goal, and solve again")
        write_atomically({output: as_file(table_with_decisions(answer.problem, answer.columns), output)})

    def _issue(self) -> Outcome | None:
        """The requirements at every level, if this is an allocation that has any."""
        from relnorm.reports.specification.sections import is_reissue
        from relnorm_formulations.allocation.problem import AllocationProblem
        from relnorm_optimize.jobs.allocation.issue import issue_of

        answer = self._answer
        if not isinstance(answer.problem, AllocationProblem) or answer.command.is_study:
            return None
        problem = answer.problem
        if problem.has_tree and not (problem.has_tests or problem.has_suppliers or is_reissue(problem)):
            return None  # what is signed is then the analysis of the tree
        return None if answer.status == Status.INFEASIBLE else issue_of(answer.problem, answer.outcome)

    def plot(self, name: str | None = None, *, lang: str = "en") -> "Figure":
        """Draw one of the plots of the HTML report. Matplotlib's settings are neither used nor changed.

        The main plot of a design is usually "curve", the cost of each level of the goal. It takes some further
        searches, the first time only.

        Args:
            name: By default, the main plot. Every design has "shares", of risk and of cost. An inspection plan also
                has "checks", "period", "losses" and "cycle", as far as they apply; lights have "landing_risk"; a
                fleet has "factors"; and a programme has "costs". A system with groups or identical units has
                "tree", and one with tests has "operating_characteristic". The sheets of a fault tree are "fault_tree",
                "fault_tree: 2" and so on.
            lang: The language, "en" or "uk".

        Returns:
            A new Matplotlib figure, which pyplot does not manage. A notebook shows it as the value of a cell, and
            its `savefig` writes it.

        Raises:
            CaseError: The result has no such plot, and the message lists those that it has; or the language is not
                offered.

        >>> import relnorm
        >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
        >>> result = relnorm.solve(relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump]))
        >>> result.plot().axes[0].get_title("left")
        'What each level costs'
        >>> result.plot("shares").axes[0].get_title("left")
        'Shares of risk and of cost'
        """
        from relnorm.reports.drawing.charts import main_plot, plots_by_name
        from relnorm.reports.drawing.figures import figure_of

        document = Document(self._answer, Language(lang))
        if name is None:
            return figure_of(main_plot(self._answer, self._cost_curve), document)
        plots = plots_by_name(self._answer, curve=None)
        if name not in plots:  # only now is the curve worth its searches
            plots = plots_by_name(self._answer, self._cost_curve)
        if name not in plots:
            names = ", ".join(plots) or "none"
            raise refuse("", 'there is no plot "{name}"; there are: {names}', name=name, names=names)
        return figure_of(plots[name], document)

    @cached_property
    def _cost_curve(self) -> Outcome | None:
        from relnorm.cost_curve import curve_around

        return curve_around(self._answer)

    def __str__(self) -> str:
        from relnorm.reports.writers.terminal import as_text

        return as_text(Document(self._answer, Language()))

    def __repr__(self) -> str:
        return f"<Result {self.kind}: {self.status}, cost {self.cost}, achieved {self.achieved}>"

    def _repr_html_(self) -> str:
        """What a notebook shows: the headline, the warnings, the main table cut short, and the proof."""
        from relnorm.reports.writers.notebook import as_notebook_html

        return as_notebook_html(Document(self._answer, Language()))


def answer_of(result: Result) -> Answer:
    """The record behind a result, for the command line. It is a function so as to stay out of the released API."""
    return result._answer


def own_extension(result: Result) -> str:
    """The extension with which `write_back` keeps the sort of file that the table came in."""
    from relnorm.casefiles.write_back import table_with_decisions

    grid = table_with_decisions(result._answer.problem, result._answer.columns)[0].grid
    return ".xlsx" if grid.saved and not grid.delimiter else ".csv"


def use_prepared(result: Result, question: Question) -> None:
    """Spare the result's reports the work on its case that was done before the search."""
    answer = result._answer
    if question.problem is answer.problem and question.replaces_design == answer.command.replaces_design:
        result._answer = replace(answer, prepared=question)


def use_curve(result: Result, curve: Outcome | None) -> None:
    """Its reports get this cost curve, and trace none."""
    result._cost_curve = curve
