"""CSV and its kin: text with a comma, a semicolon, a tab or a bar between the cells."""

import csv
import io
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from relnorm.reading.files.grid import Cell, Grid
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Place

HeaderScore = Callable[[list[Cell]], int]
"""Counts the cells of a row that are known headers."""

_ROWS_SAMPLED, _CHARACTERS_SAMPLED = 50, 100_000
"""The start of a file, by which its delimiter is chosen."""
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(text: str, path: Path, score: HeaderScore) -> Grid:
    declared = _DECLARED.match(text)
    delimiter = declared[1] if declared else max(",;\t|", key=lambda each: _fit(text, each, score))
    return split_at(delimiter, text, path)


def split_at(delimiter: str, text: str, path: Path) -> Grid:
    # The strict pass notices a quote left open, which would swallow rows. It also trips on a harmless "6" pipe.
    rows, lines = _rows(text, path, delimiter, strict=True) or _rows(text, path, delimiter, strict=False) or ([], [])
    if _DECLARED.match(text):
        rows[0] = []
    return Grid(path, rows, lines=lines, delimiter=delimiter)


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(text: str, delimiter: str, score: HeaderScore) -> tuple[int, int, int]:
    """How well a delimiter suits the text: by the headers that it shows, and then by rows of one length."""
    top = list(itertools.islice(_reader(text[:_CHARACTERS_SAMPLED], delimiter), _ROWS_SAMPLED))
    header: list[str] = max(top, key=lambda row: (score(row), len(row) > 1), default=[])
    # Decimal commas also give rows of one length, so a tie goes to any other delimiter.
    return score(header), sum(len(row) == len(header) > 1 for row in top), delimiter != "," and len(header) > 1


def _rows(text: str, path: Path, delimiter: str, strict: bool) -> tuple[list[list[Cell]], list[int]] | None:
    reader = _reader(text, delimiter, strict)
    rows: list[list[Cell]] = []
    lines: list[int] = []
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num)
    except csv.Error as error:
        line = lines[-1] + 1 if lines else 1
        if "expected after" in str(error) and reader.line_num <= line:
            return None
        message = Message("has a quote that is never closed, or a huge cell: mend that line")
        raise refuse(Place(str(path), line=line), message) from None
    return rows, lines
