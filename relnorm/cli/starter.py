"""Writes a first case of a kind: a starter as TOML or as a workbook, or a draft for a user's own table."""

import os
from importlib import resources
from pathlib import Path

from relnorm.casefiles.drafts import draft
from relnorm.casefiles.loading import load
from relnorm.problems import kind_named, problem_class
from relnorm.reports.files import write_atomically
from relnorm.text import Language
from relnorm_formulations.errors import refuse


def write_starter(kind: str, path: Path | None, language: Language, table: Path | None = None) -> Path:
    problem = problem_class(kind_named(kind))
    name = problem.kind
    path = path or Path(f"{name}.toml")
    if os.path.lexists(path):
        raise refuse(path, "exists already: choose another name")
    if path.suffix.casefold() not in (".toml", ".xlsx"):
        raise refuse(path, "has no known extension: use .toml or .xlsx")
    if table is not None:
        if path.suffix.casefold() != ".toml":
            raise refuse(path, "cannot hold a draft: use .toml")
        write_atomically({path: draft(problem, table, path.parent).encode(errors="replace")})
        return path
    with resources.as_file(resources.files("relnorm").joinpath("starters", f"{name}.toml")) as source:
        if path.suffix.casefold() == ".toml":
            write_atomically({path: source.read_bytes()})
        else:
            from relnorm.reports.writers.workbook import template

            write_atomically({path: template(load(source), language)})
    return path
