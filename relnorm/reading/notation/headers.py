"""From a header as a person wrote it to a field."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum
from typing import get_origin

from relnorm.reading.files.grid import Cell, letters
from relnorm.reading.notation.cells import tidy
from relnorm.reading.notation.money import CURRENCY
from relnorm.reading.notation.units import HOURLY_MONEY, is_unit
from relnorm.text import catalogue
from relnorm_formulations.arrays import grouped
from relnorm_formulations.schema.rows import Record

LEAD_TIME = "lead_time"
CYCLE = "cycle"
CENSORED = "censored"
"""What `columns` calls a column that marks the survivors, and so gives `failed` the other way round."""
LIVES = ("mtbf", "weibull_scale", "mean_life", "lamp_mtbf", "line_mtbf")
AIDS = {"currency": None, "price_unit": "number", "failure_mode": None, "mode_share": "fraction"}
"""Columns that are no fields, but help to read or to sum them, with the dimension of each."""

_HOURLY_COSTS = ("downtime_cost", "running_cost", "test_cost")
_SAME_HEADERS = {"mean_repair_time": "repair_time", "mttr": "repair_time"}
_SYMBOL = re.compile(r" [βη](?=,|$)")
"""After the name of a Weibull parameter."""
_CUTS = re.compile(r"[ ,(\[/%×·]")
_ANOTHER_FIGURE = re.compile(
    r"\b(?:total|extended|sum|max|maximum|minimum|safety|reorder|value|всього|усього|разом|загальн\w+|сума|всего|итого"
    r"|общ\w+|сумма|макс\w*|мінімальн\w+|минимальн\w+|страхов\w+)\b"
)
"""Words that make a header mean something else: a total cost is no price, and a safety stock is not what is held."""
_OF_TAX = re.compile(r"(?:ex|excl|inc|incl|with|without|net of|з|с|без) (?:vat|tax|пдв|ндс)\b")
_CELLS_SCORED = 300
_LAST = 1000
"""Added to a preference, it puts a header after those of any other list."""
_LIKENESS = 0.8
"""How alike, from 0 to 1, a header and a field's name must be to suspect a misspelling."""
_HEADER_LENGTH_MAX = 199
"""A longer text is a remark."""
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


@functools.lru_cache(maxsize=20_000, typed=True)
def normal(text: object) -> str:
    text = str(text)
    if text.isascii():
        return _without_marks(text.lower())
    text = re.sub("(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", text).replace("⁻", "^-").replace("№", "\0")
    text = unicodedata.normalize("NFKC", text).replace("\0", "№")
    text = text.casefold().replace("ё", "е").replace("ймовір", "імовір")
    if re.search("[а-я]", text):
        text = re.sub(r"(?<=[а-я])i|i(?=[а-я])", "і", text)  # typed with the Latin letter
    return _without_marks(text)


def _without_marks(text: str) -> str:
    return tidy(re.sub(r"[_*:]|-(?!\d)|\.(?!\d)", " ", re.sub("['’ʼ`]", "", text)))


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
def _usual(key: str) -> frozenset[str]:
    return frozenset(map(normal, catalogue("headers")[key]))


def is_usual_for(key: str, text: str) -> bool:
    """Whether a text is in one of the lists of headers.toml."""
    return normal(text) in _usual(key)


def place_among(key: str, text: str) -> int:
    """For a text that is in that list."""
    return list(map(normal, catalogue("headers")[key])).index(normal(text))


@functools.cache
def _of_export(export: Export, fields: tuple[str, ...]) -> dict[str, Match]:
    """Of two such headers for one field, the earlier in its list prevails."""
    return {
        normal(word): Match(field, Sureness.USUAL, preference=place + (field == "name") * _LAST)
        for field in fields
        for place, word in enumerate(catalogue("headers").get(f"{export}_{field}", []), 1)
    }


def heads_units(title: str) -> bool:
    """Whether a header is one that stands over units, such as "UoM" or "MTBF unit"."""
    words = re.sub(r"[(),]", " ", normal(title)).split()
    return any(" ".join(part) in _usual("unit") for part in (words, words[-1:], words[-2:], words[:2]))


def language_of(texts: Iterable[Cell]) -> str | None:
    """Ukrainian or Russian, where headers and titles show just one of them."""
    words = [normal(text) for text in texts if isinstance(text, str) and not text.isascii()]
    if not words:
        return None
    entries = [entry for entry in catalogue("glossary").values() if len(entry) > 3 and entry[2] != entry[3]]
    own = {"uk": ("[іїєґ]", 2), "ru": ("[ыэъ]", 3)}
    stems = {re.split("[,(]", word)[0].strip() for word in words}
    shown = [
        code
        for code, (letters, at) in own.items()
        if any(re.search(letters, word) for word in words) or any(normal(entry[at]) in stems for entry in entries)
    ]
    return shown[0] if len(shown) == 1 else None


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


