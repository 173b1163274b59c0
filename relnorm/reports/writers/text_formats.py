"""JSON, CSV and Markdown."""

import csv
import html
import io
import json
import re
from contextlib import suppress
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from relnorm.reports.document import Document
from relnorm.reports.layout import Bullets, Figures, Heading, Part, Text, report_parts
from relnorm.reports.sheets import Column, Sheet, Typesetter
from relnorm.reports.writers.editable import editable_sheet
from relnorm.text import Language, printable
from relnorm_formulations.schema.name_lists import quoted

MARKDOWN_ROWS = 5_000
_CELLS_INDENTED = 20_000
"""Longer JSON is not indented, and is written by pydantic's encoder, which is several times as fast as Python's."""
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def as_json(document: Document) -> bytes:
    return json_text(document.as_dict(), ascii_only=False)


def json_text(content: dict[str, Any], ascii_only: bool) -> bytes:
    tables = [content.get("rows"), content.get("reading", {}).get("derived"), *content.get("tables", {}).values()]
    is_long = sum(len(rows) * len(rows[0]) for rows in tables if rows) > _CELLS_INDENTED
    if is_long and not ascii_only:
        with suppress(PydanticSerializationError):  # it refuses text that is not Unicode, as a file's name may be
            return to_json(content, inf_nan_mode="null") + b"\n"
    text = json.dumps(content, ensure_ascii=ascii_only, allow_nan=False, indent=None if is_long else 1)
    return f"{text}\n".encode(errors="replace")


def as_csv(document: Document) -> bytes:
    """In English: keys as headers, commas and points. In Ukrainian: labels, semicolons and decimal commas."""
    english, stream = document.language.code == "en", io.StringIO()
    sheet, writer = editable_sheet(document), csv.writer(stream, delimiter="," if english else ";")
    columns = [*sheet.columns, *_chosen_settings(document, len(sheet))]
    writer.writerow(_guarded(column.key if english else column.label) for column in columns)
    cells = [[_csv_cell(value, column, document.language) for value in column.values] for column in columns]
    writer.writerows(zip(*cells, strict=True))
    return stream.getvalue().encode("utf-8-sig", errors="replace")


def _csv_cell(value: object, column: Column, language: Language) -> str:
    english = language.code == "en"
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text if english else _with_decimal_comma(text)
    if isinstance(value, str):
        return _guarded(language.word(value) if column.form == "word" and not english else value)
    if isinstance(value, list):
        items = (quoted(each, ";|") if isinstance(each, str) else each for each in value)
        return _guarded("; ".join(_csv_cell(each, column, language) for each in items))
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


def _with_decimal_comma(number: str) -> str:
    """1,234 could be read as more than a thousand, so it is written 1,2340."""
    text = number.replace(".", ",")
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _chosen_settings(document: Document, rows: int) -> list[Column]:
    """The settings that are part of the design, each as a column, since a CSV file has no other place for them."""
    problem = document.answer.designed_settings
    keys = problem.given(*problem.open_settings()) if document.answer.is_design else []
    return [Column(key, document.language.label(key), "exact", [getattr(problem, key)] * rows) for key in keys]


def _guarded(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + text if re.match(r"'*\s*[-=+@]", text) else text


def _escaped(text: str) -> str:
    return html.escape(re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", printable(text)), quote=False)


def _markdown_table(document: Typesetter, sheet: Sheet) -> str:
    sheet = document.shortened(sheet, MARKDOWN_ROWS)

    def texts(column: Column) -> list[str]:
        shown = map(_escaped, document.cells(column))
        return ["&emsp;" * sheet.indent(column, row) + text for row, text in enumerate(shown)]

    cells = [[_escaped(column.label), "--:" if column.numeric else "---", *texts(column)] for column in sheet.columns]
    lines = "\n".join(f"| {' | '.join(line)} |" for line in zip(*cells, strict=True))
    title = f"### {_escaped(sheet.title)}" if sheet.title else ""
    return f"{title}\n\n{lines}\n\n{sheet.footnote}".strip()


def _markdown_list(lines: list[tuple[str, str]]) -> str:
    return "\n".join(f"- {_escaped(label)}: {_escaped(value)}" for label, value in lines)


def as_markdown(document: Document) -> bytes:
    return markdown_text(document.title, report_parts(document, []), document)


def markdown_text(title: str, parts: list[Part], document: Typesetter) -> bytes:
    """It has no pictures, and no place to sign."""
    blocks = [_markdown_of(part, document) for part in (Heading(title, level=0), *parts)]
    return ("\n\n".join(filter(None, blocks)) + "\n").encode()


def _markdown_of(part: Part, document: Typesetter) -> str:
    match part:
        case Heading(text, level):
            return f"{'#' * (level + 1)} {_escaped(text)}"
        case Text(text, "formula"):
            return f"```text\n{text}\n```"
        case Text(text, role):
            return f"**{_escaped(text)}**" if role in ("answer", "total") else _escaped(text)
        case Bullets(texts, are_warnings=True):
            return _markdown_list([(document.language.say("warning"), text) for text in texts])
        case Bullets(texts):
            return "\n".join(f"- {_escaped(text)}" for text in texts)
        case Figures(pairs):
            return _markdown_list(pairs)
        case Sheet():
            return _markdown_table(document, part)
    return ""
