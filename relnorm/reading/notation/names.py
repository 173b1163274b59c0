"""When two names in different files, or on different lines, are one name. From the strictest rule to the loosest."""

import re

from relnorm.reading.files.grid import Value
from relnorm.reading.notation.cells import BLANKS, text_of

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0)?")


def comparable(name: object) -> object:
    """Names that differ only in letter case or spacing are one name."""
    return " ".join(name.casefold().split()) if type(name) is str else name


def without_zeros(name: object) -> str:
    """As `comparable`. A spreadsheet also drops the zeros before a number, so the store "01" is the store 1."""
    text = text_of(name).casefold()
    return (text.lstrip("0") or "0") if text.isdigit() else text


def key_of(name: object) -> str:
    """As `without_zeros`, for the exports of a plant, in which 12 may also be "12.0" and a blank may be a dash."""
    text = text_of(name).casefold()
    return "" if text in BLANKS else number[1] if (number := _WHOLE_NUMBER.fullmatch(text)) else text


def keys_in(cells: list[Value]) -> list[str]:
    keys = {cell: key_of(cell) for cell in set(cells)}
    return [keys[cell] for cell in cells]


def letters_and_digits(name: object) -> str:
    """Two names that differ only beyond these are probably one."""
    return "".join(filter(str.isalnum, text_of(name).casefold())).lstrip("0")
