"""The unit of a column, from everything that states it: its header, the case's `columns`, titles and footnotes."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from relnorm.reading.account import Account, Column, Line, Reason, Section, places
from relnorm.reading.files.grid import count_filled
from relnorm.reading.header_rows import filled
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import CURRENCY, currency_in
from relnorm.reading.notation.spellings import LIVES, Match
from relnorm.reading.notation.units import (
    MONEY,
    NO_UNIT,
    TIMED,
    Unit,
    combined,
    is_unit,
    names_another_unit,
    read_unit,
    unit_among_words,
)
from relnorm.reading.notation.words import normal
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.messages import Message

_ALL_OF_A_KIND = {
    MONEY: "prices costs amounts sums values currency ціни вартості суми валюта цены стоимости суммы",
    ("time",): "times time durations час часи тривалості время длительности",
    ("rate",): "rates інтенсивності интенсивности",
}
_FILLERS = re.compile(
    r"\b(?:all|the|are|is|given|stated|shown|quoted|expressed|notes?|усі|всі|все|наведено|вказано|указаны?|даны)\b"
)
_SIGN_OF_A_UNIT = re.compile(
    r"\b(?:fits?|fpmh|thousands?|millions?|тис|тыс|млн|per (?:year|month|\d+ \w+)"
    r"|in (?:minutes|days|weeks|months|years)|[ув] (?:хвилин|дн|доб|тижн|місяц|рок|минут|сутк|недел|месяц|год)[ая]х)"
    r"\b|10 ?\^"
)
_CHANGES_MEANING = re.compile(r"[%/]|\d{2}|\b(?:per|за) ")
_HARMLESS = re.compile(
    r"(?:/|\b(?:per|за) ) ?(?:system|unit|item|assembly|machine|vehicle|aircraft|set|spare|виріб|изделие)\b"
    r"|\b(?:19|20)\d\d\b|\d+ ?% ?(?:vat|пдв|ндс)|(?:vat|пдв|ндс) ?\d+ ?%"
)
_MAY_BE_A_CURRENCY = re.compile(r"(?!(?:net|new|list|vat|exw|fob|cif|dap|ddp|each|avg|est|old|опт|пдв|ндс)$)\D{1,4}")
_SYMBOL_LENGTH_MAX = 4
"""A word this short at the end of a header of mass or volume, such as "lbs", is taken for a unit."""
_WORDS_IN_A_NOTE = 12
"""A note that states a unit does so within its first words."""


@dataclass
class UnitFinder:
    section: Section
    headers: Headers
    language: str | None
    account: Account

    def __post_init__(self) -> None:
        self.numeric = self.section.dimensions(self.headers)

    def find(self, earlier: Section | None) -> None:
        """Give every numeric column its unit. A header that is repeated further down keeps the unit of the first."""
        for column, dimension in self.numeric.items():
            try:
                column.unit = self._of_header(column, column.match, dimension) if column.match else NO_UNIT
            except ValueError as error:
                title, place = column.title_or_letter, self.section.header_cell(column)
                asks = [self.section.ask_unit(column, overrules=True)]
                message = Message('in the header "{title}", {error}', title=title, error=error, asks=asks)
                if column.match and column.match.stated:
                    message = Message("{message}; to overrule a header, map its column by its letter", message=message)
                else:
                    example = f'columns = {{ "{title}" = "{column.field} (…)" }}'
                    message = Message("{message}; or state the unit, as in {example}", message=message, example=example)
                raise CaseError([InputError(column.field or "", message, place=place)]) from None
            same = earlier.column_of(column.field) if earlier and column.field else None
            if same and not column.unit and set(column.texts) <= set(same.texts):
                column.unit = same.unit
        for row, text in self._notes():
            self._take_note(row, text)

    def _of_header(self, column: Column, match: Match, dimension: str) -> Unit:
        stated = self._read(match.stated, dimension, column) if match.stated else NO_UNIT
        try:
            unit = self._of_remark(match.remark, dimension, column)
            for words in match.words:
                unit = combined(unit, self._of_words(words, dimension, column))
        except ValueError:
            if not stated:
                raise
            return stated  # the case says what the header leaves in doubt
        if stated and match.by_letter:
            return stated
        if column.borrowed and is_unit(column.borrowed, dimension) and unit.factor != 1 and not stated:
            asks = [self.section.ask_unit(column, overrules=True)]
            self.account.warn(
                "unit_inherited", header=column.texts[-1], unit=unit.text, group=column.borrowed, asks=asks
            )
        if unit or stated:
            return combined(unit, stated)
        for words in column.inherited:
            is_group = not is_unit(words, dimension) and self._dimension_under(words) in (None, dimension)
            if is_group and (unit := self._of_words(words, dimension, column)):
                self.account.warn(
                    "unit_inherited",
                    header=column.title,
                    unit=unit.text,
                    group=words,
                    asks=[self.section.ask_unit(column)],
                )
        return combined(unit, stated)

    def _dimension_under(self, words: str) -> str | None:
        return next((dimension for column, dimension in self.numeric.items() if words in column.texts), None)

    def _read(self, text: str, dimension: str, column: Column) -> Unit:
        if dimension in ("mass", "volume") and not is_unit(text, dimension):
            self.account.warn("own_unit", header=column.title_or_letter)
            return Unit(text, own=normal(text))
        return read_unit(text, dimension, self.language)

    def _of_remark(self, remark: str, dimension: str, column: Column) -> Unit:
        """What follows a field's name in its header is a unit; where none is needed, it may also be a remark."""
        if not remark or is_unit(remark, dimension):
            return read_unit(remark, dimension, self.language)
        is_doubtful = bool(_CHANGES_MEANING.search(_HARMLESS.sub("", remark)))
        if dimension in ("mass", "volume") and not is_doubtful:
            return self._read(remark, dimension, column)
        if dimension == "rate" and (power := re.match(r"[×x*·] ?10\^?\d\b", remark)):
            return read_unit(power[0], dimension, self.language)  # which says why a positive power is in doubt
        unit = unit_among_words(remark, dimension, self.language)
        if (dimension in (*TIMED, "length") and not unit) or (is_doubtful and unit.factor == 1):
            return read_unit(remark, dimension, self.language)  # which says why it is no unit
        if dimension in MONEY and not unit and _MAY_BE_A_CURRENCY.fullmatch(remark):
            self._doubt_unit(column)
        return unit

    def _of_words(self, words: str, dimension: str, column: Column) -> Unit:
        """A part of a header that may state a unit. In a row of its own, a single word is meant as one."""
        if dimension in ("mass", "volume"):
            last = re.split(r"[,(\[]", words)[-1].strip(" )]")
            is_set_apart = last != words or words != column.texts[0]
            is_symbol = is_set_apart and 0 < len(last) <= _SYMBOL_LENGTH_MAX
            return self._read(last, dimension, column) if is_symbol else NO_UNIT
        unit = unit_among_words(words, dimension, self.language)
        is_lone_word = words in column.texts[1:] and " " not in words
        if not unit and dimension in TIMED and (is_lone_word or words.endswith((")", "]"))):
            self._doubt_unit(column)
        return unit

    def _doubt_unit(self, column: Column) -> None:
        if not (column.match and column.match.stated):
            self.account.warn(
                "unit_unknown", header=column.title, field=column.field, asks=[self.section.ask_unit(column)]
            )

    def _notes(self) -> Iterator[tuple[int, str]]:
        """The titles, notes and lone lines of text, any of which may state a unit."""
        section, rows = self.section, self.section.grid.rows
        skipped = [row for why in (Reason.TITLE, Reason.NOTE, Reason.HEADING) for row in section.skipped.get(why, [])]
        lone = [row for row in section.rows if count_filled(rows[row]) == 1] if self.numeric else []
        for row in sorted([*skipped, *lone]):
            yield row, " ".join(map(text_of, filled(rows[row]).values()))

    def _take_note(self, row: int, text: str) -> None:
        section = self.section
        for clause in re.split(r";|(?<!тис)(?<!тыс)(?<!млн)\. |, (?=\w+(?: \w+)? (?:are )?in )| and (?=.* in )", text):
            if stated := self._stated_by(normal(clause)):
                self._apply_note(row, stated)
            elif row not in section.rows and self._speaks_of_another_unit(normal(clause)):
                asks = [section.ask_unit(column) for column in self.numeric if not column.unit]
                self.account.warn("unit_in_note", place=places([Line(section, row)]), text=clause.strip(), asks=asks)

    def _apply_note(self, row: int, stated: list[tuple[Column, Unit]]) -> None:
        section, place = self.section, self.section.grid.where(row)
        data = [each for each in section.rows if len(filled(section.grid.rows[each])) > 1]
        for column, unit in stated:
            try:
                together = combined(column.unit, unit)
            except ValueError as error:
                raise refuse(place, 'the column "{title}" {error}', title=column.title, error=error) from None
            is_changed = (together.factor, together.currency) != (column.unit.factor, column.unit.currency)
            if is_changed and data and data[0] < row < data[-1]:
                raise refuse(
                    place,
                    "states a unit for some of the rows: give those rows a header of their own, with the unit in it",
                )
            column.unit = together
        if row in section.rows:
            section.skip(row, Reason.NOTE)

    def _stated_by(self, clause: str) -> list[tuple[Column, Unit]]:
        """The columns and their unit in a clause such as "All prices in EUR" or "Price list, тис. грн"."""
        words = _FILLERS.sub(" ", re.sub(r"[#()\[\]=]|,(?!\d)", " ", clause)).split()[:_WORDS_IN_A_NOTE]
        for cut in range(len(words)):
            subject = " ".join(words[:cut])
            rest = re.sub(r"^(?:in|[ув]) (?!\S+$(?<=год))| of\b", "", " ".join(words[cut:]))
            named = self.headers.match(subject) or self.headers.match(subject.removesuffix("s"))
            kind = next((kind for kind, own in _ALL_OF_A_KIND.items() if subject in own.split()), ())
            closing = rf"(?:^|[,(]|\bin|\b[ув]) ?{re.escape(rest)}\)?$"
            if not kind and CURRENCY.search(rest) and re.search(closing, clause):
                kind = MONEY
            stated = [
                (column, read_unit(rest, dimension, self.language))
                for column, dimension in self.numeric.items()
                if (named and named.field == column.field) or (dimension in kind and (kind is MONEY or not column.unit))
                if is_unit(rest, dimension)
            ]
            if stated:
                if not named:
                    self._doubt_lives(stated)
                return stated
        return []

    def _doubt_lives(self, stated: list[tuple[Column, Unit]]) -> None:
        """ "Times in minutes" is seldom meant for the MTBF that stands among those times."""
        for column, unit in stated:
            if column.field in LIVES and unit.factor < 1:
                self.account.warn(
                    "unit_for_all_times", header=column.title, unit=unit.text, asks=[self.section.ask_unit(column)]
                )

    def _speaks_of_another_unit(self, clause: str) -> bool:
        columns = self.numeric.items()
        for column, dimension in columns:
            is_named = self.headers.mentions(clause, column.field or "")
            if is_named and names_another_unit(clause, column.unit, dimension, self.language):
                return True
        if currency := currency_in(clause):
            return any(dimension in MONEY and column.unit.currency != currency for column, dimension in columns)
        if not _SIGN_OF_A_UNIT.search(clause):
            return False
        for column, dimension in columns:
            with contextlib.suppress(ValueError):
                if column.unit.factor == unit_among_words(clause, dimension, self.language).factor != 1:
                    return False
        return True
