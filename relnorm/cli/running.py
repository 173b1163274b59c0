"""Runs a command: loads the case, does the work, writes and prints, and turns errors into exit codes.

`--help` imports this module, so whatever needs NumPy, pydantic or Rich is imported only where it is used.
"""

import codecs
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from relnorm.cli.exit_codes import BAD_INPUT, INTERRUPTED, NO_ANSWER, NOT_MET
from relnorm.cli.options import CaseOptions, Parallel, ResultOptions, Search
from relnorm_formulations.errors import CaseError, InputError, gathering, refuse
from relnorm_formulations.messages import Message, message_of
from relnorm_optimize.control import Control, SolverError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from rich.console import Console

    from relnorm.result import Result
    from relnorm.text import Language
    from relnorm_formulations.schema.problem import Problem, Purpose

Progress = Callable[[int, int], None]
_CHANGES_SHOWN = 25
"""Rows of each table of a comparison, on a terminal."""
_BYTES_AT_ONCE = 2**18


def run(
    options: ResultOptions,
    purpose: "Purpose | None",
    work: "Callable[..., Result]",
    search: Search | None = None,
    design: Path | None = None,
    judged: bool = True,
    in_full: bool = False,
    write_back: Path | None = None,
) -> None:
    """`purpose` is what the case must be complete for. Where `judged`, a missed goal sets the exit code.

    `work` is given the problem, and the fields of `search` by name.
    """
    with reporting_errors(options.lang):
        from relnorm.reports.document import Document
        from relnorm.reports.files import Format, is_for_suppliers, keeping_the_answer
        from relnorm.reports.question import Question
        from relnorm.result import answer_of, use_prepared
        from relnorm.text import Language
        from relnorm_optimize.outcome import Status

        language, outputs = Language(options.lang), options.out or []
        problem = _checked(options, purpose, search or Search(), design, write_back)
        question = Question(problem, replaces_design=True)
        if purpose == "solve":
            for_json = options.json or any(path.suffix.casefold() == Format.JSON for path in outputs)
            question.prepare(language, bool(outputs), for_json)
        result = work(problem, **(asdict(search) if search else {}))
        use_prepared(result, question)
        to_issue = list(filter(is_for_suppliers, outputs))
        unwritten: list[InputError] = []
        if reports := [path for path in outputs if path not in to_issue]:
            with keeping_the_answer(unwritten):
                result.write(*reports, lang=options.lang)
        document = Document(answer_of(result), language)
        if options.json:
            _print_json(document.as_dict())
        else:
            from relnorm.reports.writers import terminal

            terminal.show(document, _console(), in_full)
        _print_warnings(document.warnings, language)
    is_missed = result.status in (Status.INFEASIBLE, Status.NOT_MET)
    refused: list[InputError] = []
    with gathering(refused):  # last, lest a refusal cost the answer
        if to_issue:
            with keeping_the_answer(unwritten):
                result.write(*to_issue, lang=options.lang)
        if write_back:
            with keeping_the_answer(unwritten):
                result.write_back(write_back)
    if unwritten or refused:
        with reporting_errors(options.lang, NOT_MET if is_missed and not unwritten else BAD_INPUT):
            raise CaseError(unwritten + refused)
    if judged and is_missed:
        raise typer.Exit(NOT_MET)


def run_export(options: CaseOptions, path: Path) -> None:
    with reporting_errors(options.lang):
        from relnorm.cli.exporting import export_model
        from relnorm.reports.question import Question
        from relnorm.text import Language

        language, problem = Language(options.lang), _load(options, "solve")
        print(export_model(problem, options.case, path))
        notes = Question(problem, replaces_design=True).warnings
        _print_warnings([language.tell(note) for note in notes], language)


def _checked(
    options: ResultOptions, purpose: "Purpose | None", search: Search, design: Path | None, write_back: Path | None
) -> "Problem":
    """The case, the outputs and the options do not depend on each other, so one run reports the errors of all."""
    from relnorm.reports.files import check_outputs
    from relnorm_optimize.backends import solver_name

    input_errors: list[InputError] = []
    problem = None
    with gathering(input_errors):
        problem = _load(options, purpose, design)
    with gathering(input_errors):
        check_outputs(options.out or [], problem, tries=True)
    if write_back:
        from relnorm.reading.files.extracts import EXTENSIONS

        with gathering(input_errors):
            check_outputs([write_back], problem, EXTENSIONS, tries=True)
            if os.path.realpath(write_back) in map(os.path.realpath, options.out or []):
                raise refuse(write_back, "is named for a report too: choose another name")
    if problem and not input_errors:
        return problem
    with gathering(input_errors):
        solver_name(Control(**asdict(search)), whole_numbers=False)
    raise CaseError(input_errors)


