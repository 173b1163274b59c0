"""What a breakdown says in words: "1 of 2 cold standby, switch 0.98", "2oo3" or "N+1"; and "Make" or "Buy"."""

import functools
import math
import re
from dataclasses import dataclass, field

from relnorm.reading.notation.cells import Numbers
from relnorm.reading.notation.words import is_usual_for, normal
from relnorm.text import catalogue

_SHARES = ("switch_probability", "common_cause")
_WORDS = ("none", "parallel", "cold", "active", "standby")
_ROUNDED_SHARE = 2
"""Three units of 33 % make a whole."""


@dataclass
class Arrangement:
    text: str
    needed: int | None = None
    total: int | None = None
    spare: int | None = None
    is_a_fraction: bool = False
    """Such as 1/2, which is also how one spare for two is written."""
    words: set[str] = field(default_factory=set)
    shares: dict[str, object] = field(default_factory=dict)

    def needed_of(self, total: int) -> int | None:
        if self.spare is not None:
            return total - self.spare
        if self.needed is not None:
            return self.needed
        if "none" in self.words:
            return total
        return 1 if "parallel" in self.words or (self.words and total <= 2) else None if self.words else total


@functools.cache
def _pattern(key: str) -> str:
    return rf"(?<![^\W\d])(?:{'|'.join(catalogue('headers')[f'says_{key}'])})(?![^\W\d])"


@functools.lru_cache(maxsize=2000)
def arrangement_in(text: str) -> Arrangement | None:
    """None unless every word is understood."""
    found, rest = Arrangement(text), normal(text.replace("-", " "))

    def take(pattern: str) -> re.Match[str] | None:
        nonlocal rest
        if match := re.search(pattern, rest):
            rest = rest.replace(match[0], " ", 1)
        return match

    for key in _SHARES:
        if match := take(rf"{_pattern(key)}(?:[ =(]|{_pattern('filler')})*(\d*[.,]?\d+ ?%?)"):
            found.shares[key] = Numbers("fraction", decimal="," if "," in match[1] else ".").read(match[1])
    if match := take(rf"(\d{{1,6}}) ?({_pattern('of')}|/) ?(\d{{1,6}})"):
        found.needed, found.total, found.is_a_fraction = int(match[1]), int(match[3]), match[2] == "/"
    elif match := take(r"(\d{1,6}|\bn) ?\+ ?(\d{1,6})"):
        found.spare, found.total = int(match[2]), None if match[1] == "n" else int(match[1]) + int(match[2])
    elif match := take(r"(\d{1,6}) ?[x×х] ?([1-9]\d{0,2}) ?%"):
        found.total, found.needed = int(match[1]), math.ceil((100 - _ROUNDED_SHARE) / int(match[2]))
    for key in _WORDS:
        rest, count = re.subn(_pattern(key), " ", rest)
        found.words |= {key} if count else set()
    found.words |= {"standby"} if "switch_probability" in found.shares else set()
    is_counted = found.total is not None or found.spare is not None
    is_torn = {"cold", "active"} <= found.words or ("none" in found.words and (len(found.words) > 1 or is_counted))
    is_left = re.sub(rf"{_pattern('filler')}|[\s,;/()–—]", "", rest)
    is_said = is_counted or found.words or found.shares
    return found if is_said and not is_torn and not is_left else None


def is_bought(text: str) -> bool | None:
    return True if is_usual_for("bought", text) else False if is_usual_for("made", text) else None
