"""The commands and their options. The rest is imported only once one runs, so that `--help` is instant."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

import relnorm
from relnorm.cli.running import CommandRun, in_parallel, progress_bar, reporting_errors, run_check, run_diff
from relnorm.defaults import CURVE_POINTS, SIMULATION_RUNS, UNCERTAINTY_SAMPLES
from relnorm_optimize.control import DEFAULT_GAP

if TYPE_CHECKING:
    from relnorm.result import Result
    from relnorm_formulations.schema.problem import Problem

KINDS = "allocation, redundancy, inspection, kit, lighting, readiness, programme"
"""For the help. They are written out because `Kind` would load pydantic; a test keeps the two alike."""
WORKERS_MAX = 1024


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

Case = Annotated[Path, typer.Argument(metavar="CASE", help="A TOML case or a workbook.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Out = Annotated[
    list[Path] | None,
    typer.Option(
        "--out",
        "-o",
        metavar="FILE",
        help="Also write .html, .docx, .xlsx, .csv, .json, .md, .png, .svg or .ics; may be repeated.",
    ),
]
Lang = Annotated[str, typer.Option(metavar="en|uk", help="Language of tables and reports.")]
Strict = Annotated[bool, typer.Option("--strict", help="Make a warning about how the input was read an error.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting for this run, as target=0.99; may be repeated."),
]
Full = Annotated[bool, typer.Option("--full", help="Print every table, and not only the first page.")]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="highs (the default), dual, scip, or any other that Pyomo finds.")
]
Gap = Annotated[float, typer.Option(metavar="G", help="Relative gap within which a design counts as optimal.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds for the search; then the best design so far.")
]
TimeForEach = Annotated[float | None, typer.Option("--time-limit", metavar="S", help="Seconds for each point.")]
Design = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Take the design from a result: .csv, .xlsx or .json.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result, on any number of workers.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=WORKERS_MAX, metavar="N", help="Local processes; by default one for each core.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]


def _api(name: str, **own: object) -> "Callable[..., Result]":
    """The exported function, which is imported only when the command has begun to watch for a Ctrl-C."""
    return lambda problem, **search: getattr(relnorm, name)(problem, **own, **search)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"relnorm {relnorm.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Turn a reliability target into the cheapest decisions that meet it, with a proof.

    Exit codes: 0 an answer, 1 infeasible or not met, 2 bad input, 3 no answer, 4 an unexpected failure.
    """


@app.command()
def solve(
    case: Case,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
    full: Full = False,
    whole_model: Annotated[
        bool, typer.Option("--whole-model", help="Have the solver solve the stated model itself.")
    ] = False,
) -> None:
    """Find the cheapest design, or the best for a budget."""
    CommandRun(case, json, out, lang, strict, settings, in_full=full).run(
        "solve", _api("solve", whole_model=whole_model), solver=solver, gap=gap, time_limit=time_limit
    )


@app.command()
def evaluate(
    case: Case,
    json: Json = False,
    design: Design = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
    full: Full = False,
) -> None:
    """Judge the design that is in the rows."""
    CommandRun(case, json, out, lang, strict, settings, design, full).run("evaluate", _api("evaluate"))


@app.command()
def check(case: Case, json: Json = False, lang: Lang = "en", strict: Strict = False, settings: Set = None) -> None:
    """Show how a case and its files are read, without solving."""
    run_check(case, json, lang, strict, settings or [])


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A result: .json or .xlsx.", show_default=False)],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A later result of the same kind.", show_default=False)],
    json: Json = False,
    out: Annotated[
        list[Path] | None,
        typer.Option("--out", "-o", metavar="FILE", help="Also write .html, .xlsx, .json or .md; may be repeated."),
    ] = None,
    lang: Lang = "en",
) -> None:
    """Say what changed between two results, without solving."""
    run_diff(old, new, json, out or [], lang)


