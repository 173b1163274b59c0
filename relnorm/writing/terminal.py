"""A result on a terminal: the answer on the first line, then its tables."""

import io
import itertools
import textwrap

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from relnorm.result import Result
from relnorm.text import Language
from relnorm.writing.document import Document, Sheet

ROWS_SHOWN = 60
PIPED_WIDTH = 120


def show(document: Document, console: Console) -> None:
    console.print(Text(document.headline, style="bold"), soft_wrap=True)
    _table(document, document.shortened(document.main, ROWS_SHOWN), console, titled=False)
    pairs = document.pairs(document.facts + document.proof)
    if pairs:
        console.print()
    for label, value in pairs:
        console.print(Text(f"{label}: {value}"), soft_wrap=True)
    for sheet in document.extras:
        _table(document, document.shortened(sheet, ROWS_SHOWN if sheet.key != "calendar" else 12), console, titled=True)


def _table(document: Document, sheet: Sheet, console: Console, titled: bool) -> None:
    for number, block in enumerate(document.blocks(sheet, console.width)):
        console.print()
        if titled and not number:
            console.print(Text(sheet.title, style="bold"))
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column, cells in block:
            width = max(itertools.chain(map(len, cells), map(len, column.label.split()), [1]))
            heading = "\n".join(textwrap.wrap(column.label, width, break_long_words=False, break_on_hyphens=False))
            table.add_column(
                Text(heading), justify="right" if column.numeric else "left", no_wrap=column.numeric, overflow="fold"
            )
        for line in zip(*(cells for _, cells in block), strict=True):
            table.add_row(*map(Text, line))
        console.print(table)
    if sheet.footnote:
        console.print(Text(sheet.footnote, style="dim"), soft_wrap=True)


def as_text(result: Result, language: Language) -> str:
    stream = io.StringIO()
    show(Document(result, language), Console(file=stream, width=PIPED_WIDTH, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())
