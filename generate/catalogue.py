"""Extracts every English text with Babel, and brings the Ukrainian catalogue up to date with them."""

import ast
import io
import string
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from relnorm.casefiles.controls import settings_of
from relnorm.problems import problem_class
from relnorm.text import english
from relnorm.text.page import stand_ins
from relnorm_formulations.schema.problem import Kind

ROOT = Path(__file__).parents[1]
CATALOGUE = ROOT / "relnorm" / "text" / "uk.po"
TEMPLATE_AT = {"Message": 0, "bad_value": 0, "missing": 0, "needless": 0, "need": 0, "unused": 0, "refuse": 1}
"""The functions that take a template, and which of their arguments it is."""


def _templates(file: IO[bytes], *_: Any, **__: Any) -> Iterator[tuple[int, str, str, list[str]]]:
    """An extraction method for Babel, whose own passes over a message that lies deep in another."""
    for call in sorted(filter(_is_a_call, ast.walk(ast.parse(file.read()))), key=lambda each: each.lineno):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
        # The description of a field that has no default is quoted when the field is missing.
        at = 0 if name == "described" and len(call.args) == 1 else TEMPLATE_AT.get(name, len(call.args))
        for template in call.args[at : at + 1]:
            if isinstance(template, ast.JoinedStr):
                raise SystemExit(f"{file.name}, line {call.lineno}: give the values by name, and not in an f-string")
            if isinstance(template, ast.Constant):
                named = {field for _, field, _, _ in string.Formatter().parse(template.value) if field}
                given = {keyword.arg for keyword in call.keywords}
                if not named <= given and None not in given:  # None stands for **values
                    raise SystemExit(f"{file.name}, line {call.lineno}: give a value for each of {named}")
                yield call.lineno, "gettext", template.value, []


def _is_a_call(node: Any) -> bool:
    return isinstance(node, ast.Call)


def _descriptions() -> Iterator[str]:
    """Those of the settings, which the page shows as help."""
    for problem in map(problem_class, Kind):
        yield from filter(
            None, (problem.model_fields[key].description for key in settings_of(problem) if key != "limits")
        )


def extracted() -> Catalog:
    found = Catalog()
    for top in ("formulations", "optimize", "relnorm"):
        for path in (ROOT / top).rglob("*.py"):
            for _, template, *_ in extract_from_file(_templates, path):
                found.add(template)
    for key, text in english().items():
        found.add(text, context=key)
    for text in (*stand_ins().values(), *_descriptions()):
        found.add(text)
    return found


def catalogue() -> str:
    """A new text has an empty translation, and one that the source no longer has is dropped."""
    with CATALOGUE.open("rb") as file:
        known = read_po(file)
    known.update(extracted(), no_fuzzy_matching=True, update_creation_date=False)
    for entry in known:
        entry.flags.clear()
    text = io.BytesIO()
    write_po(text, known, width=0, sort_output=True, ignore_obsolete=True, omit_header=True)
    return _HEADER + text.getvalue().decode().rstrip() + "\n"


_HEADER = """# Ukrainian. `python -m generate` adds the new texts of the source, to be translated here.
msgid ""
msgstr ""
"Language: uk\\n"
"Content-Type: text/plain; charset=utf-8\\n"

"""
