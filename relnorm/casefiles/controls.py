"""The controls of the local page: one for each setting, and those that mend what a message speaks of."""

import functools
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Literal

from relnorm.reading.files.text import ENCODING
from relnorm.reading.notation.headers import mapped_field
from relnorm.reading.notation.spellings import dimension_of
from relnorm.reading.notation.units import MONEY
from relnorm.reading.sources import CHOICES, MEANING_OF_BLANKS, SUMMING, as_list
from relnorm.records.demand.histories import Issue
from relnorm.records.demand.movements import Movement
from relnorm.records.plant.plants import aids_offered, records_of_lines
from relnorm.records.plant.task_kinds import TaskKind
from relnorm.records.plant.work_orders import WorkOrder
from relnorm.text import UNITS, Language, format_of
from relnorm.text.page import PageLanguage, keys_named
from relnorm_formulations.errors import InputError
from relnorm_formulations.inspection.lives.work_log import Work
from relnorm_formulations.messages import Message, Place, Remedy
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rows import Record, Row

Sort = Literal["text", "figure", "date", "flag", "choice", "choices", "removal"]

_DIALECT = ("decimal", "date_order", "language", "encoding")
_READING = (*_DIALECT, "header_rows", "repeats", "start", "end", "blanks", "period", "same_failure_within")
_CHOICES = CHOICES | {each.setting: each.choices for each in (ENCODING, SUMMING, MEANING_OF_BLANKS)}
_MARKS = {".": "point", ",": "comma"}
_ALSO_USUAL: dict[str, tuple[str, ...]] = {
    Kind.ALLOCATION: ("confidence",),
    Kind.INSPECTION: ("start_date",),
    Kind.KIT: ("measure",),
    Kind.LIGHTING: ("interval",),
}
"""What a usual job needs beside the settings of its draft."""
_ASKED_BY_NOTE = {
    "at_longest_listed": ("periods",),
    "calendar_clash": ("checks_max", "working_days"),
    "cheapest_unguarded": ("target",),
    "crew_short": ("crew_hours_per_day", "working_days"),
    "deadline_unused": ("deadline",),
    "default_periods": ("period_min", "period_max", "period_step"),
    "holidays_of_britain": ("holidays",),
    "limit_on_days_off": ("working_days", "holidays"),
    "no_public_holidays": ("holidays",),
    "parallel_path": ("model",),
    "parts_without_goal": ("target",),
    "published_differs": ("model",),
    "rates_uncertain": ("uncertainty",),
    "rule_ignores_approved": ("method",),
    "too_late": ("deadline",),
}
"""The settings that a note speaks of in plain words. One that it names by its key needs no entry."""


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


def settings_of(problem: type[Problem]) -> list[str]:
    return [key for key in problem.model_fields if key not in (*problem.tables(), "format", "fault_tree")]


def setting_controls(problem: type[Problem], language: Language, currency: str = "") -> list[Control]:
    """Every setting of the kind, and the keys that say how all its files are read."""
    controls, page = [], PageLanguage(language.code)
    for key in settings_of(problem):
        controls += _limits(problem, page) if key == "limits" else [_setting(problem, key, page, currency)]
    return controls + [_reading(key, page) for key in _DIALECT]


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
    error = said if isinstance(said, InputError) else InputError("", said)
    page, settings = PageLanguage(language.code), setting_controls(problem, language, currency)
    controls: dict[object, Control] = {}
    for remedy in _remedies(problem, error):
        if remedy.table or remedy.place:
            own = _of_a_file(problem, remedy, page, currency)
        else:
            own = _of_the_case(remedy, settings, page, currency)
        for control in own:
            controls.setdefault((control.keys, control.table, control.file, control.sheet), control)
    return list(controls.values())


def _remedies(problem: type[Problem], error: InputError) -> Iterator[Remedy]:
    """The key that is at fault, the message's own remedies, and the settings that it names. Each with its file."""
    message, record = error.message, problem.tables().get(error.table)
    table, _, inner = error.field.partition(".")
    if inner and table in (*problem.tables(), "history", "log"):
        key, _, word = inner.partition(".")
        yield Remedy(f'{key}."{word}"' if word else key, table=table)
    elif not record and not error.read_as:
        yield Remedy(error.field)
    for remedy in message.remedies:
        is_in_a_file = error.read_as or (remedy.setting == "encoding" and error.place)
        if is_in_a_file and not remedy.table and remedy.keys[0] in (*_READING, "columns"):
            if remedy.setting not in getattr(record, "model_fields", ()):
                yield replace(remedy, table=error.read_as, place=error.place)
        elif remedy.table or not record or remedy.setting not in record.model_fields:
            yield remedy
    named = [*keys_named(message), *_ASKED_BY_NOTE.get(message.code, ())]
    yield from (
        Remedy(key) for key in named if key in problem.model_fields and not (record and key in record.model_fields)
    )
    for resource in as_list(message.values.get("resource") or message.values.get("resources", [])):
        yield Remedy("budget" if resource == "cost" else f"limits.{resource}")


