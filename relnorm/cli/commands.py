"""The commands and their options. The rest is imported only once one runs, so that `--help` is instant."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperGroup

import relnorm
from relnorm.cli.options import CaseOptions, Json, Lang, Parallel, ResultOptions, Search, SearchOfEachPoint, with_groups
from relnorm.cli.running import in_parallel, progress_bar, reporting_errors, run, run_check, run_diff, run_export
from relnorm.defaults import CURVE_POINTS, SIMULATION_RUNS, UNCERTAINTY_SAMPLES

if TYPE_CHECKING:
    from relnorm.result import Result
    from relnorm_formulations.schema.problem import Problem

KINDS = "allocation, redundancy, inspection, kit, lighting, readiness, programme"
"""For the help. They are written out because `Kind` would load pydantic; a test keeps the two alike."""
_WRITE_BACK_HELP = "Write the changed lines of your own table, with the new decisions: .csv, .tsv, .txt or .xlsx."
_VARY_HELP = (
    "target=0.9,0.99 or unit_cost=x0.5,x2 or budget=1000:9000:5. May be repeated; with none, the inputs are ranked."
)


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Typer takes these two errors for a user who has left, and exits with 1, which here means "not met"."""
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError) as error:
            raise RuntimeError(repr(error)) from error


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Full = Annotated[bool, Option("--full", help="Print every table, and not only the first page.")]
Design = Annotated[Path | None, Option(metavar="FILE", help="Take the design from a result: .csv, .xlsx or .json.")]
Seed = Annotated[int, Option(help="The same seed gives the same result, on any number of workers.")]


def _command(function: Callable[..., None]) -> Callable[..., None]:
    return app.command()(with_groups(function))


def _api(name: str, **own: object) -> "Callable[..., Result]":
    """The exported function, which is imported only when the command has begun to watch for a Ctrl-C."""
    return lambda problem, **search: getattr(relnorm, name)(problem, **own, **search)


def _study(name: str, parallel: Parallel, **own: object) -> "Callable[..., Result]":
    """The same, with its workers and its progress bar."""

    def work(problem: "Problem", **search: Any) -> "Result":
        with in_parallel(parallel) as (executor, progress):
            return getattr(relnorm, name)(problem, executor=executor, progress=progress, **own, **search)

    return work


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"relnorm {relnorm.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Turn a reliability target into the cheapest decisions that meet it, with a proof.

    Exit codes: 0 an answer, 1 infeasible or not met, 2 bad input, 3 no answer, 4 an unexpected failure.
    """


@_command
def solve(
    options: ResultOptions,
    search: Search,
    full: Full = False,
    whole_model: Annotated[
        bool, Option("--whole-model", help="Have the solver solve the stated model itself.")
    ] = False,
    write_back: Annotated[Path | None, Option(metavar="FILE", help=_WRITE_BACK_HELP)] = None,
) -> None:
    """Find the cheapest design, or the best for a budget."""
    run(options, "solve", _api("solve", whole_model=whole_model), search, in_full=full, write_back=write_back)


@_command
def evaluate(options: ResultOptions, design: Design = None, full: Full = False) -> None:
    """Judge the design that is in the rows."""
    run(options, "evaluate", _api("evaluate"), design=design, in_full=full)


@_command
def check(options: CaseOptions, json: Json = False) -> None:
    """Show how a case and its files are read, without solving."""
    run_check(options, json)


@_command
def diff(
    old: Annotated[Path, Argument(metavar="OLD", help="A result: .json or .xlsx.", show_default=False)],
    new: Annotated[Path, Argument(metavar="NEW", help="A later result of the same kind.", show_default=False)],
    json: Json = False,
    out: Annotated[
        list[Path] | None,
        Option("--out", "-o", metavar="FILE", help="Also write .html, .xlsx, .json or .md; may be repeated."),
    ] = None,
    lang: Lang = "en",
) -> None:
    """Say what changed between two results, without solving."""
    run_diff(old, new, json, out or [], lang)


@_command
def export(
    options: CaseOptions,
    file: Annotated[Path, Argument(metavar="FILE", help="An .lp or .mps file.", show_default=False)],
) -> None:
    """Write the case's model, for a solver of your own."""
    run_export(options, file)


