"""Every header that is known to name a field, in each sort of file."""

import difflib
import functools
import re
from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum
from typing import get_origin

from relnorm.reading.notation.units import HOURLY_MONEY
from relnorm.reading.notation.words import is_perhaps_for, normal, usual_words
from relnorm.text import catalogue
from relnorm_formulations.arrays import grouped
from relnorm_formulations.schema.rows import Record

LEAD_TIME = "lead_time"
CYCLE = "cycle"
LIVES = ("mtbf", "weibull_scale", "mean_life", "lamp_mtbf", "line_mtbf")
AIDS = {"currency": None, "price_unit": "number", "failure_mode": None, "mode_share": "fraction"}
"""Columns that are no fields, but help to read or to sum them, with the dimension of each."""
_HOURLY_COSTS = ("downtime_cost", "running_cost", "test_cost")
_SAME_HEADERS = {"mean_repair_time": "repair_time", "mttr": "repair_time"}
_LAST = 1000
"""Added to a preference, it puts a header after those of any other list."""
_LIKENESS = 0.8
"""How alike, from 0 to 1, a header and a field's name must be to suspect a misspelling."""
_LETTERS_PER_DIFFERENCE = 2.5
"""Two words are not even compared if they have more than one unshared letter for every so many of their length."""


class Sureness(IntEnum):
    """How surely a header names a field. Of two headers for one field the surer is read."""

    MAPPED = 0
    KEY = 1
    LABEL = 2
    SPELLING = 3
    WITH_REMARK = 4
    USUAL = 5


class Export(StrEnum):
    """A sort of file in which some headers have meanings of their own. In headers.toml its lists begin with this."""

    STORE = "store"
    ORDERS = "orders"
    LEDGER = "ledger"
    ASSETS = "assets"
    """Any list of a maintenance system. The next three have its headers too."""
    TASKS = "tasks"
    WORK = "work"
    READINGS = "readings"
    BREAKDOWN = "breakdown"
    FLEET = "fleet"
    GATES = "gates"
    EVENTS = "events"
    UPGRADES = "upgrades"

    @property
    def is_of_a_store(self) -> bool:
        return self in (Export.STORE, Export.ORDERS, Export.LEDGER)


_OF_A_TREE = {"inputs": Export.GATES, "basic_event": Export.UPGRADES, "test_interval": Export.EVENTS}
"""A field by which each table of a fault tree is known."""


@dataclass(frozen=True)
class Match:
    field: str
    sureness: Sureness
    remark: str = ""
    """What the header says beyond the field's name, which must be a unit where the field is a time or a rate."""
    words: tuple[str, ...] = ()
    """Further parts of the header, which may or may not state a unit."""
    stated: str = ""
    """The unit that the case gives under `columns`."""
    by_letter: bool = False
    preference: int = 0
    marks_survivors: bool = False

    @property
    def rank(self) -> tuple[int, int]:
        return self.sureness, self.preference


@functools.cache
def spellings(keys: tuple[str, ...]) -> dict[str, Match]:
    """Every way to write one of the keys."""
    glossary, usual, found = catalogue("glossary"), catalogue("headers"), {}
    for key in keys:
        own = usual.get(_SAME_HEADERS.get(key, key), [])
        for place, word in enumerate([*usual["part_number"], *own] if key == "name" else own):
            found[normal(word)] = Match(key, Sureness.USUAL, preference=place if key == "name" else 0)
    found |= {normal(word): Match(key, Sureness.SPELLING) for key in keys for word in glossary.get(key, [])[4:]}
    found |= {normal(word): Match(key, Sureness.LABEL) for key in keys for word in glossary.get(key, [])[1:4]}
    return found | {spelt: Match(key, Sureness.KEY) for key in keys for spelt in (normal(key), key.replace("_", ""))}


@functools.cache
def _of_export(export: Export, fields: tuple[str, ...]) -> dict[str, Match]:
    """Of two such headers for one field, the earlier in its list prevails."""
    return {
        normal(word): Match(field, Sureness.USUAL, preference=place + (field == "name") * _LAST)
        for field in fields
        for place, word in enumerate(catalogue("headers").get(f"{export}_{field}", []), 1)
    }


@functools.cache
def _names_by_initial(fields: tuple[str, ...]) -> dict[str, list[str]]:
    names = (text for text, match in spellings(fields).items() if match.sureness <= Sureness.LABEL)
    return grouped(names, lambda text: text[0])


