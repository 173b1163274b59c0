"""Texts as they are compared, and the lists of usual words in headers.toml."""

import functools
import re
import unicodedata
from collections.abc import Iterable

from relnorm.reading.files.grid import Cell
from relnorm.reading.notation.cells import tidy
from relnorm.text import catalogue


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
def usual_words(key: str) -> frozenset[str]:
    return frozenset(map(normal, catalogue("headers")[key]))


def is_usual_for(key: str, text: str) -> bool:
    """Whether a text is in one of the lists of headers.toml."""
    return normal(text) in usual_words(key)


def place_among(key: str, text: str) -> int:
    """For a text that is in that list."""
    return list(map(normal, catalogue("headers")[key])).index(normal(text))


def heads_units(title: str) -> bool:
    """Whether a header is one that stands over units, such as "UoM" or "MTBF unit"."""
    words = re.sub(r"[(),]", " ", normal(title)).split()
    return any(" ".join(part) in usual_words("unit") for part in (words, words[-1:], words[-2:], words[:2]))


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


def is_perhaps_for(field: str, text: str) -> bool:
    """Whether a header is usual for a field, but too vague to be read without the user's word."""
    key = f"perhaps_{field}"
    return key in catalogue("headers") and text in usual_words(key)
