"""Statements of a unit, wherever they are made, and the rule by which they combine or must agree."""

import functools
import math
import re
from dataclasses import dataclass

from relnorm.reading.notation.money import CURRENCY, Exchange, currency_in, same_currency
from relnorm_formulations.errors import bad_value
from relnorm_formulations.schema import units

TIMED = units.TIMED
HOURLY_MONEY = "hourly money"
"""The dimension of a cost that is stated for an hour, such as that of downtime."""
MONEY = ("money", HOURLY_MONEY)

_MONEY_MULTIPLES = dict.fromkeys(("k", "t", "т", "000", "000s"), 1e3) | {"m": 1e6}
_MONEY_MULTIPLES |= dict.fromkeys(("cents", "pence", "коп"), 0.01)
_PER_PIECE = re.compile(r"(?:/|\bper |\bза )\s*(?:pcs?|piece|unit|item|each|ea|шт|од|ед|одиницю|единицу|штуку)$")
_HOW_OFTEN = {
    "year": r"annual(?:ly|i[sz]ed)?|yearly|(?:що|середньо)?річн\w+|(?:средне)?годов\w+|ежегодн\w+",
    "3 months": r"quarterly|квартальн\w+",
    "month": r"monthly|(?:що|середньо)?місячн\w+|(?:еже|средне)?месячн\w+",
    "week": r"weekly|(?:що)?тижнев\w+|(?:еже)?недельн\w+",
    "day": r"daily|добов\w+|щоденн\w+|суточн\w+|ежедневн\w+",
    "hour": r"hourly",
}
NOT_HOURS = re.compile(
    r"\b(?:cycles|km|kilomet\w+|miles|landings|starts|shifts|revolutions|sorties|missions|км|цикл(?:ів|ов|и|ы|ах)"
    r"|посадок|пусків|пусков|змін|смен|(?:working|business|work|роб\w*|раб\w*) (?:days?|дн\w*|день))\b"
    r"|(?:/|\bper )\s*(?:\d+ )?(?:cycle|mile|landing|start|shift|demand|mission|flight|operation|цикл)\b(?! hour)"
)
_SCALES = re.compile(
    r"‰|10 ?\^|[×*] ?10|\bx ?10|(?:/|\bper |\bза |\bна )\s*(?:\d\d|[2-9]|dozen|hundred|pack|box|сот|десят|упак)"
    rf"|\b(?:{'|'.join(units.MULTIPLES)}|dozens|hundreds|lakhs?|crores?)\b"
)
_WORD = re.compile(r"10\^?-\d+|1?e[-+]?\d+|\d[\d,^]*\d|[^\W\d]+(?:\^?-1\b)?|\d|[^\s\w,()\[\]'’-]")
_WORDS_AND_COUNTS = re.compile(r"[0-9]{1,9}|[^\W\d]+|(?<=\d)[.,](?=\d)")
_COUNT_WORDS = units.MULTIPLES | {"dozen": 12.0, "doz": 12.0, "hundred": 100.0, "сотня": 100.0, "десяток": 10.0}
_PACKAGING = re.compile(r"per|of|x|box|pack|pk|bag|set|lot|carton|reel|за|по|уп|упак\w*|короб\w*|ящик|пачка|компл\w*")
_OF_PLANNERS = {"mon": units.MONTH} | dict.fromkeys(
    ["qtr", "quarter", "quarters", "квартал", "квартали", "квартала"], 3 * units.MONTH
)
_RUNNING_HOURS = re.compile(r"(?:run|op)\.? ?(?:h|hrs?|hours)|rh|мото-?(?:год|час|ч)\w*\.?|м/[гч]")
_LONGEST_UNIT = 6
"""Words, as in "10^-6 failures per 1000 flight hours"."""
_AMBIGUOUS_WORDS = ("min", "мин", "час", "second", "sec", "pa", "each", "units", "items", "день")


@dataclass(frozen=True)
class Unit:
    """What one statement says. None is what it leaves open."""

    text: str = ""
    multiple: float | None = None
    base: float | None = None
    """The size of the unit proper, such as 8760 for years."""
    currency: str | None = None
    own: str | None = None
    """A unit of mass or volume that is taken as it stands."""

    @property
    def factor(self) -> float:
        return (self.multiple or 1.0) * (self.base or 1.0)

    def __bool__(self) -> bool:
        return any((self.multiple, self.base, self.currency, self.own))


