"""Whether two values are the same, but for what saving them in a file does to them."""

import datetime
from typing import Any, TypeGuard

from relnorm.text import LANGUAGES, Language

STATED_NOISE = 1e-13
"""The share by which a stated number may move: a spreadsheet keeps 15 digits, and a change of unit can cost one."""
NEAR_ONE_NOISE = 1.5e-15
"""A workbook may round a probability to the safe side in its 15th decimal."""


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_near_one(value: object) -> TypeGuard[float]:
    """Whether a number's complement tells more than the number does, as with most probabilities here."""
    return is_number(value) and 0.5 < value <= 1


def size_of_change(old: object, new: object) -> float:
    """The difference as a share of the larger number, or of the larger complement. It is 1 for what is no number."""
    if not (is_number(old) and is_number(new)):
        return 1.0
    if is_near_one(old) and is_near_one(new):
        old, new = 1 - old, 1 - new
    return abs(new - old) / max(abs(old), abs(new)) if old != new else 0.0


def same(old: Any, new: Any, noise: float = STATED_NOISE) -> bool:
    """One name is the same as a list of that one name, and the order of a list of names does not count."""
    if old == new:
        return True
    if is_number(old) and is_number(new):
        if is_near_one(max(old, new) - NEAR_ONE_NOISE) and abs(new - old) <= NEAR_ONE_NOISE:
            return True
        return size_of_change(old, new) <= noise
    if isinstance(old, dict) and isinstance(new, dict):
        return all(same(old.get(key), new.get(key), noise) for key in old.keys() | new.keys())
    if isinstance(old, list) or isinstance(new, list):
        old, new = _listed(old), _listed(new)
        return len(old) == len(new) and all(same(one, other, noise) for one, other in zip(old, new, strict=True))
    return False


def _listed(value: object) -> list[Any]:
    if not isinstance(value, list):
        return [] if value is None else [value]
    return sorted(value) if all(isinstance(each, str) for each in value) else value


def same_unread(old: object, new: object) -> bool:
    """For a column of the user's own. It has no type, so 12 in one file may be the text "12" in another."""
    if same(old, new) or same(_as_typed(old), _as_typed(new)):
        return True
    languages = map(Language, LANGUAGES)
    return any(language.show(old, "text") == language.show(new, "text") for language in languages)


def _as_typed(value: object) -> object:
    """Text is read only where nothing is lost by it: the code "007" is not the number 7."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    try:
        return datetime.datetime.fromisoformat(text) if text[4:5] == "-" else text or None
    except ValueError:
        return text
