"""A result on a terminal, with the answer on the first line."""

import io
import itertools
import textwrap
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console, JustifyMethod
from rich.padding import Padding
from rich.table import Table
from rich.text import Text as Styled

from relnorm.reports.account import account_sheets, by_file, cells_sentence
from relnorm.reports.document import Document
from relnorm.reports.first_page import FirstPage
from relnorm.reports.layout import ON_THE_FIRST_PAGE, Bullets, Figures, Heading, Part, Text, first_page_parts, tables_of
from relnorm.reports.sheets import INDENT_WIDTH, Sheet, Typesetter
from relnorm.text import Language, printable

ROWS_SHOWN = 60
PIPED_WIDTH = 80
_ROWS_SHOWN_OF = {"calendar": 12, "sources": 8, "skipped": 30}
_LEAST_WIDTH = 20


def show(document: Document, console: Console, in_full: bool = False) -> None:
    """The report's first page, with the answer first. A study's tables are its answer."""
    page, say, is_study = FirstPage(document), document.language.say, document.answer.command.is_study
    question, answer, *parts = first_page_parts(page, [])
    tables: list[Part] = [*tables_of(document)] if in_full or is_study else []
    if tables:  # the first page's table is the beginning of one of these
        parts = [part for part in parts if not isinstance(part, Sheet) or part.key in ON_THE_FIRST_PAGE]
    later = [Figures(document.pairs([*page.later_figures, *document.proof]))] if tables else []
    for part in [answer, question, *(tables + parts if is_study else parts + tables), *later]:
        match part:
            case Text(text, "answer" | "question" as role):
                _paragraph(text, console, style="bold" if role == "answer" else "")
            case Text(text):
                _lines([text], console)
            case Heading(text):
                console.print()
                _paragraph(text, console, style="bold")
            case Sheet():
                _table(document, part, console, titled=bool(part.title) and not (is_study and part is tables[0]))
            case Figures(pairs):
                _lines([f"{label}: {value}" for label, value in pairs], console)
            case Bullets(texts, are_warnings=False):
                for text in texts:
                    _paragraph(f"- {text}", console, indent="  ")
    more = [text for text in document.assumptions if text not in page.assumed] if tables else [say("more_tables")]
    if carried := [column.label for column in document.carried.columns]:
        more.insert(0, say("columns_carried", names=carried))
    _lines(more, console)


def show_check(found: dict[str, Any], language: Language, console: Console) -> None:
    """From what `check --json` prints."""
    verdict = "check_failed" if found["errors"] else "check_doubtful" if found["warnings"] else "check_passed"
    headline = f"{language.say(verdict, count=len(found['warnings']))} {cells_sentence(found['reading'], language)}"
    show_sheets(headline, by_file(account_sheets(found["reading"], language)), Typesetter(language), console)
    _lines([f"{language.say('assumed')}: {text}" for text in found["assumptions"]], console)


def show_sheets(headline: str, sheets: Iterable[Sheet], typesetter: Typesetter, console: Console) -> None:
    """A sentence, and tables under their titles."""
    _paragraph(headline, console, style="bold")
    for sheet in sheets:
        _table(typesetter, sheet, console, titled=True)


def _lines(lines: list[str], console: Console) -> None:
    if lines:
        console.print()
    for line in lines:
        _paragraph(line, console, indent="  ")


def _paragraph(text: str, console: Console, style: str = "", indent: str = "") -> None:
    """Wrapped between words only, so that no tag such as "P-101" is broken."""
    width = max(console.width, _LEAST_WIDTH)
    for line in textwrap.wrap(printable(text), width, subsequent_indent=indent, break_on_hyphens=False):
        console.print(Styled(line, style=style), soft_wrap=True)


def _table(document: Typesetter, sheet: Sheet, console: Console, titled: bool) -> None:
    sheet = document.shortened(sheet, _ROWS_SHOWN_OF.get(sheet.key, ROWS_SHOWN))
    for number, block in enumerate(document.blocks(sheet, console.width)):
        console.print()
        if titled and not number:
            console.print(Styled(sheet.title, style="bold"))
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column, cells in block:
            width = max(itertools.chain(map(len, cells), map(len, column.label.split()), [1]))
            heading = "\n".join(textwrap.wrap(column.label, width, break_long_words=False, break_on_hyphens=False))
            side: JustifyMethod = "right" if column.numeric else "left"
            table.add_column(Styled(heading), justify=side, no_wrap=column.numeric, overflow="fold")
        for row in range(len(sheet)):
            table.add_row(*(_cell(cells[row], sheet.indent(column, row)) for column, cells in block))
        console.print(table)
    _paragraph(sheet.footnote, console, style="dim")


def _cell(text: str, indent: int) -> Styled | Padding:
    return Padding.indent(Styled(text), INDENT_WIDTH * indent) if indent else Styled(text)


def as_text(document: Document) -> str:
    stream = io.StringIO()
    show(document, Console(file=stream, width=PIPED_WIDTH, color_system=None, force_jupyter=False), in_full=True)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())