NO_UNIT = Unit()


def combined(first: Unit, second: Unit) -> Unit:
    """Both statements at once: "10^-6" and "1/h" complete each other, and "h" and "years" contradict each other."""
    if not first or not second:
        return first or second or NO_UNIT
    if first.currency and second.currency and not same_currency(first.currency, second.currency):
        raise _disagreement(first, second)
    if first.own and first.own != second.own:
        raise _disagreement(first, second)
    currency = first.currency or second.currency
    text = first.text if first.text == second.text else f"{first.text}, {second.text}"
    if first.factor != 1 and math.isclose(first.factor, second.factor):  # such as "10^-6" and "per million hours"
        fuller = first if first.base else second
        return Unit(text, fuller.multiple, fuller.base, currency)
    for mine, other in ((first.multiple, second.multiple), (first.base, second.base)):
        if mine and other and not math.isclose(mine, other):
            raise _disagreement(first, second)
    multiple, base = first.multiple or second.multiple, first.base or second.base
    if multiple and base and base < 1 / units.YEAR and not (first.multiple and first.base):
        raise _disagreement(first, second)  # such as "10^-6" and "FIT", which has a power of ten of its own
    return Unit(text, multiple, base, currency, first.own or second.own)


def _disagreement(first: Unit, second: Unit) -> ValueError:
    return bad_value(
        'is stated both in "{text}" and in "{unit}": correct one of them', text=first.text, unit=second.text
    )


@functools.lru_cache(maxsize=4096)
def read_unit(text: str, dimension: str, language: str | None) -> Unit:
    """A text that is a unit and nothing else. Raises ValueError if it is none, or none of this dimension."""
    text = text.strip("()[] ")
    words = " ".join(text.casefold().split())
    if language in ("uk", "ru"):
        words = re.sub(r"\bгод\b", "h" if language == "uk" else "year", words)
    if dimension in MONEY:
        return _money_unit(text, words, dimension)
    if dimension == "time" and (words in _OF_PLANNERS or _RUNNING_HOURS.fullmatch(words)):
        return Unit(text, base=_OF_PLANNERS.get(words, 1.0))
    if dimension == "rate" and (span := _how_often(words)):
        words = f"/{span}"
    return Unit(text, *units.split_unit(words, dimension))


def _how_often(word: str) -> str | None:
    return next((span for span, pattern in _HOW_OFTEN.items() if re.fullmatch(pattern, word)), None)


def _money_unit(text: str, words: str, dimension: str) -> Unit:
    if re.fullmatch(r"(?:т|тыс|млн)\.? ?р\.?", words):
        return _money_unit(re.sub("(?i)р", " руб", text), words.replace("р", " руб"), dimension)
    words = " ".join(_PER_PIECE.sub("", CURRENCY.sub(" ", words).replace(".", " ").strip()).split()).strip(",'’ ")
    base = None
    if span := _how_often(words):
        words = f"/{span}"
    if per := re.search(r"(?:/|\bper |\bза |\ban? )\s*(\w+)$", words):
        if not units.is_time_word(per[1]) or (dimension == "money" and units.factor(per[1], "time") != 1):
            raise bad_value('"{words}" is not a unit of this field: give the sum for one item', words=words)
        words, base = words[: per.start()].strip(), 1 / units.factor(per[1], "time")
    multiple = _MONEY_MULTIPLES.get(words) or units.split_unit(words, "money")[0]
    return Unit(text, multiple, base, currency_in(text))


def is_unit(text: str, dimension: str) -> bool:
    try:
        return bool(read_unit(text, dimension, "uk"))
    except ValueError:
        return False


def names_a_currency(label: str) -> bool:
    """Whether a case's `currency`, such as "kEUR", would be understood in a header."""
    return bool(currency_in(label)) and is_unit(label, "money") and not read_unit(label, "money", "uk").base


def in_own_money(unit: Unit, exchange: Exchange) -> float:
    """What one of a unit is in the case's money, before any exchange. In a case in kEUR, "5 kEUR" is 5."""
    is_own = unit.currency and exchange.own and same_currency(unit.currency, exchange.own)
    return unit.factor / _size_of(exchange.label) if is_own else unit.factor