def is_perhaps_for(field: str, text: str) -> bool:
    """Whether a header is usual for a field, but too vague to be read without the user's word."""
    key = f"perhaps_{field}"
    return key in catalogue("headers") and text in _usual(key)


@functools.cache
def _fields_by_first_word(fields: tuple[str, ...]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text, match in spellings(fields).items():
        first, _, rest = text.partition(" ")
        if match.sureness == Sureness.SPELLING and rest and len(first) > 2:
            found.setdefault(first, []).append(match.field)
    return found


def mapped_field(text: str) -> tuple[str, str]:
    """The field and the unit in a value of `columns`, such as "demand_rate (/month)"."""
    field, _, unit = text.partition("(")
    return field.strip(), unit.removesuffix(")").strip()


def is_list(record: type[Record], field: str) -> bool:
    return field in record.model_fields and get_origin(record.model_fields[field].annotation) is list


def dimension_of(record: type[Record], field: str) -> str | None:
    """What a field measures; None for text."""
    if field in _HOURLY_COSTS:
        return HOURLY_MONEY
    return quantity.dimension if (quantity := record.scale_of(field)) else None


class Headers:
    """The headers of one table. `mapped` is the case's `columns`, which may be written either way round."""

    def __init__(
        self,
        record: type[Record],
        mapped: Mapping[str, str],
        features: Iterable[str] = (),
        export: Export | None = None,
    ) -> None:
        self.record, self.export, fields = record, export, tuple(record.model_fields)
        self.takes_history = bool({"observed_demand", "issued"} & set(fields))
        self.keys_met: set[str] = set()
        """The keys of `columns` that have been found to speak of a column."""
        self.known = dict(spellings(fields))
        has_lead_time = "delivery_time" in fields or "resupply_time" in fields
        for key in [*AIDS, LEAD_TIME] if has_lead_time else AIDS:
            self.known = {word: Match(key, Sureness.USUAL) for word in _usual(key)} | self.known
        if "issued" in fields:
            self.known |= _of_export(Export.LEDGER, fields)
        self.is_of_a_store = export is not None and export.is_of_a_store
        if "replacement_time" in fields:  # a part's group is seldom its assembly, and only a fleet has a use for that
            own = {word: match for word, match in self.known.items() if match.field == "parent" and word != "group"}
            self.known.pop("group")
            self.known |= {word: replace(match, sureness=Sureness.USUAL) for word, match in own.items()}
        if export == Export.FLEET or "site" in fields or "supplied_by" in fields:
            self._take_words_of_a_fleet(fields)
        elif export == Export.BREAKDOWN:
            self._take_words_of_a_breakdown(fields)
        elif export:
            (self._take_words_of if self.is_of_a_store else self._take_words_of_a_plant)(export, fields)
        if sort := next((sort for field, sort in _OF_A_TREE.items() if field in fields), None):
            self.known |= _of_export(sort, fields)
            if sort == Export.UPGRADES:  # its figures are the new ones
                figures = {word: own for word, own in self.known.items() if self.dimension(own.field)}
                self.known |= {f"{new} {word}": own for new in _usual("new_word") for word, own in figures.items()}
        is_of_lives = "entry_age" in fields
        if is_of_lives:  # elsewhere "Time" and "Status" are other things
            for key in ("age", "failed"):
                self.known = {word: Match(key, Sureness.USUAL) for word in _usual(f"{key}_of_a_life")} | self.known
            survivors = Match("failed", Sureness.USUAL, preference=-1, marks_survivors=True)
            self.known = dict.fromkeys(_usual("survived_of_a_life"), survivors) | self.known
        if "mode" in fields and not export:  # the lines of an FMEA may be summed, or else each is a row
            self.known |= {
                word: replace(own, field="mode") for word, own in self.known.items() if own.field == "failure_mode"
            }
        self.known |= {normal(name): Match(name, Sureness.MAPPED) for name in features}
        self.mapped: dict[str, Match | None] = {}
        """By the header or the letter as the case writes it. None leaves that column unread."""
        for left, right in mapped.items():
            field, unit = mapped_field(right)
            if not right or field in fields or field in AIDS:
                self.mapped[left] = Match(field, Sureness.MAPPED, stated=unit) if right else None
            elif field == CENSORED and is_of_lives:
                self.mapped[left] = Match("failed", Sureness.MAPPED, marks_survivors=True)
            elif left in fields:
                self.mapped[right] = Match(left, Sureness.MAPPED)
        self._mapped_headers = {normal(header): header for header in self.mapped}
        self._matches: dict[str, Match | None] = {}

    def _take_words_of(self, export: Export, fields: tuple[str, ...]) -> None:
        """A store has no quantity to buy, and its lead time is that of a delivery. Orders give nothing but on_order."""
        known = {word: match for word, match in self.known.items() if match.field != "quantity"}
        known |= {word: Match("delivery_time", own.sureness) for word, own in known.items() if own.field == LEAD_TIME}
        known |= dict.fromkeys(_usual("old_number"), Match("name", Sureness.USUAL, preference=2 * _LAST))
        self.known = known | _of_export(Export.STORE, fields)
        if export == Export.ORDERS:
            self.known = {word: match for word, match in self.known.items() if match.field in ("name", "on_order")}
            own = _of_export(export, fields)
            self.known |= {word: replace(match, preference=match.preference + _LAST) for word, match in own.items()}

    def _take_words_of_a_plant(self, export: Export, fields: tuple[str, ...]) -> None:
        """Its lines go by assets. A "Name" there is seldom that of a row, and a "Unit" seldom an asset."""
        asset = next(field for field in ("asset", "equipment", "unit") if field in fields)
        words = _of_export(Export.ASSETS, (*fields, "asset"))
        words = {word: replace(own, field=asset) if own.field == "asset" else own for word, own in words.items()}
        further = _of_export(export, fields) if export != Export.ASSETS else {}
        words = {word: replace(own, preference=own.preference + _LAST) for word, own in further.items()} | words
        known = {word: own for word, own in self.known.items() if own.field not in ("name", "failure_mode")}
        if export == Export.WORK:  # the headers that a log has of its own prevail
            self.known = words | known | {word: own for word, own in words.items() if own.field == "mode"}
        else:
            self.known = known | words

    def _take_words_of_a_fleet(self, fields: tuple[str, ...]) -> None:
        words = _of_export(Export.FLEET, fields)
        if "supplied_by" in fields:
            words = words | dict.fromkeys(_usual("fleet_site"), Match("name", Sureness.USUAL))
        for word, own in words.items():
            if word not in self.known or self.known[word].sureness == Sureness.USUAL:
                self.known[word] = replace(own, preference=-1) if own.field == "name" else own

    def _take_words_of_a_breakdown(self, fields: tuple[str, ...]) -> None:
        """One part may be in several assemblies, so its number is the last choice for a name."""
        self.known |= dict.fromkeys(_usual("part_number"), Match("name", Sureness.USUAL, preference=2 * _LAST))
        for word, own in _of_export(Export.BREAKDOWN, fields).items():
            self.known[word] = replace(own, preference=-1) if own.field == "name" else own

    def learn(self, header: str, field: str, sureness: Sureness = Sureness.USUAL, preference: int = 0) -> None:
        self.known[normal(header)] = Match(field, sureness, preference=preference)
        self._matches.clear()

    def dimension(self, field: str) -> str | None:
        if field in self.record.model_fields:
            return dimension_of(self.record, field)
        return "time" if field == LEAD_TIME else AIDS.get(field, "number")

    def mapping_of(self, column: int, texts: Sequence[str], every_text: set[str]) -> str | None:
        """The key of `columns` that speaks of a column: its letter if no header is that, or else one of its headers."""
        if not self.mapped:
            return None
        keys = (self._mapped_headers.get(normal(text)) for text in (" ".join(texts), *reversed(texts)))
        key, letter = next(filter(None, keys), None), letters(column)
        if letter not in self.mapped or normal(letter) in every_text:
            return key
        self.keys_met.update([key] if key else [])
        return letter

    def score(self, row: Sequence[Cell]) -> int:
        """How many fields a row names."""
        cells = row if len(row) <= 2 * _CELLS_SCORED else [*row[:_CELLS_SCORED], *row[-_CELLS_SCORED:]]
        return len({found.field for cell in cells if (found := self.match(cell)) and found.field not in AIDS})

    def match(self, cell: Cell) -> Match | None:
        if type(cell) is not str or not 0 < len(cell) <= _HEADER_LENGTH_MAX or (cell[0].isdigit() and not self.mapped):
            return None
        if cell not in self._matches:
            key = self._mapped_headers.get(normal(cell))
            self._matches[cell] = self._match(normal(cell)) if key is None else self.mapped[key]
        return self._matches[cell]

    def mentions(self, text: str, field: str) -> bool:
        """Whether a sentence has one of the field's headers among its words."""
        words = re.findall(r"\w+", normal(text))
        phrases = (" ".join(words[at : at + length]) for at in range(len(words)) for length in (1, 2, 3))
        found = (self.known.get(phrase) or self.known.get(phrase.removesuffix("s")) for phrase in phrases)
        return any(match and match.field == field for match in found)

    def match_stack(self, texts: Sequence[str]) -> Match | None:
        """The field of a header that is several rows deep. The more of its rows name it together, the better."""
        if len(texts) == 1:
            return self.match(texts[0])
        for depth in range(min(len(texts), 3), 0, -1):
            found = []
            for top in range(len(texts) - depth, -1, -1):
                taken, rest = texts[top : top + depth], (*texts[:top], *texts[top + depth :])
                for order in (taken, taken[::-1]):
                    match = self.match(" ".join(order))
                    if match and self._needs_all(taken, match) and not self._is_another_figure(rest, match.field):
                        found.append(replace(match, words=(*match.words, *rest)))
            if found:
                return min(found, key=lambda match: match.rank)
        return None

    def _needs_all(self, texts: Sequence[str], match: Match) -> bool:
        """Whether rows of a header name a field only together. If one does alone, the others are statements apart."""
        if len(texts) == 1 or not match.remark:
            return True
        alone = map(self.match, texts)
        return self.is_whole(match) and not any(own and own.field == match.field for own in alone)

    def is_whole(self, match: Match) -> bool:
        """Whether a header is a field's name and perhaps a unit, with no word left over."""
        return not match.remark or is_unit(match.remark, self.dimension(match.field) or "")

    def _is_another_figure(self, texts: Iterable[str], field: str) -> bool:
        dimension, text = self.dimension(field), normal(" ".join(texts))
        is_least = bool(re.search(r"\b(?:min|мін|мин)\b", text))
        return dimension in ("money", "count") and (is_least or bool(_ANOTHER_FIGURE.search(text)))

    def _match(self, text: str) -> Match | None:
        if "inputs" in self.record.model_fields:  # each may have a numbered column
            text = re.sub(r"\W*\d+$", "", text)
        text = _SYMBOL.sub("", text) if _SYMBOL.sub("", text, 1).partition(",")[0] in self.known else text
        if found := self.known.get(text):
            return replace(found, words=(text,)) if found.sureness == Sureness.USUAL else found
        for cut in reversed([mark.start() for mark in _CUTS.finditer(text)]):
            if (found := self.known.get(text[:cut].strip(" ,"))) and (found := self._with_rest(found, text, cut)):
                return found
        first, _, rest = text.partition(" ")
        if self.export == Export.BREAKDOWN and first in _usual("present_word") and (found := self._match(rest)):
            return replace(found, sureness=Sureness.USUAL) if self.dimension(found.field) else None
        found = self.known.get(rest)
        if found and self.dimension(found.field) == "rate" and is_unit(first, "rate"):  # such as "Annual demand"
            return Match(found.field, Sureness.USUAL, remark=first)
        return None

    def _with_rest(self, found: Match, text: str, cut: int) -> Match | None:
        """A header that begins with a field's name and goes on with a unit or a remark."""
        rest, dimension = text[cut:].strip(), self.dimension(found.field)
        remark = re.sub(r"^(?:in|λ|[ув](?= .+ах$| .+ях$)) ", "", tidy(re.sub(r",(?!\d)|[()\[\]]", " ", rest)))
        words = (text[:cut],) if found.sureness == Sureness.USUAL else ()
        if dimension and is_unit(remark, dimension):
            return Match(found.field, found.sureness, remark, words)
        if found.field == "failure_mode" or (found.field == "mode" and not self.export):
            return found
        is_set_apart = rest[0] in ",([×%·" or (dimension == "money" and _OF_TAX.match(rest))
        if not is_set_apart or self._is_another_figure([remark], found.field):
            return None
        if dimension in ("count", "number", "fraction") and is_unit(remark, "money") and CURRENCY.search(remark):
            return None  # "Stock (EUR)" is what the stock is worth
        if found.field == "weight" and is_unit(remark, "mass"):
            return None
        if dimension or found.field in ("wbs", "redundancy", "make_or_buy"):
            return Match(found.field, max(found.sureness, Sureness.WITH_REMARK), remark, words)
        return Match("name", Sureness.USUAL, remark, preference=len(self.known)) if found.field == "name" else None
