"""From a cell to a number: decimal commas, thousands separators, currency signs, percentages and units."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from formulations import units

_SPACES = re.compile(r"[\s\u200b\ufeff]+")
_CURRENCY = re.compile(
    r"[$€£¥₴₽]|(?<![^\W\d])(?:грн|руб|uah|usd|eur|gbp|pln|chf|czk|rub|zł|kč|kr|євро|евро|дол)\b\.?", re.IGNORECASE
)
_SAME_CURRENCY = {
    "$": "usd",
    "дол": "usd",
    "€": "eur",
    "євро": "eur",
    "евро": "eur",
    "£": "gbp",
    "₴": "uah",
    "грн": "uah",
    "₽": "rub",
    "руб": "rub",
}
_NUMBER = re.compile(r"([-+]?)((?:\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d*)(?:[.,]\d+)*[.,]?)(?:[eEеЕ]([-+]?\d+))? ?(.*)")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"\d+|\d*\.(?:\d{1,2}|\d{4,})|0\.\d+|\d+(?:\.\d+)?[eE][-+]?\d+")
_LOOKALIKES = {ord("−"): "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_OTHER = {".": ",", ",": "."}
BLANKS = ("", "-", "–", "—")


def tidy(text: str) -> str:
    return _SPACES.sub(" ", text).strip()


def currency_in(text: str) -> str | None:
    sign = found[0].casefold().rstrip(".") if (found := _CURRENCY.search(text)) else None
    return _SAME_CURRENCY.get(sign or "", sign)


def unit_factor(unit: str, dimension: str, language: str | None) -> float:
    if language in ("uk", "ru"):
        unit = re.sub(r"\bгод\b", "h" if language == "uk" else "year", unit, flags=re.IGNORECASE)
    if dimension == "money":
        unit = _CURRENCY.sub("", re.sub(r"^k(?=[a-z]{3}\b)", "k ", unit.casefold())).strip(" .,")
        unit = re.sub(r"(?:/|per |за )\s*(?:pcs?|piece|unit|item|шт|од|ед|h|hour|ч|годину)$", "", unit).strip(" .,")
        if multiple := units.MULTIPLES.get(unit.removesuffix("s")) or {"k": 1e3, "m": 1e6, "000": 1e3}.get(unit):
            return multiple
    return units.factor(unit, dimension)


def _split(text: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(tidy(_CURRENCY.sub(" ", text).translate(_LOOKALIKES)).removeprefix("'"))
    return match if match and any(character.isdigit() for character in match[2]) else None


def _decimal_mark(match: re.Match[str]) -> str | None:
    """The decimal mark that a number shows by itself, if it shows one."""
    digits = match[2]
    if not (marks := re.findall("[.,]", digits)):
        return None
    if len(marks) > 1:
        return _OTHER[marks[0]] if len(set(marks)) == 1 else marks[-1]
    return marks[0] if match[3] or not _GROUPED[marks[0]].fullmatch(digits) else None


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cells show beyond doubt."""
    shown = set()
    for cell in {cell for cell in cells if type(cell) is str}:
        if _PLAIN.fullmatch(cell):
            shown |= {"."} & set(cell)
        elif (match := _split(cell)) and (mark := _decimal_mark(match)):
            shown.add(mark)
    return shown


@dataclass
class Numbers:
    """Reads the cells of one column."""

    dimension: str
    factor: float = 1.0
    """The unit in the header, for cells that have none."""
    decimal: str | None = None
    """The decimal mark, where the case or the other cells tell."""
    point_is_decimal: bool = True
    """How to read 1.234 when nothing else tells."""
    language: str | None = None
    currencies: set[str] = field(default_factory=set)

    def read(self, cell: Any) -> Any:
        """A number in base units, None for a blank, or a ValueError that says what to do."""
        try:
            if type(cell) is str:
                return self._text(cell)
        except ValueError as error:
            return error
        if isinstance(cell, datetime.time) and self.dimension == "time":
            cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
        if isinstance(cell, datetime.timedelta) and self.dimension == "time":
            return cell.total_seconds() / 3600
        if isinstance(cell, datetime.date | datetime.time):
            return ValueError(
                f"holds the date or time {cell}, not a number: format the cell as a number, and type it again"
            )
        return units.scaled(cell, self.factor) if type(cell) in (int, float) else cell

    def _text(self, text: str) -> float | None:
        if _PLAIN.fullmatch(text):
            return units.scaled(float(text), self.factor)
        if tidy(_CURRENCY.sub("", text)) in BLANKS:
            return None
        if not (match := _split(text)):
            raise ValueError(f'"{text}" is not a number: write it like {units.EXAMPLES.get(self.dimension, "12.5")}')
        if currency := currency_in(text):
            self.currencies.add(currency)
            if self.dimension != "money" or len(self.currencies) > 1:
                what = (
                    "in another currency than the rest: convert it"
                    if self.dimension == "money"
                    else "money: give a plain number"
                )
                raise ValueError(f'"{text}" is {what}')
        number = float(f"{match[1]}{self._digits(match, text)}e{match[3] or 0}")
        try:
            return units.scaled(
                number, unit_factor(match[4], self.dimension, self.language) if match[4] else self.factor
            )
        except ValueError as error:
            raise ValueError(f'in "{text}", {error}') from None

    def _digits(self, match: re.Match[str], text: str) -> str:
        digits = re.sub("[ '’]", "", match[2])
        decimal = _decimal_mark(match) or self.decimal or ("." if "," not in digits and self.point_is_decimal else None)
        if decimal is None and not digits.isdigit():
            both = f"{digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}"
            raise ValueError(f'"{text}" may mean {both}: set decimal = "," or decimal = "." in the case')
        whole, _, fraction = digits.partition(decimal or ".")
        grouping = _OTHER[decimal or "."]
        if not (fraction or "0").isdigit() or (grouping in whole and not _GROUPED[grouping].fullmatch(whole)):
            raise ValueError(f'"{text}" is not a number: check its separators')
        return f"{whole.replace(grouping, '') or 0}.{fraction or 0}"


def as_text(cell: Any) -> Any:
    """A name as it was typed. The apostrophe that keeps a spreadsheet from running a formula is dropped."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, str):
        return re.sub(r"^'(?='*[-=+@])", "", cell.strip().strip("\u200b\ufeff"))
    return str(cell) if isinstance(cell, int) else cell.isoformat() if isinstance(cell, datetime.date) else cell
