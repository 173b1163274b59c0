"""A table that relnorm wrote as a result, read again. Its computed columns are not inputs, so none may be edited."""

import functools
import math
import re
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from relnorm.reading.account import Account, Column, Reason, Section, Use
from relnorm.reading.files.grid import Cell
from relnorm.reading.notation.cells import Numbers
from relnorm.reading.notation.spellings import Sureness
from relnorm.reading.notation.words import normal
from relnorm.text import LANGUAGES, UNITS, Language, catalogue, format_of
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message

RESULT_PREFIX, UNREAD_PREFIX = "result_", "unread_"
_SETTING_IN_COLUMN = "interval"
"""Part of a design for lights, which a CSV result holds in a column."""
_DIGEST_LENGTH = 5
_CENT = 0.006
"""Sums that are shown to two places may differ by this much."""


def sealed(title: str, values: Iterable[Any]) -> tuple[list[Any], list[str]]:
    """A computed column's numbers with the 15 digits that every spreadsheet keeps, and a short digest of each.

    A hidden column holds the digests of its row, so that an edit shows.
    """
    of_title, kept = zlib.crc32(f"{title} ".encode()), list(values)
    digests = [""] * len(kept)
    for row, value in enumerate(kept):
        if (is_float := type(value) is float) or type(value) is int:
            digits = b"%.15g" % value
            digests[row] = zlib.crc32(digits, of_title).to_bytes(4).hex()[:_DIGEST_LENGTH]
            if is_float:
                kept[row] = float(digits)
    return kept, digests


@functools.cache
def _keys_by_label() -> dict[str, str]:
    """The glossary's figures, by each header that a result may give them."""
    keys = [key for key in catalogue("glossary") if format_of(key) not in ("text", "table")]
    return {normal(text): key for key in keys for text in (key, *(Language(code).label(key) for code in LANGUAGES))}


@functools.cache
def _keys_by_name() -> dict[str, str]:
    """The figures whose headers end in the user's own unit or currency."""
    keys = [key for key in catalogue("glossary") if format_of(key) in (*UNITS, "money")]
    return {normal(Language(code).name(key)): key for key in keys for code in LANGUAGES}


def _key_of(title: str) -> str | None:
    """The figure that a header of a result stands over."""
    text = normal(title)
    names = [text, *(text[: mark.start()] for mark in reversed(list(re.finditer(r", | \(", text))))]
    return _keys_by_label().get(text) or next(filter(None, map(_keys_by_name().get, names)), None)


def is_result_label(title: str) -> bool:
    return bool(title and _key_of(title))


@functools.cache
def _marks(key: str) -> tuple[str, ...]:
    """What a label or a message that marks a header is in each language."""
    if key in catalogue("glossary"):
        return key, *(Language(code).label(key).casefold() for code in LANGUAGES)
    return tuple(Language(code).say(key, label="") for code in LANGUAGES)


def _without_mark(title: str, prefix: str, message: str) -> str | None:
    return next((title.removeprefix(mark) for mark in (prefix, *_marks(message)) if title.startswith(mark)), None)


def _is_seal(column: Column) -> bool:
    return column.title in _marks("seal")


def sort_result_columns(section: Section) -> None:
    """Set aside the columns that an earlier result computed, or only carried."""
    marked = [c for c in section.columns if is_result_label(_without_mark(c.title, RESULT_PREFIX, "result_of") or "")]
    section.is_result = bool(marked) or any(
        _is_seal(column) or column.title.casefold() in _marks("risk_share") for column in section.columns
    )
    if not section.is_result:
        return
    for column in section.columns:
        key = _keys_by_label().get(normal(column.title))
        if (title := _without_mark(column.title, UNREAD_PREFIX, "unread_column")) and not column.match:
            column.texts = [title]
            column.leave(Reason.LEFT_OUT)
        elif (column.match and column.match.sureness <= Sureness.LABEL) or key == _SETTING_IN_COLUMN:
            continue
        elif column in marked or _is_seal(column) or is_result_label(column.title):
            column.match = None
            column.leave(Reason.EARLIER_RESULT, Use.SKIPPED)


def check_edits(section: Section, cells: Sequence[Sequence[Cell]], account: Account) -> None:
    """Refuse an edit that would not count."""
    computed = [column for column in section.columns if column.reason == Reason.EARLIER_RESULT]
    if (seal := next(filter(_is_seal, computed), None)) is None:
        _check_price(section, cells, account)
        return
    for column in computed:
        own = cells[column.index]
        if float not in map(type, own):
            continue  # text, as in a file saved as CSV, has lost digits, and cannot be checked
        _, found = sealed(column.title, own)
        for row, value, digest, digests in zip(section.rows, own, found, cells[seal.index], strict=True):
            if digests and value != "" and (type(value) is not float or digest not in str(digests)):
                message = Message(
                    '"{value}" is computed, so this edit would not count: undo it, and edit an input',
                    value=column.title,
                )
                place = section.grid.where(row, column.index)
                raise refuse(place, "{message} (their headers are blue)", message=message)


def _check_price(section: Section, cells: Sequence[Sequence[Cell]], account: Account) -> None:
    """An unsealed kit may show the price paid beside the unit cost. The line's cost tells which one was edited."""
    columns = {_key_of(column.title): column for column in section.columns}
    keys = ("price", "unit_cost", "quantity", "cost")
    if not all(key in columns for key in keys) or columns["price"].use == Use.USED:
        return
    numbers = Numbers("money", decimal=section.grid.usual_decimal)
    for row, *line in zip(section.rows, *(cells[columns[key].index] for key in keys), strict=True):
        price, unit_cost, quantity, cost = (v if type(v := numbers.read(cell)) is float else math.nan for cell in line)
        if not abs(price - unit_cost) > _CENT or (quantity and abs(cost / quantity - price) <= _CENT):
            continue
        shown, live = columns["price"].title, columns["unit_cost"].title
        if quantity and abs(cost / quantity - unit_cost) <= _CENT:
            message = Message(
                '"{value}" is computed, so this edit would not count: make it in "{live}"', value=shown, live=live
            )
            raise refuse(section.grid.where(row, columns["price"].index), message)
        account.warn("rival_column", field="unit_cost", read=live, unread=shown)
