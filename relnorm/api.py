"""The functions that `relnorm` exports."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relnorm.casefiles import loading
from relnorm.casefiles.origin import locating
from relnorm.defaults import CURVE_POINTS, SIMULATION_RUNS, UNCERTAINTY_SAMPLES
from relnorm.problems import kind_named, problem_class
from relnorm.reading.files.text import only_within
from relnorm.reading.sheets import Library
from relnorm.reading.table_reader import Reader
from relnorm.reports.answer import Command
from relnorm.result import Result
from relnorm.text import Language
from relnorm_formulations.errors import CaseError, InputError, gathering, refuse
from relnorm_formulations.messages import Note, Remedy
from relnorm_formulations.schema.problem import Problem, Purpose
from relnorm_optimize import searches
from relnorm_optimize.control import DEFAULT_GAP, Control
from relnorm_optimize.jobs.registry import job_of

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

Case = Problem | str | PathLike[str]
"""A problem, or the path of a case file."""
Progress = Callable[[int, int], None]
"""Told how many steps are done, and how many there are."""


def load(
    path: str | PathLike[str],
    *,
    settings: Mapping[str, object] | None = None,
    within: str | PathLike[str] | None = None,
) -> Problem:
    """Read a case, and the files that it names.

    Args:
        path: A TOML case or a workbook. The paths in a case are relative to its own folder.
        settings: Keys of the case that prevail over its own, as `--set` gives them: `{"target": 0.99}`. A goal takes
            the place of the case's goal, and None removes a key.
        within: A folder outside which no file is read. Give it for a case that somebody else has sent.

    Returns:
        A problem of the class for the case's kind, such as `KitProblem`, with times in hours and rates per hour.

    Raises:
        CaseError: A file cannot be read, or the case has mistakes. Its `problems` list them, each with its place.

    >>> import pathlib, tempfile, relnorm
    >>> text = '''
    ... kind = "kit"
    ... target = 0.95
    ... horizon = "1 year"
    ... parts = [{ name = "Pump", unit_cost = 100, mtbf = "1 year" }]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = pathlib.Path(folder, "kit.toml")
    ...     _ = case.write_text(text)
    ...     kit = relnorm.load(case)
    >>> kit.kind, kit.horizon
    ('kit', 8760.0)
    """
    with only_within(None if within is None else Path(within)):
        return loading.load(Path(path), None, settings or {})


def check(
    path: str | PathLike[str],
    *,
    settings: Mapping[str, object] | None = None,
    within: str | PathLike[str] | None = None,
    lang: str = "en",
    cells: bool = False,
) -> dict[str, Any]:
    """Say how a case is read, and what is wrong with it, without solving it.

    Args:
        path: A TOML case or a workbook.
        settings: As for `load`.
        within: As for `load`.
        lang: The language, "en" or "uk".
        cells: Whether to add the `settings` as they were typed, the `tables` that the kind may have, the `sheets`
            with every cell and its marks, and the `remedies`: each `setting` that would mend an error or a warning,
            with its `choices` and that `message`.

    Returns:
        What `relnorm check --json` prints: the `errors`, `warnings` and `assumptions`, the `files` that were opened,
        and the `reading`. A mistake in the case is among the `errors`, and is not raised.

    Raises:
        CaseError: The language is not offered.

    >>> import relnorm
    >>> relnorm.check("no such case.toml")["errors"]
    ['no such case.toml: does not exist: check the name and the folder']
    """
    from relnorm.casefiles import checking, marked_cells

    language, reader = Language(lang), Reader(library=Library(keeps_cells=cells))
    with only_within(None if within is None else Path(within)):
        found = checking.check(Path(path), None, settings or {}, reader)
    if not cells:
        return found.as_dict(language)
    sheets = marked_cells.marked_sheets(found, reader.library.every_grid, language)
    stated, tables = marked_cells.stated_settings(found, language), marked_cells.tables_offered(found, language)
    more = {"settings": stated, "tables": tables, "sheets": sheets, "remedies": found.remedies(language)}
    return found.as_dict(language) | more


def draft(kind: str, table: str | PathLike[str]) -> str:
    """Draft a case for a table of your own, as `relnorm new KIND --from FILE` does.

    Args:
        kind: The kind of the problem, such as "kit".
        table: The file of its main table. For an inspection it may also be a log, or a table of lives.

    Returns:
        The text of a TOML case, to be saved beside that file. Its settings are examples, and its columns guesses.

    Raises:
        CaseError: The kind is not known, or the file cannot be read.

    >>> import pathlib, tempfile, relnorm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (table := pathlib.Path(folder, "parts.csv")).write_text("Part,Price,MTBF (h)\\nPump,100,8760")
    ...     'file = "parts.csv"' in relnorm.draft("kit", table)
    True
    """
    from relnorm.casefiles import drafts

    return drafts.draft(problem_class(kind_named(kind)), Path(table), Path(table).parent)


def _problem(case: Case, purpose: Purpose | None = None) -> Problem:
    return case if isinstance(case, Problem) else loading.load(Path(case), purpose)


def _search(case: Case, purpose: Purpose | None, *options: Any) -> tuple[Problem, Control]:
    """`options` are those of a `Control`. The reading of a file does not count towards its time limit."""
    input_errors: list[InputError] = []
    with gathering(input_errors):
        problem = _problem(case, purpose)
    with gathering(input_errors):
        control = Control(*options)
    if input_errors:
        raise CaseError(input_errors)
    return problem, control


def _designed(case: Case, design: str | PathLike[str] | None, purpose: Purpose | None = None) -> Problem:
    if design is None:
        return _problem(case, purpose)
    from relnorm.casefiles.designs import with_design

    return with_design(_problem(case), Path(design))


def solve(
    problem: Case,
    *,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    model: "ConcreteModel | None" = None,
    whole_model: bool = False,
) -> Result:
    """Find the least cost for the target, or the best result for the budget.

    Ctrl-C ends the search as a time limit does, with the best checked design so far.

    Args:
        problem: A problem, or the path of a case file.
        solver: "highs" (the default), "dual", "scip", or any other that Pyomo finds.
        gap: The relative gap within which a design counts as optimal, from 0 to below 1.
        time_limit: Seconds for the search; then the best design so far is taken. By default there is no limit.
        model: A model from `build_model` for the same problem, with linear constraints of your own added.
        whole_model: Whether the solver is to find the design on the job's stated model, as a check on the search. It is
            much slower. With curves, groups or a network that model is not linear, and needs SCIP.

    Returns:
        The design, with the status "optimal", "feasible" or "infeasible". A target out of reach is no error: the
        result then has the nearest design.

    Raises:
        CaseError: The case or an argument is wrong, or the case lacks what a search needs.
        SolverError: The search ended with neither a design nor a proof that there is none.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> result = relnorm.solve(kit)
    >>> result.status, result.cost, result.rows[0]["quantity"]
    ('optimal', 300.0, 3)
    """
    problem, control = _search(problem, "solve", solver, gap, time_limit, model, whole_model)
    with locating(problem.origin):
        outcome = searches.solve(problem, control)
    if problem.takes_rates_at_estimates():
        chance = outcome.summary.get("chance_met")
        at_estimates = Note("chance_at_estimates", chance=chance, remedy=Remedy("uncertainty", ("average",)))
        outcome.notes.append(Note("rates_uncertain") if chance is None else at_estimates)
    return Result(problem, outcome, Command.SOLVE)


def evaluate(problem: Case, *, design: str | PathLike[str] | None = None) -> Result:
    """Judge a given design by the analytic functions, without a search.

    Args:
        problem: A problem with the design in its rows, or the path of such a case or of a result's workbook.
        design: A result file (.csv, .xlsx or .json) whose design takes the place of that in the rows.

    Returns:
        What the design costs and achieves, with the status "met", "not_met", or "evaluated" if there is no goal.

    Raises:
        CaseError: The case or the design's file is wrong, or the design is not complete.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year", "quantity": 2}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> result = relnorm.evaluate(kit)
    >>> result.status, round(result.achieved, 3)
    ('not_met', 0.92)
    """
    problem = _designed(problem, design, "evaluate")
    with locating(problem.origin):
        return Result(problem, searches.evaluate(problem), Command.EVALUATE)


def build_model(problem: Case) -> "ConcreteModel":
    """Build the whole Pyomo model, to read it or to add linear constraints before `solve(problem, model=model)`.

    Args:
        problem: A problem, or the path of a case file.

    Returns:
        The model. Its decisions are indexed by the names in the case. Its totals are `cost`, in the case's currency,
        and `risk`, which is −ln of the probability. `model.doc` states the problem. Where curves, groups or a network
        make the true problem nonlinear, the model is a relaxation of it, and `model.is_relaxation` is true.

    Raises:
        CaseError: The case is wrong, lacks what a search needs, or is allocated by a rule.

    >>> import pyomo.environ as pyo
    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> model = relnorm.build_model(kit)
    >>> model.contract = pyo.Constraint(expr=model.quantity["Pump"] >= 4)
    >>> relnorm.solve(kit, model=model).cost
    400.0
    """
    problem = _problem(problem, "solve")
    with locating(problem.origin):
        problem.require("solve")
        return job_of(problem).build_model(problem, True)


def compare(
    problem: Case, *, solver: str | None = None, gap: float = DEFAULT_GAP, time_limit: float | None = None
) -> Result:
    """Set side by side the allocation methods that the data allows, or the layouts of aerodrome lights.

    Args:
        problem: An allocation or a lighting problem, or the path of such a case.
        solver: "highs" (the default), "dual", "scip", or any other that Pyomo finds.
        gap: The relative gap within which a design counts as optimal, from 0 to below 1.
        time_limit: Seconds for all the searches; then the best designs so far are taken. By default there is no limit.

    Returns:
        A result with one row for each method or layout.

    Raises:
        CaseError: The case or an argument is wrong, or the case is of another kind.
        SolverError: The search ended with neither a design nor a proof that there is none.

    >>> import relnorm
    >>> drive = {"name": "Drive", "reliability_min": 0.9, "cost": 400, "feasibility": 0.5}
    >>> control = {"name": "Control", "reliability_min": 0.9, "cost": 100, "feasibility": 0.5}
    >>> result = relnorm.compare(relnorm.AllocationProblem(target=0.9, subsystems=[drive, control]))
    >>> cost = {row["name"]: row["cost"] for row in result.rows}
    >>> cost["least_cost"] < cost["equal"]
    True
    """
    problem, control = _search(problem, None, solver, gap, time_limit)
    with locating(problem.origin):
        if (side_by_side := job_of(problem).compare) is None:
            raise refuse("", 'a case of the kind "{kind}" has no methods to compare: try sweep', kind=problem.kind)
        outcome = side_by_side(problem, control)
    outcome.solver_calls = control.solver_calls
    return Result(problem, outcome, Command.COMPARE)


def curve(
    problem: Case,
    *,
    points: int = CURVE_POINTS,
    start: float | None = None,
    stop: float | None = None,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the least cost of each of a range of targets.

    Args:
        problem: A problem, or the path of a case file.
        points: The number of targets, from 2 to 10,000.
        start: The first target, in the measure of the case's goal: a probability, hours for an MTBF or a delay, or
            a number of backorders. By default, what the cheapest design achieves.
        stop: The last target, in the same measure. By default, well past the case's own.
        solver: "highs" (the default), "dual", "scip", or any other that Pyomo finds.
        gap: The relative gap within which a design counts as optimal, from 0 to below 1.
        time_limit: Seconds for the whole curve. Points that there was no time for have the status "failed".
        progress: Called with the number of points done, and the number in all.

    Returns:
        A result with one row for each target: its `goal`, `status` and `cost`, and what is achieved. The result's
        own status and cost are those of the case as it stands.

    Raises:
        CaseError: The case or an argument is wrong, or the case has no costs or no target to vary.
        SolverError: The search ended with neither a design nor a proof that there is none.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> [row["cost"] for row in relnorm.curve(kit, points=3, start=0.9, stop=0.99).rows]
    [200.0, 300.0, 400.0]
    """
    from relnorm_optimize.studies.curve import SHARE_OF_A_FIRST_SEARCH, trace

    problem, control = _search(problem, "solve", solver, gap, time_limit)
    control.brief = True
    with locating(problem.origin):
        own = searches.solve(problem, control.part(SHARE_OF_A_FIRST_SEARCH))
        return Result(problem, trace(problem, own, points, (start, stop), control, progress), Command.CURVE)


def sweep(
    problem: Case,
    vary: Mapping[str, Sequence[object]] | None = None,
    *,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve for every combination of some inputs' values, or rank the inputs by their effect.

    Args:
        problem: A problem, or the path of a case file.
        vary: The values to try for each input. An input is a setting ("target"), a limit ("limits.mass"), a column
            ("unit_cost") or a cell ("parts[Pump].unit_cost"). A value is written as in a case, so a bare time is in
            hours; "x2" doubles what the case has. With nothing to vary, each input is moved a tenth down and up.
        solver: "highs" (the default), "dual", "scip", or any other that Pyomo finds.
        gap: The relative gap within which a design counts as optimal, from 0 to below 1.
        time_limit: Seconds for each search; then the best design so far is taken. By default there is no limit.
        executor: One of `concurrent.futures`, or Dask's `client.get_executor()`, to share out the work. By default it
            is all done in this process.
        progress: Called with the number of searches done, and the number in all.

    Returns:
        A result with one row for each combination; one that has no answer has the status "failed". With nothing to
        vary, it has one row for each input, the most telling first.

    Raises:
        CaseError: The case, an input's name or a value is wrong, or there are too many combinations.
        SolverError: No search gave an answer, or the workers were lost.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> [row["cost"] for row in relnorm.sweep(kit, {"target": [0.9, 0.99], "unit_cost": ["x1", "x2"]}).rows]
    [200.0, 400.0, 400.0, 800.0]
    """
    from relnorm_optimize.studies import sweep as sweeps

    problem, control = _search(problem, None, solver, gap, time_limit)
    with locating(problem.origin):
        if vary:
            return Result(problem, sweeps.sweep(problem, vary, control, executor, progress), Command.SWEEP)
        return Result(problem, sweeps.rank(problem, control, executor, progress), Command.RANK)


def simulate(
    problem: Case,
    *,
    design: str | PathLike[str] | None = None,
    runs: int = SIMULATION_RUNS,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Check the analytic figure by Monte Carlo, for the design in the rows or, if they have none, for the best.

    Args:
        problem: A problem, or the path of a case file.
        design: A result file (.csv, .xlsx or .json) whose design takes the place of that in the rows.
        runs: The number of runs, 1 or more.
        seed: 0 or more. The same seed gives the same result, on any number of workers.
        executor: One of `concurrent.futures`, or Dask's `client.get_executor()`, to share out the work. By default it
            is all done in this process.
        progress: Called with the number of batches done, and the number in all.

    Returns:
        The design. Its `summary` has the `analytic` and the `simulated` figure, the 99 % confidence interval from
        `low` to `high`, and the `verdict` on the analytic figure: "inside", "outside" or "too_few_runs".

    Raises:
        CaseError: The case, the design's file or an argument is wrong.
        SolverError: The search for a design gave no answer, or the workers were lost.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year", "quantity": 3}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> summary = relnorm.simulate(kit, runs=20_000).summary
    >>> round(summary["analytic"], 2), round(summary["simulated"], 2)
    (0.98, 0.98)
    """
    from relnorm_optimize.studies import simulate as simulation

    problem = _designed(problem, design)
    with locating(problem.origin):
        outcome = simulation.simulate(problem, runs, seed, Control(), executor, progress)
        return Result(problem, outcome, Command.SIMULATE)


def uncertainty(
    problem: Case,
    *,
    design: str | PathLike[str] | None = None,
    samples: int = UNCERTAINTY_SAMPLES,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find how likely a design is to meet its goal under uncertain rates, and the cheapest that meets it on average.

    The design is the one in the rows or, if they have none, the best. A rate is uncertain where its row has an
    `error_factor`, or `observed_failures` and `observed_hours`.

    Args:
        problem: An inspection, kit, redundancy or programme problem, or the path of such a case.
        design: A result file (.csv, .xlsx or .json) whose design takes the place of that in the rows.
        samples: The number of draws of the rates, 1 or more.
        seed: 0 or more. The same seed gives the same result, on any number of workers.
        executor: One of `concurrent.futures`, or Dask's `client.get_executor()`, to share out the work. By default it
            is all done in this process.
        progress: Called with the number of batches done, and the number in all.

    Returns:
        The design. Its `summary` has what it achieves `on_average`, the probability `chance_met` that it meets its
        goal, and the `robust_cost` of the design that meets the goal on average. The table "designs" compares the
        two, and "robust_design" has the second.

    Raises:
        CaseError: The case, the design's file or an argument is wrong, or no rate is uncertain.
        SolverError: A search gave no answer, or the workers were lost.

    >>> import relnorm
    >>> pump = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year", "error_factor": 3}
    >>> kit = relnorm.KitProblem(target=0.95, horizon="1 year", parts=[pump])
    >>> result = relnorm.uncertainty(kit, samples=200)
    >>> result.cost, result.summary["robust_cost"]
    (300.0, 400.0)
    """
    from relnorm_optimize.studies.uncertainty import assess

    problem = _designed(problem, design)
    with locating(problem.origin):
        return Result(problem, assess(problem, samples, seed, Control(), executor, progress), Command.UNCERTAINTY)


def backtest(
    problem: Case,
    *,
    holdout: float | str | timedelta | None = None,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
) -> Result:
    """Size a kit on the earlier part of its history, replay the rest, and compare the promise with what it delivered.

    Args:
        problem: A kit with a history of demand, or the path of such a case.
        holdout: How much of the history's end to hide, in hours or as text such as "6 months". By default it is the
            horizon, or else a year.
        solver: "highs" (the default), "dual", "scip", or any other that Pyomo finds.
        gap: The relative gap within which a design counts as optimal, from 0 to below 1.
        time_limit: Seconds for all the searches; then the best designs so far are taken. By default there is no limit.

    Returns:
        A result with one row for each stock: relnorm's, the present one, an equal split, and one sized by Poisson
        demand at the mean. Its `summary` has what the first `promised` and `delivered`, and `promise_kept`.

    Raises:
        CaseError: The case or an argument is wrong, or the case has no history that can be replayed.
        SolverError: The search ended with neither a design nor a proof that there is none.

    >>> import pandas as pd, relnorm
    >>> months = {f"{year}-{month:02}": [month % 3, 1] for year in (2024, 2025) for month in range(1, 13)}
    >>> parts = pd.DataFrame({"Part": ["Seal", "Filter"], "Price": [4, 9], **months})
    >>> result = relnorm.backtest(relnorm.KitProblem(target=0.9, horizon="6 months", parts=parts))
    >>> result.summary["held_out_from"], result.summary["delivered"]
    ('2025-07', 1.0)
    """
    from relnorm.records.origin import origin_of
    from relnorm_formulations.kit.problem import KitProblem
    from relnorm_optimize.studies import backtest as backtests

    problem, control = _search(problem, "solve", solver, gap, time_limit)
    hours, origin = backtests.hours_held_out(holdout), origin_of(problem)
    with locating(problem.origin):
        if not isinstance(problem, KitProblem) or origin is None or origin.past is None:
            raise refuse("", "a backtest needs a kit with a history of demand: give the case that names the history")
        return Result(problem, backtests.backtest(problem, origin.past, hours, control), Command.BACKTEST)
