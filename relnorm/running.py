"""Runs a command: loads the case, does the work, writes and prints, and turns errors into exit codes."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from formulations.faults import CaseError

NOT_MET, BAD_INPUT, NO_ANSWER, INTERRUPTED = 1, 2, 3, 130


def run(
    case: Path,
    purpose: Any,
    json: bool,
    out: list[Path] | None,
    lang: str,
    work: Callable[[Any], Any],
    judged: bool = True,
) -> None:
    with reporting_errors():
        from relnorm.reading.case import load
        from relnorm.text import Language
        from relnorm.writing import files
        from relnorm.writing.document import Document

        language, problem = Language(lang), load(case, purpose)
        files.check_outputs(out or [], problem)
        result = work(problem)
        document = Document(result, language)
        files.write_reports(document, out or [])
        _print(document, json)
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


def in_parallel(
    study: Callable[..., Any], workers: int | None, scheduler: str | None, *arguments: Any, **options: Any
) -> Any:
    from optimize.tasks import executor_for

    with executor_for(workers, scheduler) as executor, progress_bar() as progress:
        return study(*arguments, **options, executor=executor, progress=progress)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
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
def reporting_errors() -> Iterator[None]:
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