def _load(options: CaseOptions, purpose: "Purpose | None", design: Path | None = None) -> "Problem":
    from relnorm.casefiles.checking import refuse_warnings
    from relnorm.casefiles.loading import load
    from relnorm.casefiles.overrides import settings_in
    from relnorm.casefiles.review import review
    from relnorm.text import Language

    problem = load(options.case, None if design else purpose, settings_in(options.settings or []))
    if design:
        from relnorm.casefiles.designs import with_design

        problem = with_design(problem, design)
    if options.strict:
        refuse_warnings(review(problem, replaces_design=purpose == "solve"), Language(options.lang))
    return problem


def run_check(options: CaseOptions, json: bool) -> None:
    """The account is printed even where the case has errors, as it may show their cause."""
    with reporting_errors(options.lang):
        from relnorm.casefiles.checking import check
        from relnorm.casefiles.overrides import settings_in
        from relnorm.reports.writers import terminal
        from relnorm.text import Language

        language = Language(options.lang)
        found = check(options.case, language if options.strict else None, settings_in(options.settings or []))
        content = found.as_dict(language)
        if json:
            _print_json(content)
        elif content["reading"]["tables"] or not found.error:
            terminal.show_check(content, language, _console())
        if not (options.strict and found.problem and found.error):
            _print_warnings(content["warnings"], language)
        if found.error:
            raise found.error


def run_diff(old: Path, new: Path, json: bool, out: list[Path], lang: str) -> None:
    """A comparison that could be made exits with 0, whatever it found."""
    with reporting_errors(lang):
        from relnorm.changes.comparison import Comparison
        from relnorm.changes.document import ChangeDocument
        from relnorm.changes.opening import open_result
        from relnorm.changes.writing import FORMATS, write_changes
        from relnorm.reports.files import check_paths
        from relnorm.reports.writers import terminal
        from relnorm.text import Language

        language, comparison = Language(lang), Comparison(open_result(old), open_result(new))
        check_paths(out, [old, new, *comparison.old.files, *comparison.new.files], FORMATS)
        document = ChangeDocument(comparison, language)
        write_changes(document, out)
        if json:
            _print_json(document.as_dict())
        else:
            sheets = [document.shortened(sheet, _CHANGES_SHOWN) for sheet in document.sheets()]
            terminal.show_sheets(document.headline, sheets, document, _console())
        _print_warnings(document.warnings, language)


def _console() -> "Console":
    from rich.console import Console

    from relnorm.reports.writers.terminal import PIPED_WIDTH

    return Console(width=None if sys.stdout.isatty() else PIPED_WIDTH)


def _print_json(content: dict[str, Any]) -> None:
    """Where the system's own encoding is not UTF-8, a reader may assume either, and escapes are right in both."""
    from relnorm.reports.writers.text_formats import json_text

    encodings = {(stream.encoding or "").casefold() for stream in (sys.stdout, sys.__stdout__) if stream}
    text = json_text(content, ascii_only=encodings != {"utf-8"})
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(text), _BYTES_AT_ONCE):  # a long text is not copied whole
        sys.stdout.write(decoder.decode(text[start : start + _BYTES_AT_ONCE]))


def _print_warnings(warnings: list[str], language: "Language") -> None:
    from relnorm.text import printable

    sys.stdout.flush()
    for warning in warnings:
        _print_message(f"{language.say('warning')}: {printable(warning)}")


def _print_message(text: str) -> None:
    """For a person it is wrapped between words. For a program it stays on one line."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        text = textwrap.fill(text, max(width, 1), subsequent_indent="  ", break_on_hyphens=False)
    print(text, file=sys.stderr)


@contextmanager
def in_parallel(parallel: Parallel) -> Iterator[tuple["Executor | None", Progress]]:
    """The workers of a study, and its progress bar."""
    from relnorm_optimize.studies.tasks import executor_for

    with executor_for(parallel.workers, parallel.scheduler) as executor, progress_bar() as progress:
        yield executor, progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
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
def reporting_errors(lang: str, refused: int = BAD_INPUT) -> Iterator[None]:
    try:
        yield
    except (CaseError, SolverError) as error:
        for line in _in_language(message_of(error), lang).splitlines():
            text = "".join(c if c.isprintable() or c == "\u00a0" else " " for c in line)
            _print_message(_in_language(Message("Error: {text}", text=text), lang))
        raise typer.Exit(refused if isinstance(error, CaseError) else NO_ANSWER) from None
    except KeyboardInterrupt:
        _print_message(_in_language(Message("Interrupted before there was an answer."), lang))
        raise typer.Exit(INTERRUPTED) from None


def _in_language(message: Message, lang: str) -> str:
    if lang != "uk":  # nothing more is imported, as a Ctrl-C may have broken off an import
        return str(message)
    from relnorm.text import Language

    return Language(lang).tell(message)