def _of_the_case(remedy: Remedy, settings: list[Control], page: PageLanguage, currency: str) -> list[Control]:
    match remedy.keys:
        case ("exchange", code):
            label = page.say("exchange_of", code=code)
            return [Control(remedy.keys, label, "figure", unit=currency, help=page.say("help_exchange"))]
        case ("columns", header) if remedy.choices == ("",):
            return [_column(header, [""], page)]
    return [each for each in settings if each.keys[: len(remedy.keys)] == remedy.keys]


def _of_a_file(problem: type[Problem], remedy: Remedy, page: PageLanguage, currency: str) -> list[Control]:
    records: dict[str, type[Row]] = {**records_of_lines(problem), "history": Issue, "log": WorkOrder}
    record = records.get(remedy.table, Row)
    keys, words = remedy.keys, tuple((each, str(each)) for each in remedy.choices)
    match keys:
        case (key,) if key in _READING:
            control = _reading(key, page)
        case ("sheet",) if words:
            control = Control(keys, page.say("label_sheet"), "choices", words, help=page.say("help_sheet"))
        case ("join",) if words:
            sheets = tuple(({"sheet": sheet}, label) for sheet, label in words)
            control = Control(keys, page.say("label_join"), "choices", sheets, help=page.say("help_join"))
        case ("where", header, *leaves_out) if words:
            label = page.say("rows_left_out" if leaves_out else "rows_kept", header=header)
            control = Control(keys, label, "choices", words, help=page.say("help_where"))
        case ("work_kinds" | "task_kinds" | "movement_kinds" as key, word):
            label = page.say("meaning_of", word=word)
            control = Control(keys, label, "choice", _meanings(key, page), help=page.say(f"help_{key}"))
        case ("defaults", field) if field in record.model_fields:
            label = page.say("default_for", field=field)
            control = replace(
                _field(record, field, page, currency), keys=keys, label=label, help=page.say("help_defaults")
            )
        case ("columns", header) if remedy.choices == ("",):
            control = _column(header, [""], page)
        case ("columns", header) if not remedy.unit_of:
            aids = aids_offered(remedy.table, record)
            control = _column(header, [*map(str, remedy.choices), *record.model_fields, *aids, ""], page)
        case ("columns", header) if units := unit_choices(record, remedy.unit_of, page, currency):
            control = Control(
                keys, page.say("unit_of_column", header=header), "choice", units, help=page.say("help_unit")
            )
        case _:
            return []
    place = remedy.place or Place("")
    return [replace(control, table=remedy.table, file=Path(str(place.file)).name, sheet=place.sheet)]


def _meanings(key: str, page: PageLanguage) -> tuple[tuple[str, str], ...]:
    """What a user's own word for some work, a task or a movement may mean."""
    if key == "work_kinds":
        return tuple((kind.value, page.word(kind)) for kind in Work)
    if key == "task_kinds":
        return tuple((kind.value, page.say(f"as_{kind}_task")) for kind in TaskKind)
    return tuple((kind.value, page.say(f"as_{kind}")) for kind in Movement)


def _column(header: str, values: list[str], page: PageLanguage) -> Control:
    choices = []
    for value in dict.fromkeys(values):
        field, unit = mapped_field(value)
        choices.append((value, page.with_unit(page.label_of(field), unit) if value else page.say("choice_not_read")))
    label = page.say("field_of_column", header=header)
    return Control(("columns", header), label, "choice", tuple(choices), help=page.say("help_columns"))


def unit_choices(record: type[Record], field: str, page: PageLanguage, currency: str) -> tuple[tuple[str, str], ...]:
    dimension = dimension_of(record, field) if field in record.model_fields else None
    if dimension in UNITS:
        return tuple((f"{field} ({names[0]})", names[page.index]) for names in UNITS[dimension].values())
    unit = currency if dimension in MONEY else "%" if dimension == "fraction" else ""
    return ((f"{field} ({unit})", unit),) if unit else ()


def _setting(problem: type[Problem], key: str, page: PageLanguage, currency: str) -> Control:
    field, is_goal = problem.model_fields[key], key in getattr(problem, "goals", ())
    return replace(
        _field(problem, key, page, currency),
        help=page.say("help_paths") if key == "paths" else page.template(field.description or ""),
        is_goal=is_goal,
        is_needed=is_goal or field.is_required() or key in _usual(problem.kind),
    )


def _field(record: type[Record], key: str, language: Language, currency: str) -> Control:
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


def _limits(problem: type[Problem], page: PageLanguage) -> list[Control]:
    return [
        Control(("limits", each), page.say("limit_on", resource=each), "figure", help=page.say("help_limits"))
        for each in getattr(problem, "resources", ())
    ]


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
