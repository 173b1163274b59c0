"""From a cell to a number: decimal commas, thousands separators, powers of ten, currencies and units."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from relnorm.reading.files.grid import Cell, Value
from relnorm.reading.notation.money import CURRENCY, Exchange, currency_in
from relnorm.reading.notation.units import MONEY, NO_UNIT, Unit, combined, in_own_money, read_unit
from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Message, Remedy, either
from relnorm_formulations.schema import units

BLANKS = ("", "-", "–", "—")

_SPACES = re.compile(r"[\s\u200b\ufeff]+")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d*)(?:[.,]\d+)*[.,]?)"
    r"(?:[eEеЕ](?P<exponent>[-+]?\d+))? ?(?P<unit>.*)",
    re.ASCII,
)
_RAISED = re.compile("(?<![mм])[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TIMES_TEN = re.compile(r"(?:(?<=\d) ?[x×*·⋅∙•х] ?10 ?(?:\^|\*\*|(?=-))|^10 ?(?:\^|\*\*)) ?\(?([-+]?\d{1,3})\)?")
_LEDGER_MINUS = re.compile(r"\((\d[\d., ]*)\)|(\d[\d., ]*)-")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"\d+|\d*\.(?:\d{1,2}|\d{4,})|0\.\d+|\d+(?:\.\d+)?[eE][-+]?\d+", re.ASCII)
_PLAIN_WITH_COMMA = re.compile(r"\d*,(?:\d{1,2}|\d{4,})|0,\d+|\d+,\d+[eE][-+]?\d+", re.ASCII)
_FIGURE = re.compile(r"[\s'(+\-−$€£¥₴₽₹₸]*(?:[A-Z]{3} ?)?[.,]?\d")
_LONE_NUMBER = re.compile(r"\W{0,2}\d[\d\s.,]*(?:[eE][-+]?\d+)?\D{0,8}")
_LOOKALIKES = {ord("−"): "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_OTHER = {".": ",", ",": "."}
_FORMULA_GUARD = re.compile(r"^'(?='*[-=+@])")


def tidy(text: str) -> str:
    return _SPACES.sub(" ", text).strip()


def is_figure(cell: Cell) -> bool:
    """Whether a cell was meant as a number, readable or not."""
    return type(cell) is not str or _FIGURE.match(cell) is not None


def is_number(cell: Cell) -> bool:
    """A number with or without a unit, but no code such as 12-345-A and no date."""
    return _LONE_NUMBER.fullmatch(cell) is not None if type(cell) is str else type(cell) in (int, float)


def _split(text: str) -> re.Match[str] | None:
    text = tidy(CURRENCY.sub(" ", text).translate(_LOOKALIKES)).removeprefix("'")
    if not text.isascii():
        text = _RAISED.sub(lambda power: "^" + power[0].translate(_LOWERED), text)
    if "10" in text:
        text = _TIMES_TEN.sub(lambda power: f"{'' if power.start() else 1}e{power[1]}", text, count=1)
    match = _NUMBER.fullmatch(text)
    return match if match and any(character.isdigit() for character in match["digits"]) else None


def _decimal_mark(match: re.Match[str]) -> str | None:
    """The decimal mark that a number shows by itself, if it shows one."""
    digits = match["digits"]
    if not (marks := re.findall("[.,]", digits)):
        return None
    if len(marks) > 1:
        return _OTHER[marks[0]] if len(set(marks)) == 1 else marks[-1]
    return marks[0] if match["exponent"] or not _GROUPED[marks[0]].fullmatch(digits) else None


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cells show beyond doubt."""
    shown = set()
    for cell in {cell for cell in cells if type(cell) is str and ("." in cell or "," in cell)}:
        if "." in shown and "," not in cell and cell.count(".") == 1 and cell.isascii():
            continue  # it could only show the point again
        if _PLAIN.fullmatch(cell):
            shown.add(".")
        elif _PLAIN_WITH_COMMA.fullmatch(cell):
            shown.add(",")
        elif (match := _split(cell)) and (mark := _decimal_mark(match)):
            shown.add(mark)
    return shown