@app.command()
def export(
    case: Case,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An .lp or .mps file.", show_default=False)],
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Write the case's model, for a solver of your own."""
    CommandRun(case, False, None, lang, strict, settings).export(file)


@app.command()
def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=KINDS)],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A .toml or .xlsx file; by default KIND.toml.")
    ] = None,
    lang: Lang = "en",
    table: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft the case for this table of your own.")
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


@app.command()
def compare(
    case: Case,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Compare allocation methods, or layouts of lights."""
    CommandRun(case, json, out, lang, strict, settings).run(
        None, _api("compare"), solver=solver, gap=gap, time_limit=time_limit
    )


@app.command()
def curve(
    case: Case,
    points: Annotated[int, typer.Option(help="Number of targets.")] = CURVE_POINTS,
    start: Annotated[
        float | None, typer.Option(help="First target; by default what the cheapest design achieves.")
    ] = None,
    stop: Annotated[float | None, typer.Option(help="Last target; by default well past the case's own.")] = None,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Give the least cost of every level of the target."""

    def work(problem: "Problem", **search: Any) -> "Result":
        with progress_bar() as progress:
            return relnorm.curve(problem, points=points, start=start, stop=stop, progress=progress, **search)

    CommandRun(case, json, out, lang, strict, settings).run(
        "solve", work, judged=False, solver=solver, gap=gap, time_limit=time_limit
    )


@app.command()
def sweep(
    case: Case,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="target=0.9,0.99 or unit_cost=x0.5,x2 or budget=1000:9000:5. May be repeated; "
            "with none, the inputs are ranked.",
        ),
    ] = None,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeForEach = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Solve over values of inputs, or rank them by effect."""

    def work(problem: "Problem", **search: Any) -> "Result":
        from relnorm_optimize.studies.sweep import parse_values

        values = parse_values(vary or [])
        with in_parallel(workers, scheduler) as (executor, progress):
            return relnorm.sweep(problem, values, executor=executor, progress=progress, **search)

    CommandRun(case, json, out, lang, strict, settings).run(
        None, work, judged=False, solver=solver, gap=gap, time_limit=time_limit
    )


@app.command()
def simulate(
    case: Case,
    runs: Annotated[int, typer.Option(help="Number of runs.")] = SIMULATION_RUNS,
    seed: Seed = 0,
    design: Design = None,
    json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Check the design's figure by Monte Carlo."""

    def work(problem: "Problem") -> "Result":
        with in_parallel(workers, scheduler) as (executor, progress):
            return relnorm.simulate(problem, runs=runs, seed=seed, executor=executor, progress=progress)

    CommandRun(case, json, out, lang, strict, settings, design).run(None, work)


@app.command()
def uncertainty(
    case: Case,
    samples: Annotated[int, typer.Option(help="Draws of the rates.")] = UNCERTAINTY_SAMPLES,
    seed: Seed = 0,
    design: Design = None,
    json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Show what uncertain rates do to the design."""

    def work(problem: "Problem") -> "Result":
        with in_parallel(workers, scheduler) as (executor, progress):
            return relnorm.uncertainty(problem, samples=samples, seed=seed, executor=executor, progress=progress)

    CommandRun(case, json, out, lang, strict, settings, design).run(None, work)


@app.command()
def backtest(
    case: Case,
    holdout: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='How much of the end to hide, as "6 months"; by default the horizon.'),
    ] = None,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
    strict: Strict = False,
    settings: Set = None,
) -> None:
    """Size a kit on its earlier history, and replay the rest."""
    CommandRun(case, json, out, lang, strict, settings).run(
        "solve",
        _api("backtest", holdout=holdout),
        judged=False,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
    )


@app.command("app")
def open_app(
    case: Annotated[
        Path | None, typer.Argument(metavar="[CASE]", help="A case to start from.", show_default=False)
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="By default, any that is free.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    lang: Lang = "en",
) -> None:
    """Open a local page on which to read, solve and report a case."""
    with reporting_errors(lang):
        from relnorm.app import serve

        serve(case, port, opens_browser=not no_browser, lang=lang)
