"""A result on a terminal: the answer on the first line, then its tables."""

import io
import itertools
import textwrap
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from relnorm.reports.account import account_sheets, by_file, cells_sentence
from relnorm.reports.document import Document
from relnorm.reports.sheets import INDENT_WIDTH, Sheet, Typesetter
from relnorm.text import Language, printable

ROWS_SHOWN = 60
PIPED_WIDTH = 120
_ROWS_SHOWN_OF = {"calendar": 12, "sources": 8, "skipped": 30}


def show(document: Document, console: Console) -> None:
    console.print(Text(document.headline, style="bold"), soft_wrap=True)
    _table(document, document.shown_main, console, titled=False)
    _lines([f"{label}: {value}" for label, value in document.pairs(document.facts + document.proof)], console)
    for sheet in document.shown_extras:
        _table(document, sheet, console, titled=True)
    say = document.language.say
    notes = [f"{say('assumed')}: {text}" for text in document.assumptions]
    if carried := [column.label for column in document.carried.columns]:
        notes.append(say("columns_carried", names=carried))
    _lines(notes, console)


def show_check(found: dict[str, Any], language: Language, console: Console) -> None:
    """From what `check --json` prints."""
    if found["errors"]:
        verdict = "check_failed"
    elif found["warnings"]:
        verdict = "check_doubtful"
    else:
        verdict = "check_passed"
    headline = f"{language.say(verdict, count=len(found['warnings']))} {cells_sentence(found['reading'], language)}"
    console.print(Text(headline.strip(), style="bold"), soft_wrap=True)
    for sheet in by_file(account_sheets(found["reading"], language)):
        _table(Typesetter(language), sheet, console, titled=True)
    _lines([f"{language.say('assumed')}: {text}" for text in found["assumptions"]], console)


def show_sheets(headline: str, sheets: list[Sheet], typesetter: Typesetter, console: Console) -> None:
    """A sentence, and tables under their titles."""
    console.print(Text(headline, style="bold"), soft_wrap=True)
    for sheet in sheets:
        _table(typesetter, sheet, console, titled=True)


def _lines(lines: list[str], console: Console) -> None:
    if lines:
        console.print()
    for line in lines:
        console.print(Text(printable(line)), soft_wrap=True)


def _table(document: Typesetter, sheet: Sheet, console: Console, titled: bool) -> None:
    sheet = document.shortened(sheet, _ROWS_SHOWN_OF.get(sheet.key, ROWS_SHOWN))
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
        for row in range(len(sheet)):
            table.add_row(*(_cell(cells[row], sheet.indent(column, row)) for column, cells in block))
        console.print(table)
    if sheet.footnote:
        console.print(Text(sheet.footnote, style="dim"), soft_wrap=True)


def _cell(text: str, indent: int) -> Text | Padding:
    return Padding.indent(Text(text), INDENT_WIDTH * indent) if indent else Text(text)


def as_text(document: Document) -> str:
    stream = io.StringIO()
    show(document, Console(file=stream, width=PIPED_WIDTH, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())
