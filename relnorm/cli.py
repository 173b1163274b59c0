"""The command line. It imports the rest only once a command runs, so that `--help` is instant."""

import gc
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import relnorm
from formulations.faults import CaseError
from relnorm.kinds import NAMES

NOT_MET, BAD_INPUT, NO_ANSWER, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Case = Annotated[Path, typer.Argument(metavar="CASE", help="A TOML case or a workbook.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Out = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="Also write .html, .xlsx, .csv, .json, .md, .png, .svg or .ics; may be repeated."
    ),
]
Lang = Annotated[str, typer.Option(metavar="en|uk", help="Language of tables and reports.")]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="highs (the default), dual, scip, or any other that Pyomo finds.")
]
Gap = Annotated[float, typer.Option(metavar="G", help="Relative gap within which a design counts as optimal.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds for each search; then the best design so far.")
]
Design = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Take the design from a result: .csv, .xlsx or .json.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result, on any number of workers.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="Local processes; by default one for each core.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]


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

    Exit codes: 0 an answer, 1 infeasible or not met, 2 bad input, 3 no answer in the time allowed.
    """


@app.command()
def solve(
    case: Case,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
) -> None:
    """Find the least cost for a target, or the best result for a budget."""
    _run(
        case,
        "solve",
        json,
        out,
        lang,
        lambda problem: relnorm.solve(problem, solver=solver, gap=gap, time_limit=time_limit),
    )


@app.command()
def evaluate(case: Case, json: Json = False, design: Design = None, out: Out = None, lang: Lang = "en") -> None:
    """Judge the design that is in the rows."""
    _run(
        case, None if design else "evaluate", json, out, lang, lambda problem: relnorm.evaluate(problem, design=design)
    )


@app.command()
def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=", ".join(NAMES))],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A .toml or .xlsx file; by default KIND.toml.")
    ] = None,
    lang: Lang = "en",
) -> None:
    """Write a starter case to fill in."""
    with _reporting_errors():
        from relnorm.starter import write_starter
        from relnorm.text import Language

        path = write_starter(kind, file, Language(lang))
        print(f"Wrote {path}. Put in your own figures, then run: relnorm solve {path}")


@app.command()
def compare(
    case: Case,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
) -> None:
    """Set the allocation methods, or the layouts of lights, side by side."""
    _run(
        case,
        None,
        json,
        out,
        lang,
        lambda problem: relnorm.compare(problem, solver=solver, gap=gap, time_limit=time_limit),
    )


@app.command()
def curve(
    case: Case,
    points: Annotated[int, typer.Option(help="Number of targets.")] = 25,
    start: Annotated[
        float | None, typer.Option(help="First target; by default what the cheapest design achieves.")
    ] = None,
    stop: Annotated[float | None, typer.Option(help="Last target; by default well past the case's own.")] = None,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = None,
    out: Out = None,
    lang: Lang = "en",
) -> None:
    """Give the least cost of every level of the target."""

    def work(problem: Any) -> Any:
        with _progress_bar() as progress:
            return relnorm.curve(
                problem,
                points=points,
                start=start,
                stop=stop,
                solver=solver,
                gap=gap,
                time_limit=time_limit,
                progress=progress,
            )

    _run(case, "solve", json, out, lang, work, judged=False)


@app.command()
def sweep(
    case: Case,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="target=0.9,0.99 or unit_cost=x0.5,x2 or budget=1000:9000:5; may be repeated."
        ),
    ] = None,
    json: Json = False,
    solver: Solver = None,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    lang: Lang = "en",
) -> None:
    """Solve over values of inputs; with no --vary, rank the inputs by their effect."""

    def work(problem: Any) -> Any:
        from optimize.sweep import parse_values

        return _in_parallel(
            relnorm.sweep,
            workers,
            scheduler,
            problem,
            parse_values(vary or []),
            solver=solver,
            gap=gap,
            time_limit=time_limit,
        )

    _run(case, None, json, out, lang, work, judged=False)


@app.command()
def simulate(
    case: Case,
    runs: Annotated[int, typer.Option(help="Number of runs.")] = 200_000,
    seed: Seed = 0,
    design: Design = None,
    json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    lang: Lang = "en",
) -> None:
    """Check the analytic figure by Monte Carlo: of the design in the rows, or else of the best."""
    _run(
        case,
        None,
        json,
        out,
        lang,
        lambda p: _in_parallel(relnorm.simulate, workers, scheduler, p, design=design, runs=runs, seed=seed),
    )


@app.command()
def uncertainty(
    case: Case,
    samples: Annotated[int, typer.Option(help="Draws of the rates.")] = 2_000,
    seed: Seed = 0,
    design: Design = None,
    json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    lang: Lang = "en",
) -> None:
    """Say how likely the design is to meet its goal when the rates are estimates."""
    _run(
        case,
        None,
        json,
        out,
        lang,
        lambda p: _in_parallel(relnorm.uncertainty, workers, scheduler, p, design=design, samples=samples, seed=seed),
    )


def _run(
    case: Path,
    purpose: Any,
    json: bool,
    out: list[Path] | None,
    lang: str,
    work: Callable[[Any], Any],
    judged: bool = True,
) -> None:
    with _reporting_errors():
        from relnorm.reading.case import load
        from relnorm.text import Language
        from relnorm.writing import files

        language, problem = Language(lang), load(case, purpose)
        files.check_outputs(out or [], problem)
        result = work(problem)
        files.write_reports(result, out or [], language)
        _print(files.Document(result, language), json)
    if judged and result.status in ("infeasible", "not_met"):
        raise typer.Exit(NOT_MET)


def _print(document: Any, json: bool) -> None:
    if json:
        from relnorm.writing.text_formats import as_json

        sys.stdout.write(as_json(document, ascii_only=(sys.stdout.encoding or "").casefold() != "utf-8").decode())
    else:
        from rich.console import Console

        from relnorm.writing import terminal

        terminal.show(document, Console(width=None if sys.stdout.isatty() else terminal.PIPED_WIDTH))
    sys.stdout.flush()
    for warning in document.warnings:
        print(f"{document.language.say('warning')}: {warning}", file=sys.stderr)


def _in_parallel(
    study: Callable[..., Any], workers: int | None, scheduler: str | None, *arguments: Any, **options: Any
) -> Any:
    from optimize.tasks import executor_for

    with executor_for(workers, scheduler) as executor, _progress_bar() as progress:
        return study(*arguments, **options, executor=executor, progress=progress)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """On a terminal only. It is redrawn between tasks, as a solver borrows the process's output while it runs."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns,
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        disable=not sys.stderr.isatty(),
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


@contextmanager
def _reporting_errors() -> Iterator[None]:
    from optimize.control import SolverError

    try:
        yield
    except (CaseError, SolverError) as error:
        for line in str(error).splitlines():
            print("Error: " + "".join(c if c.isprintable() else " " for c in line), file=sys.stderr)
        raise typer.Exit(BAD_INPUT if isinstance(error, CaseError) else NO_ANSWER) from None
    except KeyboardInterrupt:
        print("Interrupted before there was an answer.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    gc.set_threshold(200_000, 50, 50)  # imports and large tables make many objects and little garbage
    app(prog_name="relnorm")
