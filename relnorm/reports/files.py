"""Writes files whole or not at all, and never over an input."""

import errno
import importlib
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from relnorm.reports.document import Document
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.schema.problem import Problem

WRITERS = {
    ".html": ("pictures", "as_html"),
    ".xlsx": ("workbook", "as_workbook"),
    ".csv": ("text_formats", "as_csv"),
    ".json": ("text_formats", "as_json"),
    ".md": ("text_formats", "as_markdown"),
    ".png": ("pictures", "as_picture", "png"),
    ".svg": ("pictures", "as_picture", "svg"),
    ".ics": ("text_formats", "as_calendar"),
}


def check_outputs(paths: Iterable[Path], problem: Problem) -> None:
    """Refuse a bad output before any time is spent on the answer."""
    inputs = [path for path in getattr(problem.origin, "files", []) if os.path.exists(path)]
    input_errors = []
    for path in paths:
        if os.path.exists(path) and any(path.samefile(other) for other in inputs):
            message = "is an input of this case, and will not be replaced: choose another name"
        elif path.suffix.casefold() not in WRITERS:
            message = f"has no known extension: use one of {', '.join(WRITERS)}"
        elif os.path.isdir(path) or not os.path.isdir(path.parent):
            message = (
                "is a folder: name a file"
                if os.path.isdir(path)
                else "is in a folder that does not exist: create it first"
            )
        else:
            continue
        input_errors.append(InputError("", message, place=str(path)))
    if input_errors:
        raise CaseError(input_errors)


def write_reports(document: Document, paths: Sequence[Path]) -> None:
    check_outputs(paths, document.problem)
    contents = {}
    for path in paths:
        module, function, *arguments = WRITERS[path.suffix.casefold()]
        contents[path] = getattr(importlib.import_module(f"{__package__}.writers.{module}"), function)(
            document, *arguments
        )
    write_atomically(contents)


def write_atomically(contents: Mapping[Path, bytes]) -> None:
    """Every file is written beside its place before any is moved into it.

    A symbolic link stays a link to the new contents, and a file that is replaced keeps its permissions.
    """
    targets = {path: Path(os.path.realpath(path)) for path in contents}
    drafts = {path: target.with_name(f".{secrets.token_hex(6)}.tmp") for path, target in targets.items()}
    try:
        for path, draft in drafts.items():
            if targets[path].exists() and not targets[path].is_file():
                raise OSError(errno.EINVAL, "it is no ordinary file")
            with draft.open("xb") as file:
                if targets[path].exists():
                    shutil.copymode(targets[path], draft)
                file.write(contents[path])
        for path, draft in drafts.items():
            draft.replace(targets[path])
    except OSError as error:
        message = (
            f"cannot be written ({error.strerror}): close it in other programs, and check the folder and its space"
        )
        raise CaseError([InputError("", message, place=str(path))]) from None
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):
                draft.unlink()