def meant_field(column: str, fields: tuple[str, ...], given: set[str]) -> str | None:
    """The field that an unknown column looks like: by its spelling, or by its first word if the field is absent."""
    known, whole = spellings(fields), normal(column)
    stem = re.split(r"[,(\[]", whole)[0].strip()
    if likely := next((field for field in fields if field not in given and is_perhaps_for(field, stem)), None):
        return likely
    for text in dict.fromkeys([whole, stem]):
        # Only names that begin with one of its first two letters are tried, which keeps thousands of columns quick.
        near = [name for initial in set(text[:2]) for name in _names_by_initial(fields).get(initial, [])]
        near = [name for name in near if len(set(name) ^ set(text)) <= max(2, len(text) // _LETTERS_PER_DIFFERENCE)]
        if near and (close := difflib.get_close_matches(text, near, n=1, cutoff=_LIKENESS)):
            return known[close[0]].field
    alike = _fields_by_first_word(fields).get(stem.partition(" ")[0], [])
    return next((field for field in alike if field not in given), None)


@functools.cache
def _fields_by_first_word(fields: tuple[str, ...]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text, match in spellings(fields).items():
        first, _, rest = text.partition(" ")
        if match.sureness == Sureness.SPELLING and rest and len(first) > 2:
            found.setdefault(first, []).append(match.field)
    return found


def is_list(record: type[Record], field: str) -> bool:
    return field in record.model_fields and get_origin(record.model_fields[field].annotation) is list


def dimension_of(record: type[Record], field: str) -> str | None:
    """What a field measures; None for text."""
    if field in _HOURLY_COSTS:
        return HOURLY_MONEY
    return quantity.dimension if (quantity := record.scale_of(field)) else None


def dimension_under(record: type[Record], field: str) -> str | None:
    """`dimension_of`, also for a column that is no field."""
    if field in record.model_fields:
        return dimension_of(record, field)
    return "time" if field == LEAD_TIME else AIDS.get(field, "number")


Known = dict[str, Match]
"""By the header, as `normal` gives it."""


def known_headers(record: type[Record], export: Export | None) -> Known:
    fields = tuple(record.model_fields)
    known = dict(spellings(fields))
    has_lead_time = "delivery_time" in fields or "resupply_time" in fields
    for key in [*AIDS, LEAD_TIME] if has_lead_time else AIDS:
        known = dict.fromkeys(usual_words(key), Match(key, Sureness.USUAL)) | known
    if "issued" in fields:
        known |= _of_export(Export.LEDGER, fields)
    if "replacement_time" in fields:  # a part's group is seldom its assembly, and only a fleet has a use for that
        del known["group"]
        known |= {word: replace(own, sureness=Sureness.USUAL) for word, own in known.items() if own.field == "parent"}
    if export == Export.FLEET or "site" in fields or "supplied_by" in fields:
        known = _in_a_fleet(known, fields)
    elif export == Export.BREAKDOWN:
        known = _in_a_breakdown(known, fields)
    elif export:
        known = (_in_a_store if export.is_of_a_store else _in_a_plant)(known, export, fields)
    if sort := next((sort for field, sort in _OF_A_TREE.items() if field in fields), None):
        known |= _of_export(sort, fields)
        if sort == Export.UPGRADES:  # its figures are the new ones
            figures = {word: own for word, own in known.items() if dimension_under(record, own.field)}
            known |= {f"{new} {word}": own for new in usual_words("new_word") for word, own in figures.items()}
    if "entry_age" in fields:
        known = _in_lives(known)
    if "mode" in fields and not export:  # the lines of an FMEA may be summed, or else each is a row
        known |= {word: replace(own, field="mode") for word, own in known.items() if own.field == "failure_mode"}
    return known


def _in_lives(known: Known) -> Known:
    """Elsewhere "Time" and "Status" are other things."""
    for key in ("age", "failed"):
        known = dict.fromkeys(usual_words(f"{key}_of_a_life"), Match(key, Sureness.USUAL)) | known
    survivors = Match("failed", Sureness.USUAL, preference=-1, marks_survivors=True)
    return dict.fromkeys(usual_words("survived_of_a_life"), survivors) | known


def _in_a_store(known: Known, export: Export, fields: tuple[str, ...]) -> Known:
    """A store has no quantity to buy, and its lead time is that of a delivery. Orders give nothing but on_order."""
    known = {word: own for word, own in known.items() if own.field != "quantity"}
    known |= {word: Match("delivery_time", own.sureness) for word, own in known.items() if own.field == LEAD_TIME}
    known |= dict.fromkeys(usual_words("old_number"), Match("name", Sureness.USUAL, preference=2 * _LAST))
    known |= _of_export(Export.STORE, fields)
    if export != Export.ORDERS:
        return known
    return {word: own for word, own in known.items() if own.field in ("name", "on_order")} | _last(export, fields)


def _in_a_plant(known: Known, export: Export, fields: tuple[str, ...]) -> Known:
    """Its lines go by assets. A "Name" there is seldom that of a row, and a "Unit" seldom an asset."""
    asset = next(field for field in ("asset", "equipment", "unit") if field in fields)
    words = _of_export(Export.ASSETS, (*fields, "asset"))
    words = {word: replace(own, field=asset) if own.field == "asset" else own for word, own in words.items()}
    if export != Export.ASSETS:
        words = _last(export, fields) | words
    known = {word: own for word, own in known.items() if own.field not in ("name", "failure_mode")}
    if export == Export.WORK:  # the headers that a log has of its own prevail
        return words | known | {word: own for word, own in words.items() if own.field == "mode"}
    return known | words


def _in_a_fleet(known: Known, fields: tuple[str, ...]) -> Known:
    words = _of_export(Export.FLEET, fields)
    if "supplied_by" in fields:
        words = words | dict.fromkeys(usual_words("fleet_site"), Match("name", Sureness.USUAL))
    unsure = {word: own for word, own in words.items() if word not in known or known[word].sureness == Sureness.USUAL}
    return known | _names_first(unsure)


def _in_a_breakdown(known: Known, fields: tuple[str, ...]) -> Known:
    """One part may be in several assemblies, so its number is the last choice for a name."""
    numbers = dict.fromkeys(usual_words("part_number"), Match("name", Sureness.USUAL, preference=2 * _LAST))
    return known | numbers | _names_first(_of_export(Export.BREAKDOWN, fields))


def _last(export: Export, fields: tuple[str, ...]) -> Known:
    """The headers of an export, to be taken only where there is no other."""
    return {word: replace(own, preference=own.preference + _LAST) for word, own in _of_export(export, fields).items()}


def _names_first(words: Known) -> Known:
    return {word: replace(own, preference=-1) if own.field == "name" else own for word, own in words.items()}
