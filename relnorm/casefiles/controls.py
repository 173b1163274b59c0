"""The controls of the local page: one for each setting, and those that mend what a message speaks of."""

import functools
import re
import tomllib
from dataclasses import dataclass, replace
from importlib import resources
from typing import Literal

from relnorm.reading.files.text import ENCODING
from relnorm.reading.sources import CHOICES, MEANING_OF_BLANKS, SUMMING
from relnorm.text import Language, format_of
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Message, Remedy
from relnorm_formulations.schema.problem import Kind, Problem

Sort = Literal["text", "figure", "date", "flag", "choice", "choices"]

_DIALECT = ("decimal", "date_order", "language", "encoding")
_CHOICES = CHOICES | {each.setting: each.choices for each in (ENCODING, SUMMING, MEANING_OF_BLANKS)}
_MARKS = {".": "point", ",": "comma"}
_ALSO_USUAL: dict[str, tuple[str, ...]] = {
    Kind.ALLOCATION: ("confidence",),
    Kind.INSPECTION: ("start_date",),
    Kind.KIT: ("measure",),
    Kind.LIGHTING: ("interval",),
}
"""What a usual job needs beside the settings of its draft."""


@dataclass(frozen=True)
class Control:
    keys: tuple[str, ...]
    """The path of the key that it sets: in the case, or in the entry of a file if `table` or `file` is given."""
    label: str
    sort: Sort
    """A figure is a number, a time, a rate or a list of them, perhaps with its unit. Choices are stored as a list."""
    choices: tuple[tuple[object, str], ...] = ()
    """Each value as the case holds it, and its label."""
    unit: str = ""
    """What a bare number is in."""
    help: str = ""
    default: str = ""
    """What holds if it is left blank."""
    table: str = ""
    file: str = ""
    """The name without its folder, which tells a joined list from its table."""
    sheet: str | None = None
    is_goal: bool = False
    is_needed: bool = False


def setting_controls(problem: type[Problem], language: Language, currency: str = "") -> list[Control]:
    """Every setting of the kind, and the keys that say how all its files are read."""
    controls = []
    for key in problem.model_fields:
        if key == "limits":
            controls += [_limit(resource, language) for resource in getattr(problem, "resources", ())]
        elif key not in (*problem.tables(), "format", "fault_tree"):
            controls.append(_setting(problem, key, language, currency))
    return controls + [_reading(key, language) for key in _DIALECT]


def file_controls(problem: type[Problem], table: str, is_joined: bool, language: Language) -> list[Control]:
    """The plain keys that the entry of such a file may have."""
    periods = ["blanks", "period"] if problem.takes_history() and table in (problem.main, "history") else []
    own = {"history": ["start", "end", *periods], "log": ["start", "end", "same_failure_within"]}
    keys = ["repeats"] if is_joined else own.get(table, ["repeats", *periods])
    return [replace(_reading(key, language), table=table) for key in ("header_rows", *keys, *_DIALECT)]


def remedy_controls(
    problem: type[Problem], said: InputError | Message, language: Language, currency: str = ""
) -> list[Control]:
    """What this error, warning or assumption asks for."""
    message = said.line if isinstance(said, InputError) else said
    asked = {each.setting for each in message.parts(Remedy)} | {getattr(said, "field", "")}
    return [each for each in setting_controls(problem, language, currency) if ".".join(each.keys) in asked]


def _setting(problem: type[Problem], key: str, language: Language, currency: str) -> Control:
    field, is_goal = problem.model_fields[key], key in getattr(problem, "goals", ())
    return replace(
        _field(problem, key, language, currency),
        help=language.say(f"help_{key}") if key == "paths" else language.translated(field.description or ""),
        is_goal=is_goal,
        is_needed=is_goal or field.is_required() or key in _usual(problem.kind),
    )


def _field(record: type[Problem], key: str, language: Language, currency: str) -> Control:
    field, quantity, form = record.model_fields[key], record.scale_of(key), format_of(key)
    choices = tuple((each, language.word(each)) for each in record.choices_of(key))
    sorts: dict[str, Sort] = {"flag": "flag", "date": "date"}
    sort = "choice" if choices else "figure" if quantity or key == "paths" else sorts.get(form, "text")
    has_default = not field.is_required() and field.default not in (None, [])
    return Control(
        (key,),
        language.name(key),
        sort,
        choices,
        unit=currency if quantity and quantity.dimension == "money" else language.unit(key),
        default=language.show(field.default, "exact" if quantity else form) if has_default else "",
    )


def _limit(resource: str, language: Language) -> Control:
    label = language.say("label_limit", resource=resource)
    return Control(("limits", resource), label, "figure", help=language.say("help_limit"))


def _reading(key: str, language: Language) -> Control:
    """A key that says how a file is read."""
    choices = tuple(
        (each, language.say(f"choice_{key}_{_MARKS.get(str(each), each)}")) for each in _CHOICES.get(key, ())
    )
    sort: Sort = "choice" if choices else "date" if key in ("start", "end") else "figure"
    default = language.say("as_the_file_shows") if key not in ("repeats", "period", "same_failure_within") else ""
    return Control(
        (key,), language.say(f"label_{key}"), sort, choices, help=language.say(f"help_{key}"), default=default
    )


@functools.cache
def _usual(kind: str) -> set[str]:
    drafts = tomllib.loads(resources.files("relnorm").joinpath("starters", "drafts.toml").read_text(encoding="utf-8"))
    return {"title", "currency", *re.findall(r"(?m)^(?:# )?(\w+) =", drafts[kind]), *_ALSO_USUAL.get(kind, ())}