@dataclass
class Numbers:
    """Reads cells that share a unit."""

    dimension: str
    unit: Unit = NO_UNIT
    """What the header, the cells' format and any column of units say together."""
    decimal: str | None = None
    """The decimal mark, where the case or the other cells tell."""
    point_is_decimal: bool = True
    """How to read 1.234 when nothing else tells."""
    language: str | None = None
    exchange: Exchange = field(default_factory=Exchange)
    typed_units: dict[str, Unit] = field(default_factory=dict)
    """For each text that was read and has a unit of its own, the unit that it was read in."""

    def read(self, cell: Cell) -> Value:
        """A number in base units, None for a blank, or a ValueError that says what to do."""
        try:
            if type(cell) is str:
                return self._text(cell)
            if type(cell) in (int, float):
                return self._in_base_units(cell, self.unit)
        except ValueError as error:
            return error
        if isinstance(cell, datetime.time) and self.dimension == "time":
            cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
        if isinstance(cell, datetime.timedelta) and self.dimension == "time":
            return cell.total_seconds() / 3600
        if isinstance(cell, datetime.date | datetime.time):
            remedy = Message("format the cell as a number, and type it again")
            return bad_value("holds the date or time {cell}, not a number: {remedy}", cell=cell, remedy=remedy)
        return cell

    def read_list(self, cell: Cell) -> Value:
        """The numbers of a cell that may have several, such as "3; 6; 12 months"."""
        if type(cell) is str and len(items := re.split(r"\s*[;|]\s*|, +", cell.strip().strip("[]"))) > 1:
            cell = [item for item in items if item]
        if type(cell) is not list:
            return self.read(cell)
        return [self.read(item) for item in (cell if self.unit.base else units.with_closing_unit(cell))]

    def _in_base_units(self, number: float, unit: Unit) -> float:
        if unit is NO_UNIT:
            return number
        return units.scaled(number, self.exchange.rate(unit.currency) * in_own_money(unit, self.exchange))

    def _text(self, text: str) -> float | None:
        if _PLAIN.fullmatch(text):
            return self._in_base_units(float(text), self.unit)
        if _PLAIN_WITH_COMMA.fullmatch(text):
            return self._in_base_units(float(text.replace(",", ".")), self.unit)
        if tidy(CURRENCY.sub("", text)) in BLANKS:
            return None
        if self.dimension == "time" and (clock := _CLOCK.fullmatch(text.strip())):
            return self._clock_time(clock)
        if self.dimension == "number" and (debit := _LEDGER_MINUS.fullmatch(text.strip())):
            return -(self._text(debit[1] or debit[2]) or 0.0)
        if not (match := _split(text)):
            example = units.EXAMPLES.get(self.dimension, "12.5")
            raise bad_value('"{value}" is not a number: write it like {keys}', value=text, keys=example)
        if self.unit.multiple and re.search(r"10 ?(?:[\^⁻−-]|\*\*)", text):
            stated = self.unit.text
            raise bad_value(
                '"{value}" has a power of ten, and so has its column ("{text}"): keep one', value=text, text=stated
            )
        number = float(f"{match['sign']}{self._digits(match, text)}e{match['exponent'] or 0}")
        unit = self._unit_of(text, match["unit"])
        if unit is not self.unit:
            self.typed_units[text] = unit
        return self._in_base_units(number, unit)

    def _unit_of(self, text: str, typed: str) -> Unit:
        """A unit typed in a cell prevails over its column's, as "2 years" does among hours.

        A multiplier that the column states alone still counts, and a currency must be the column's.
        """
        currency = currency_in(text)
        if currency and self.dimension not in MONEY:
            raise bad_value('"{value}" is money: give a plain number', value=text)
        try:
            own = read_unit(typed, self.dimension, self.language) if typed else NO_UNIT
        except ValueError as error:
            raise bad_value('in "{value}", {error}', value=text, error=error) from None
        column = self.unit
        if own.base and column.base and self.dimension not in MONEY:
            return own
        return combined(combined(column, own), Unit(currency or "", currency=currency))

    def _clock_time(self, clock: re.Match[str]) -> float:
        """Hours and minutes, or minutes and seconds in a column of minutes."""
        number = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        if self.unit.factor == 1 or clock[3]:
            return number
        if self.unit.factor == 1 / 60:
            return number / 60
        typed, unit = clock[0], self.unit.text
        raise bad_value(
            '"{value}" is a clock time, and its column is in "{text}": write a number', value=typed, text=unit
        )

    def _digits(self, match: re.Match[str], text: str) -> str:
        digits = re.sub("[ '’]", "", match["digits"])
        decimal = _decimal_mark(match) or self.decimal or ("." if "," not in digits and self.point_is_decimal else None)
        if decimal is None and not digits.isdigit():
            readings = either([digits.replace(",", "."), re.sub("[.,]", "", digits)])
            raise bad_value(
                '"{value}" may mean {readings}: set decimal = "," or decimal = "." in the case',
                value=text,
                readings=readings,
                remedy=Remedy("decimal", (",", ".")),
            )
        whole, _, fraction = digits.partition(decimal or ".")
        grouping = _OTHER[decimal or "."]
        if not (fraction or "0").isdigit() or (grouping in whole and not _GROUPED[grouping].fullmatch(whole)):
            raise bad_value('"{value}" is not a number: check its separators', value=text)
        return f"{whole.replace(grouping, '') or 0}.{fraction or 0}"


def as_text(cell: Cell) -> Value:
    """A name as it was typed. The apostrophe that keeps a spreadsheet from running a formula is dropped."""
    if type(cell) is str:
        text = cell.strip().strip("\u200b\ufeff")
        return _FORMULA_GUARD.sub("", text) if text.startswith("'") else text
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return str(cell) if isinstance(cell, int) else cell


def text_of(cell: Cell) -> str:
    """Any cell as one line of text; empty if it cannot be read."""
    return "" if cell is None or isinstance(cell, ValueError) else tidy(str(as_text(cell)))
