"""From a header as a person wrote it to a field and its unit."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from formulations.faults import nearest
from formulations.schema import Record
from relnorm.reading.cells import tidy, unit_factor
from relnorm.text import catalogue

MAPPED, KEY, LABEL, ALIAS, LOOSE = range(5)
"""How surely a header names a field. Of two headers for one field the surer counts."""


def normal(text: Any) -> str:
    text = unicodedata.normalize("NFKC", str(text)).casefold().replace("ё", "е").replace("ймовір", "імовір")
    if re.search("[а-я]", text):
        text = re.sub(r"(?<=[а-я])i|i(?=[а-я])", "і", text)  # typed with the Latin letter
    return tidy(re.sub(r"[_*:]|-(?!\d)|\.(?!\d)", " ", re.sub("['’ʼ`]", "", text)))


@functools.cache
def spellings(keys: tuple[str, ...]) -> dict[str, tuple[str, int]]:
    """Every way to write one of the keys, with how sure it is."""
    glossary = catalogue("glossary")
    found = {normal(word): (key, ALIAS) for key in keys for word in glossary.get(key, [])[4:]}
    found |= {normal(word): (key, LABEL) for key in keys for word in glossary.get(key, [])[1:4]}
    return found | {spelt: (key, KEY) for key in keys for spelt in (normal(key), key.replace("_", ""))}


def language_of(texts: Iterable[Any]) -> str | None:
    """Ukrainian or Russian, where headers and titles show just one of them."""
    words = [normal(text) for text in texts if isinstance(text, str)]
    entries = [entry for entry in catalogue("glossary").values() if len(entry) > 3 and entry[2] != entry[3]]
    own = {"uk": ("[іїєґ]", 2), "ru": ("[ыэъ]", 3)}
    stems = {re.split("[,(]", word)[0].strip() for word in words}
    shown = [
        code
        for code, (letters, at) in own.items()
        if any(re.search(letters, word) for word in words) or any(normal(entry[at]) in stems for entry in entries)
    ]
    return shown[0] if len(shown) == 1 else None


@dataclass(frozen=True)
class Header:
    field: str
    sureness: int
    unit: str = ""


def meant_field(column: str, fields: Iterable[str], given: set[str]) -> str | None:
    """The field that an unknown column looks like: by its spelling, or by its first word if the field is absent."""
    known, stem = spellings(tuple(fields)), re.split("[,(]", normal(column))[0].strip()
    spelt = [text for text, (_, sureness) in known.items() if sureness != ALIAS]
    if close := nearest(normal(column), spelt, 0.8) or nearest(stem, spelt, 0.8):
        return known[close][0]
    first = stem.partition(" ")[0]
    alike = (field for text, (field, sureness) in known.items() if sureness == ALIAS and text.startswith(f"{first} "))
    return next((field for field in alike if field not in given and len(first) > 2), None)


def mapped_field(text: str) -> tuple[str, str]:
    """The field and the unit in a value of `columns`, such as "demand_rate (/month)"."""
    field, _, unit = text.partition("(")
    return field.strip(), unit.removesuffix(")").strip()


class Headers:
    """The headers of one table. `mapped` is the case's `columns`, which may be written either way round."""

    def __init__(self, record: type[Record], mapped: Mapping[str, str], extra: Iterable[str] = ()) -> None:
        self.record, fields = record, record.model_fields
        self.known = spellings(tuple(fields)) | {normal(name): (name, MAPPED) for name in extra}
        self.units: dict[str, str] = {}
        self.ignored = {normal(header) for header, field in mapped.items() if not field}
        for left, right in mapped.items():
            field, unit = mapped_field(right)
            if field in fields:
                self.known[normal(left)], self.units[normal(left)] = (field, MAPPED), unit
            elif left in fields and right:
                self.known[normal(right)] = (left, MAPPED)

    def dimension(self, field: str) -> str | None:
        if field not in self.record.model_fields:
            return "number"
        return quantity.dimension if (quantity := self.record.scale_of(field)) else None

    def score(self, row: list[Any]) -> int:
        return len({header.field for cell in row[:300] if (header := self.match(cell))})

    def match(self, cell: Any) -> Header | None:
        if not isinstance(cell, str) or not 0 < len(cell) < 200 or normal(cell) in self.ignored:
            return None
        text = normal(cell.replace("⁻", "^-"))
        if found := self.known.get(text) or self.known.get(normal(cell)):
            unit = self.units.get(normal(cell)) or (self._unit_within(text, found[0]) if found[1] == MAPPED else "")
            return Header(*found, unit)
        for cut in reversed([match.start() for match in re.finditer(r"[ ,(\[/%×]", text)]):
            if found := self.known.get(text[:cut].strip(" ,")):
                rest = text[cut:].strip()
                if self._is_unit(unit := _unit(rest), found[0]):
                    return Header(*found, unit)
                if rest[0] in ",([×%" and self.dimension(found[0]):
                    return Header(found[0], LOOSE, unit)
        return None

    def _unit_within(self, text: str, field: str) -> str:
        """The unit at the end of a mapped header."""
        cuts = [match.start() for match in re.finditer(r"[ ,(\[/%×]", text)]
        found = next((unit for cut in cuts if self._is_unit(unit := _unit(text[cut:]), field)), None)
        timed = self.dimension(field) in ("time", "rate")
        return found or (_unit(bracket[0]) if timed and (bracket := re.search(r"[(\[].*[)\]]$|×.*", text)) else "")

    def _is_unit(self, unit: str, field: str) -> bool:
        try:
            return bool(unit and unit_factor(unit, self.dimension(field) or "", "uk"))
        except ValueError:
            return False


def _unit(rest: str) -> str:
    return re.sub(r"^(?:in|λ) ", "", tidy(re.sub(r"[,()\[\]]", " ", rest)))