@functools.lru_cache(maxsize=64)
def _size_of(label: str) -> float:
    return read_unit(label, "money", "uk").factor if names_a_currency(label) else 1.0


def items_in(text: str) -> float | None:
    """How many items a unit of issue is, such as "each", "100 pcs" or "box of 10". None if it does not say."""
    words = _WORDS_AND_COUNTS.findall(re.sub(r"(?<=\d)[ ,](?=\d{3}\b)", "", text.casefold()))
    counts = [float(word) if word.isdigit() else _COUNT_WORDS[word] for word in words if _is_count(word)]
    others = [word for word in words if not _is_count(word)]
    if not words or not all(_PACKAGING.fullmatch(word) or units.is_piece(word) for word in others):
        return None
    if not counts:
        return 1.0 if any(map(units.is_piece, others)) else None
    return math.prod(counts) or None


def _is_count(word: str) -> bool:
    return (word.isascii() and word.isdigit()) or word in _COUNT_WORDS


def names_another_unit(text: str, unit: Unit, dimension: str, language: str | None) -> bool:
    """Whether a sentence about a column speaks of a unit that the column is not read in."""
    if dimension in MONEY:
        currency = currency_in(text)
        is_scaled = unit.factor == 1 and _SCALES.search(text.casefold())
        return bool(is_scaled or (currency and unit.currency and not same_currency(currency, unit.currency)))
    if re.search(r"(?<!per )(?<!на )\b\d+ ?[^\W\d]", text.casefold()):  # a figure of its own, as in "MTBF was 2 years"
        return False
    try:
        stated = unit_among_words(text, dimension, language)
    except ValueError:
        return True
    return bool(stated) and not math.isclose(stated.factor, unit.factor)


def unit_among_words(text: str, dimension: str, language: str | None) -> Unit:
    """The unit that a phrase states, as "Days to deliver" does; `NO_UNIT` if it states none.

    Raises ValueError if the phrase seems to change what the numbers mean in a way that is not understood.
    """
    if is_unit(text, dimension):
        return read_unit(text, dimension, language)
    plain = " ".join(re.sub(r"[_:]|\.(?!\d)", " ", text.casefold().replace("⁻", "^-").replace("−", "-")).split())
    if dimension in TIMED and (foreign := NOT_HOURS.search(plain)):
        counted = foreign[0].strip("/ ")
        raise bad_value('"{unit}" is not a unit of time: convert the column to hours or days', unit=counted)
    words, found, unread = list(_WORD.finditer(plain)), NO_UNIT, plain
    at = 0
    while at < len(words):
        for end in range(min(at + _LONGEST_UNIT, len(words)), at, -1):
            if unit := _unit_at(plain, words[at].start(), words[end - 1].end(), dimension, language):
                found = combined(found, unit)
                unread, at = unread.replace(plain[words[at].start() : words[end - 1].end()], " ", 1), end - 1
                break
        at += 1
    if scale := _SCALES.search(unread):
        rest = unread[scale.start() :].strip(" ()[]/")
        raise bad_value('"{unit}" is not a unit of this field: give single units', unit=rest)
    return found


def _unit_at(text: str, start: int, end: int, dimension: str, language: str | None) -> Unit:
    """The unit in a stretch of a phrase, if it is one there."""
    words, before, after = " ".join(re.sub(r",(?!\d)|[()\[\]]", " ", text[start:end]).split()), text[:start], text[end:]
    is_set_apart = bool(re.search(r"(?:[,(\[]|\bin|\b[ув]) *$", before)) and after.strip()[:1] in ",)]"
    is_last = not after.strip(" )]") and words != "час"
    is_doubtful = words in _AMBIGUOUS_WORDS or (len(words) <= 2 and words.isalpha()) or words.isdigit()
    if is_doubtful and not (is_set_apart or is_last):
        return NO_UNIT
    if dimension == "money" and re.search(r"/|\bper\b|\bза\b|^an? ", words):
        return NO_UNIT
    if dimension in TIMED and units.is_time_word(words) and re.search(r"\d\W*$", before):
        raise bad_value('"{value}" may or may not state the unit', value=text)
    if dimension == "rate" and units.is_time_word(words):
        words = f"/{words}"
    return read_unit(words, dimension, language) if is_unit(words, dimension) else NO_UNIT
