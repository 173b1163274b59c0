"""Writes files whole or not at all, and never over an input."""

import itertools
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path

from relnorm.reports.document import Document
from relnorm_formulations.errors import CaseError, InputError, gathering, refuse
from relnorm_formulations.messages import Message, Place
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Outcome, Status


class Format(StrEnum):
    """The outputs, by their extensions."""

    HTML = ".html"
    WORD = ".docx"
    WORKBOOK = ".xlsx"
    CSV = ".csv"
    JSON = ".json"
    MARKDOWN = ".md"
    PNG = ".png"
    SVG = ".svg"
    CALENDAR = ".ics"
    SUPPLIERS = ".zip"


class _Unwritten(CaseError):
    """The system has refused a file."""

    contents: Mapping[Path, bytes]
    """All that was to be written with it, if another name may help."""


def check_outputs(
    paths: Sequence[Path], problem: Problem | None, extensions: Sequence[str] = tuple(Format), tries: bool = False
) -> None:
    """Refuse a bad output before any time is spent on the answer."""
    check_paths(paths, problem.origin.files if problem and problem.origin else [], extensions, tries)
    for path in filter(is_for_suppliers, paths):
        if problem and not getattr(problem, "has_suppliers", False):
            raise refuse(path, "is for the specifications of an allocation's suppliers: give its items a supplier")


def is_for_suppliers(path: Path) -> bool:
    return path.suffix.casefold() == Format.SUPPLIERS


def check_paths(
    paths: Iterable[Path], read: Iterable[os.PathLike[str]], extensions: Sequence[str], tries: bool = False
) -> None:
    """Refuse an output that has none of the extensions, has no place, or is among the files that were `read`.

    With `tries`, also one that the system would not let be written now.
    """
    inputs = [Path(path) for path in read if os.path.exists(path)]
    objections = {path: _objection(path, inputs, extensions) for path in paths}
    input_errors = [InputError("", message, place=Place(str(path))) for path, message in objections.items() if message]
    for path in (path for path, message in objections.items() if tries and not message):
        with gathering(input_errors):
            _try_to_write(path)
    if input_errors:
        raise CaseError(input_errors)


def _try_to_write(path: Path) -> None:
    target = Path(os.path.realpath(path))
    try:
        _check_replaceable(target)
        trial = _draft_of(target) if target.exists() else target
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise not_written(path, error) from None


def _check_replaceable(target: Path) -> None:
    """Windows replaces no file that is read-only, or that a program such as Excel has open."""
    if not target.exists():
        return
    if not target.is_file():
        raise OSError(Message("it is no ordinary file"))
    if os.name == "nt" and not os.access(target, os.W_OK):
        raise PermissionError(Message("it is read-only"))
    os.rename(target, target)  # this changes nothing, but needs the same access


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.tmp")


def _objection(path: Path, inputs: list[Path], extensions: Sequence[str]) -> Message | None:
    if os.path.exists(path) and any(path.samefile(other) for other in inputs):
        return Message("is an input of this case, and will not be replaced: choose another name")
    if path.suffix.casefold() not in extensions:
        return Message("has no known extension: use one of {names}", names=", ".join(extensions))
    if os.path.isdir(path):
        return Message("is a folder: name a file")
    if not os.path.isdir(path.parent):
        return Message("is in a folder that does not exist: create it first")
    return None


def write_reports(document: Document, paths: Sequence[Path], curve: Outcome | None, issue: Outcome | None) -> None:
    """The paths have passed `check_outputs`.

    `curve` is the cost curve around the design, for the outputs with plots. `issue` has the requirements of an
    allocation: with it a Word document is their specification, and without it the ordinary report.
    """
    write_atomically({path: _content(path, document, curve, issue) for path in paths})


def _content(path: Path, document: Document, curve: Outcome | None, issue: Outcome | None) -> bytes:
    """A writer is imported only when it is needed: Matplotlib alone takes longer to load than many a search."""
    match file_format := Format(path.suffix.casefold()):
        case Format.HTML:
            from relnorm.reports.writers.pictures import as_html

            return as_html(document, curve)
        case Format.WORD if issue:
            from relnorm.reports.writers.word.specification import as_specification

            return as_specification(document, issue)
        case Format.WORD:
            from relnorm.reports.writers.word.report import as_report

            return as_report(document, curve)
        case Format.SUPPLIERS:
            from relnorm.reports.writers.word.suppliers import as_archive

            if document.answer.status in (Status.INFEASIBLE, Status.NOT_MET):
                raise refuse(path, "is not written, as the requirements are not met: issue a design that meets them")
            if document.answer.command.is_study or "clauses" not in document.answer.tables:
                raise refuse(path, "is not written, as there are no clauses to issue: use solve or evaluate")
            return as_archive(document)
        case Format.PNG | Format.SVG:
            from relnorm.reports.writers.pictures import as_picture

            return as_picture(document, curve, file_format.removeprefix("."))
        case Format.WORKBOOK:
            from relnorm.reports.writers.workbook import as_workbook

            return as_workbook(document)
        case Format.CSV | Format.JSON | Format.MARKDOWN:
            from relnorm.reports.writers.text_formats import as_csv, as_json, as_markdown

            return {Format.CSV: as_csv, Format.JSON: as_json, Format.MARKDOWN: as_markdown}[file_format](document)
        case Format.CALENDAR:
            from relnorm.reports.writers.ics import as_calendar

            return as_calendar(document, path)


def not_written(path: Path, error: OSError) -> CaseError:
    return refuse(
        path, "cannot be written ({error}): close it in other programs, and check the folder and its space", error=error
    )


def write_atomically(contents: Mapping[Path, bytes]) -> None:
    """Every file is written beside its place before any is moved into it.

    A symbolic link stays a link to the new contents, and a file that is replaced keeps its permissions.
    """
    targets = {path: Path(os.path.realpath(path)) for path in contents}
    drafts = {path: _draft_of(target) for path, target in targets.items()}
    try:
        for path, draft in drafts.items():
            _check_replaceable(targets[path])
            with draft.open("xb") as file:
                if targets[path].exists():
                    shutil.copymode(targets[path], draft)
                file.write(contents[path])
        for path, draft in drafts.items():
            draft.replace(targets[path])
    except OSError as error:
        refusal = _Unwritten(not_written(path, error).errors)
        refusal.contents = contents if isinstance(error, PermissionError) else {}
        raise refusal from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.chmod(stat.S_IWRITE)  # Windows removes no file that is read-only
            with suppress(OSError):
                draft.unlink()


@contextmanager
def keeping_the_answer(input_errors: list[InputError]) -> Iterator[None]:
    """A file that cannot be written is added to these errors. If it is locked, it is written under a name beside it."""
    try:
        yield
    except _Unwritten as refusal:
        if not refusal.contents:
            input_errors += refusal.errors
        for path, content in refusal.contents.items():
            with gathering(input_errors):
                _write_or_put_beside(path, content)


def _write_or_put_beside(path: Path, content: bytes) -> None:
    try:
        write_atomically({path: content})
    except _Unwritten as refusal:
        names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        spare = next(itertools.filterfalse(os.path.lexists, names))
        try:
            write_atomically({spare: content})
        except _Unwritten:
            raise refusal from None
        message = Message(
            "is open in another program or read-only, so the answer is in {name}: close it, and put that in its place",
            name=spare.name,
        )
        raise refuse(path, message) from None
