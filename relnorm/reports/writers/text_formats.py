"""JSON, CSV, Markdown and iCalendar."""

import csv
import datetime
import hashlib
import io
import json
import re
from typing import Any

from relnorm.reports.document import Document
from relnorm.reports.sheets import Column, Sheet, printable
from relnorm.reports.writers.editable import editable_sheet
from relnorm_formulations.errors import CaseError

MARKDOWN_ROWS = 5_000
_CELLS_INDENTED = 20_000
"""Longer JSON is not indented, as the encoder that indents is many times slower."""


def as_json(document: Document, ascii_only: bool = False) -> bytes:
    return json_text(document.result._as_dict(document.language), ascii_only)


def json_text(content: dict[str, Any], ascii_only: bool) -> bytes:
    rows = content.get("rows") or content["reading"]["derived"] or [{}]
    indent = 1 if len(rows) * len(rows[0]) <= _CELLS_INDENTED else None
    return (json.dumps(content, ensure_ascii=ascii_only, allow_nan=False, indent=indent) + "\n").encode(
        errors="replace"
    )


def as_csv(document: Document) -> bytes:
    """In English: keys as headers, commas and points. In Ukrainian: labels, semicolons and decimal commas."""
    english, stream = document.language.code == "en", io.StringIO()

    def cell(value: Any, column: Column) -> str:
        if isinstance(value, list):
            return _guarded("; ".join(cell(each, column) for each in value))
        if isinstance(value, float):
            text = repr(value).removesuffix(".0")
            return (
                text if english else re.sub(r"^[1-9]\d{0,2},\d{3}$", r"\g<0>0", text.replace(".", ","))
            )  # 1,234 could be a thousand
        if isinstance(value, str):
            return _guarded(document.language.word(value) if column.form == "word" and not english else value)
        return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    sheet, writer = editable_sheet(document), csv.writer(stream, delimiter="," if english else ";")
    columns = [*sheet.columns, *_chosen_settings(document, len(sheet))]
    writer.writerow(_guarded(column.key if english else column.label) for column in columns)
    writer.writerows(zip(*([cell(value, column) for value in column.values] for column in columns), strict=True))
    return stream.getvalue().encode("utf-8-sig", errors="replace")


def _chosen_settings(document: Document, rows: int) -> list[Column]:
    """The settings that are part of the design, each as a column, since a CSV file has no other place for them."""
    problem = document.result.problem
    keys = problem.given(*problem.open_settings()) if document.is_design else []
    return [Column(key, document.language.label(key), "exact", [getattr(problem, key)] * rows) for key in keys]


def _guarded(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + text if re.match(r"'*\s*[-=+@]", text) else text


def _escaped(text: str) -> str:
    return (
        re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", printable(text))
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
    )


def as_markdown(document: Document) -> bytes:
    say, pairs = document.language.say, document.pairs

    def listed(lines: list[tuple[str, str]]) -> str:
        return "\n".join(f"- {_escaped(label)}: {_escaped(value)}" for label, value in lines)

    def table(sheet: Sheet) -> str:
        sheet = document.shortened(sheet, MARKDOWN_ROWS)
        cells = [
            [_escaped(c.label), "--:" if c.numeric else "---", *(_escaped(document.show(v, c.form)) for v in c.values)]
            for c in sheet.columns
        ]
        lines = "\n".join(f"| {' | '.join(line)} |" for line in zip(*cells, strict=True))
        return f"### {_escaped(sheet.title)}\n\n{lines}\n\n{sheet.footnote}".strip()

    parts = [f"# {_escaped(document.title)}", f"**{_escaped(document.headline)}**", listed(pairs(document.facts))]
    parts += [listed([(say("warning"), warning) for warning in document.warnings])]
    parts += [f"## {say('heading_decisions')}", *map(table, [document.main, *document.extras])]
    parts += [
        f"## {say('heading_inputs')}",
        listed(pairs(document.settings(document.problem))),
        *map(table, [*document.inputs(document.problem), *document.carried_by_name]),
    ]
    if document.reading or document.assumptions:
        parts += [f"## {say('heading_reading')}", document.cells_read]
        parts += [
            listed([(say("assumed"), text) for text in document.assumptions]),
            *map(table, document.reading_by_file),
        ]
    parts += [
        f"## {say('heading_method')}",
        *(text + f"\n\n```text\n{formula}\n```" * bool(formula) for text, formula in document.methods),
    ]
    parts += [f"## {say('heading_proof')}", say("checked_again"), listed(pairs(document.proof + document.provenance))]
    return ("\n\n".join(filter(None, parts)) + "\n").encode()


def as_calendar(document: Document) -> bytes:
    """Times float: they are local wherever the calendar is opened."""
    from icalendar import Calendar, Event

    if "calendar" not in document.result._tables:
        raise CaseError("an .ics file needs a calendar: solve or evaluate an inspection case that has a start_date")
    calendar, stamp = Calendar(prodid="-//relnorm//EN", version="2.0"), datetime.datetime.now(datetime.UTC)
    for number, job in enumerate(document.result.tables["calendar"]):
        event = Event()
        event.add(
            "uid", hashlib.sha256(f"{document.result._inputs_hash} {number}".encode()).hexdigest()[:32] + "@relnorm"
        )
        event.add("dtstamp", stamp)
        event.add("dtstart", job["start"])
        event.add("duration", datetime.timedelta(minutes=max(round(job["duration"] * 60), 1)))
        event.add("summary", f"{document.language.word(job['event'])}: {printable(job['name'])}")
        calendar.add_component(event)
    return calendar.to_ical()
