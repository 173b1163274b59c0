"""Writes files whole or not at all, and never over an input."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from pathlib import Path

from relnorm.reports.document import Document
from relnorm_formulations.errors import CaseError, InputError, refuse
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


def check_outputs(paths: Sequence[Path], problem: Problem | None, extensions: Sequence[str] = tuple(Format)) -> None:
    """Refuse a bad output before any time is spent on the answer."""
    check_paths(paths, problem.origin.files if problem and problem.origin else [], extensions)
    for path in filter(is_for_suppliers, paths):
        if problem and not getattr(problem, "has_suppliers", False):
            raise refuse(path, "is for the specifications of an allocation's suppliers: give its items a supplier")


def is_for_suppliers(path: Path) -> bool:
    return path.suffix.casefold() == Format.SUPPLIERS


def check_paths(paths: Iterable[Path], read: Iterable[os.PathLike[str]], extensions: Sequence[str]) -> None:
    """Refuse an output that has none of the extensions, has no place, or is among the files that were `read`."""
    inputs = [Path(path) for path in read if os.path.exists(path)]
    objections = {path: _objection(path, inputs, extensions) for path in paths}
    input_errors = [InputError("", message, place=Place(str(path))) for path, message in objections.items() if message]
    if input_errors:
        raise CaseError(input_errors)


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
    drafts = {path: target.with_name(f".{secrets.token_hex(6)}.tmp") for path, target in targets.items()}
    try:
        for path, draft in drafts.items():
            if targets[path].exists() and not targets[path].is_file():
                raise OSError(errno.EINVAL, Message("it is no ordinary file"))
            with draft.open("xb") as file:
                if targets[path].exists():
                    shutil.copymode(targets[path], draft)
                file.write(contents[path])
        for path, draft in drafts.items():
            draft.replace(targets[path])
    except OSError as error:
        raise not_written(path, error) from None
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):
                draft.unlink()
