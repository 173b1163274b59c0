"""Writes a first case of a kind, as TOML or as a workbook."""

import os
from importlib import resources
from pathlib import Path

from relnorm import kinds
from relnorm.reading.case import load
from relnorm.reading.files.text import refuse
from relnorm.text import Language
from relnorm.writing.files import write_atomically


def write_starter(kind: str, path: Path | None, language: Language) -> Path:
    name = kinds.named(kind).problem.kind
    path = path or Path(f"{name}.toml")
    if os.path.lexists(path):
        raise refuse(path, "exists already: choose another name")
    if path.suffix.casefold() not in (".toml", ".xlsx"):
        raise refuse(path, "has no known extension: use .toml or .xlsx")
    with resources.as_file(resources.files("relnorm").joinpath("starters", f"{name}.toml")) as source:
        if path.suffix.casefold() == ".toml":
            write_atomically({path: source.read_bytes()})
        else:
            from relnorm.writing.workbook import template

            write_atomically({path: template(load(source), language)})
    return path
