"""A case as a TOML file, and the values that are typed in it."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relnorm.reading.account import Account
from relnorm.reading.files.text import decode
from relnorm.reading.sources import CASE_KEYS
from relnorm.reading.table import are_records
from relnorm_formulations.errors import InputError, refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Problem

TOML_BYTES_MAX = 50_000_000
_WINDOWS_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.(?:csv|tsv|txt|xls[xmb]?|ods|xml|html?|json|toml)"', re.IGNORECASE)
_SERVER = re.compile(r'^"\\\\(?=[^\\/]+(?:/|\\[^\\]))')
"""Two backslashes at the start of a path whose next one is not doubled: they are no escape, but name a server."""
_BACKSLASHES = re.compile(r"\\(?!u[0-9a-fA-F]{4})\\?")


def toml_text(content: bytes, path: Path) -> str:
    if len(content) > TOML_BYTES_MAX:
        message = Message(
            "is past the limit of {number:.0f} MB for a case: move its tables to CSV files",
            code="too_large",
            number=TOML_BYTES_MAX / 1e6,
        )
        raise refuse(path, message)
    if path.suffix.casefold() in (".csv", ".tsv"):
        raise refuse(
            path, "is a table, not a case: draft a case for it with `relnorm new KIND --from {name}`", name=path.name
        )
    declared = re.search(rb"""^\s*encoding\s*=\s*["']([\w-]+)""", content, re.MULTILINE)
    text = re.sub(r"\r+\n?", "\n", decode(content, path, declared[1].decode() if declared else None).rstrip("\x1a"))
    if "\u00a0" in text:
        text = re.sub(r"(?m)^[\w.\t \u00a0]*=[\t \u00a0]*", lambda key: key[0].replace("\u00a0", " "), text)
    return with_slashes(text)


def with_slashes(text: str) -> str:
    r"""In "data\new.csv", TOML would read \n as a line break."""
    if "\\" not in text:
        return text
    return _WINDOWS_PATH.sub(lambda file: _BACKSLASHES.sub("/", _SERVER.sub('"//', file[0])), text)


def parse_toml(text: str, path: Path, keeps_blanks: bool = False) -> dict[str, Any]:
    try:
        return {key: value for key, value in tomllib.loads(text).items() if keeps_blanks or value != ""}
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        remedy = Message(
            'put text and units in straight quotes ("6 months"), use a decimal point, and give each key once'
        )
        raise refuse(path, "is not valid TOML: {error}: {remedy}", error=error, remedy=remedy) from None


def stray_settings(given: dict[str, Any], problem: type[Problem], text: str, account: Account) -> Iterator[InputError]:
    """In TOML, a setting that is typed below a table's rows becomes part of the last row."""
    settings = {*problem.model_fields, *CASE_KEYS, "history", "edits", "pins"}
    if problem.takes_baseline():
        settings.add("baseline")
    if problem.takes_log():
        settings.add("log")
    for table, record in problem.tables().items():
        rows = given.get(table)
        if not rows or not are_records(rows):
            continue
        for key in [key for key in rows[-1] if key in settings and key not in given]:
            if any(key in row for row in rows[:-1]):
                continue
            name = str(rows[-1].get("name", ""))
            if key not in record.model_fields:
                message = Message(
                    "is a setting of the case, but stands in the last row: move it above the first [[{table}]]",
                    table=table,
                )
                yield InputError(key, message, table, len(rows) - 1, name)
            elif len(rows) > 1 and re.search(rf"\n[ \t]*\n(?:#.*\n)*{key}\s*=", text):
                account.warn("setting_in_last_row", field=key, name=name, table=table)