@_command
def new(
    kind: Annotated[str, Argument(metavar="KIND", help=KINDS)],
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A .toml or .xlsx file; by default KIND.toml.")
    ] = None,
    lang: Lang = "en",
    table: Annotated[
        Path | None, Option("--from", metavar="FILE", help="Draft the case for this table of your own.")
    ] = None,
) -> None:
    """Write a starter case to fill in, or draft one for a table."""
    with reporting_errors(lang):
        from relnorm.cli.starter import write_starter
        from relnorm.text import Language

        path = write_starter(kind, file, Language(lang), table)
        if table:
            print(f"Wrote {path}. Correct its settings and its guesses, then run: relnorm check {path}")
        else:
            print(f"Wrote {path}. Put in your own figures, then run: relnorm solve {path}")


@_command
def compare(options: ResultOptions, search: Search) -> None:
    """Compare allocation methods, or layouts of lights."""
    run(options, None, _api("compare"), search)


@_command
def curve(
    options: ResultOptions,
    search: Search,
    points: Annotated[int, Option(help="Number of targets.")] = CURVE_POINTS,
    start: Annotated[float | None, Option(help="First target; by default what the cheapest design achieves.")] = None,
    stop: Annotated[float | None, Option(help="Last target; by default well past the case's own.")] = None,
) -> None:
    """Give the least cost of every level of the target."""

    def work(problem: "Problem", **search: Any) -> "Result":
        with progress_bar() as progress:
            return relnorm.curve(problem, points=points, start=start, stop=stop, progress=progress, **search)

    run(options, "solve", work, search, judged=False)


@_command
def sweep(
    options: ResultOptions,
    search: SearchOfEachPoint,
    parallel: Parallel,
    vary: Annotated[list[str] | None, Option(metavar="NAME=VALUES", help=_VARY_HELP)] = None,
) -> None:
    """Solve over values of inputs, or rank them by effect."""

    def work(problem: "Problem", **search: Any) -> "Result":
        from relnorm_optimize.studies.sweep import parse_values

        return _study("sweep", parallel, vary=parse_values(vary or []))(problem, **search)

    run(options, None, work, search, judged=False)


@_command
def simulate(
    options: ResultOptions,
    parallel: Parallel,
    runs: Annotated[int, Option(help="Number of runs.")] = SIMULATION_RUNS,
    seed: Seed = 0,
    design: Design = None,
) -> None:
    """Check the design's figure by Monte Carlo."""
    run(options, None, _study("simulate", parallel, runs=runs, seed=seed), design=design)


@_command
def uncertainty(
    options: ResultOptions,
    parallel: Parallel,
    samples: Annotated[int, Option(help="Draws of the rates.")] = UNCERTAINTY_SAMPLES,
    seed: Seed = 0,
    design: Design = None,
) -> None:
    """Show what uncertain rates do to the design."""
    run(options, None, _study("uncertainty", parallel, samples=samples, seed=seed), design=design)


@_command
def backtest(
    options: ResultOptions,
    search: Search,
    holdout: Annotated[
        str | None, Option(metavar="TIME", help='How much of the end to hide, as "6 months"; by default the horizon.')
    ] = None,
) -> None:
    """Size a kit on its earlier history, and replay the rest."""
    run(options, "solve", _api("backtest", holdout=holdout), search, judged=False)


@app.command("app")
def open_app(
    case: Annotated[Path | None, Argument(metavar="[CASE]", help="A case to start from.", show_default=False)] = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="By default, any that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the page's address.")] = False,
    lang: Lang = "en",
) -> None:
    """Open a local page on which to read, solve and report a case."""
    with reporting_errors(lang):
        from relnorm.app import serve

        serve(case, port, opens_browser=not no_browser, lang=lang)
