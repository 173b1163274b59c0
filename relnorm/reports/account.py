"""How the files were read, as tables for `check` and for the reports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from relnorm.reports.sheets import Column, Sheet
from relnorm.text import Language, printable
from relnorm_formulations.arrays import positions

Entry = dict[str, Any]
Reading = dict[str, list[Entry]]
"""The summary of a reading, as JSON holds it."""
_SHEETS_NAMED = 4
_SOURCE_LENGTH_MAX, _SOURCE_LENGTH_ON_A_PAGE = 2_000, 90


def account_sheets(reading: Reading, language: Language) -> list[Sheet]:
    """From the summary of a reading: its columns, what was skipped, and the sources of derived figures."""
    sources = [
        {"name": each["name"], "field": ", ".join(each["fields"]), "how": each["how"], "source": _cut(each["source"])}
        for each in reading["derived"]
    ]
    columns, skipped = _columns(reading["tables"], language), _skipped(reading, language)
    tables = {"columns_read": columns, "skipped": skipped, "sources": sources}
    return [_sheet(key, entries, language) for key, entries in tables.items() if entries]


def _cut(lines: str, most: int = _SOURCE_LENGTH_MAX) -> str:
    """Thousands of line numbers are of no use on a page. JSON has them all."""
    return lines if len(lines) <= most else lines[:most].rpartition(",")[0] + ", …"


def by_file(sheets: list[Sheet]) -> Iterator[Sheet]:
    """For a page: the columns of each file under its name, which then need not stand on every row."""
    for sheet in sheets:
        if sheet.key == "sources":
            *others, lines = sheet.columns
            short = [_cut(text, _SOURCE_LENGTH_ON_A_PAGE) for text in lines.values]
            sheet = replace(sheet, columns=[*others, replace(lines, values=short)])
        if sheet.key != "columns_read":
            yield sheet
            continue
        files, *columns = sheet.columns
        for file, rows in positions(files.values).items():
            yield Sheet(sheet.key, printable(file), columns).take(rows)


def _sheet(key: str, entries: list[Entry], language: Language) -> Sheet:
    columns = []
    for name in entries[0]:
        form = "count" if name == "cells" else "text"
        columns.append(Column(name, language.say(f"account_{name}"), form, [each[name] for each in entries]))
    return Sheet(key, language.name(key), columns)


def _place(file: str, sheets: list[str | None], language: Language) -> str:
    names = [sheet for sheet in dict.fromkeys(sheets) if sheet]
    more = f" {language.say('and_more', count=len(names) - _SHEETS_NAMED)}" if len(names) > _SHEETS_NAMED else ""
    return f"{file}: {', '.join(names[:_SHEETS_NAMED])}{more}" if names else file


def _columns(sections: list[Entry], language: Language) -> list[Entry]:
    """A column that is the same on many sheets of a file stands once. Those that are read come first."""
    alike: dict[tuple[object, ...], list[tuple[Entry, Entry]]] = {}
    sheets: dict[tuple[str, str], list[str | None]] = {}
    for section in sections:
        if section["table"] == "settings":
            continue
        sheets.setdefault((section["table"], section["file"]), []).append(section["sheet"])
        for column in section["columns"]:
            key = (section["table"], section["file"], *(value for name, value in column.items() if name != "cells"))
            alike.setdefault(key, []).append((section, column))
    entries = []
    for own in sorted(alike.values(), key=lambda own: own[0][1]["use"] != "used"):
        section, column = own[0]
        if column["use"] == "used":
            read_as = language.say("unit_of", field=column["field"]) if column["gives_unit"] else column["field"]
        else:
            read_as = language.say(f"use_{column['use']}", reason=column["reason"])
        entries.append(
            {
                "file": _place(section["file"], sheets[section["table"], section["file"]], language),
                "column": column["column"],
                "header": column["header"],
                "read_as": read_as,
                "unit": column["unit"] or "",
                "cells": sum(each["cells"] for _, each in own),
            }
        )
    return entries


def _skipped(reading: Reading, language: Language) -> list[Entry]:
    rows = [
        {"file": _place(section["file"], [section["sheet"]], language)} | skipped | {"lines": _cut(skipped["lines"])}
        for section in reading["tables"]
        for skipped in section["skipped"]
    ]
    sheets = [
        {"file": _place(each["file"], [each["sheet"]], language), "lines": language.say("whole_sheet")}
        | {"reason": each["reason"], "cells": each["cells"]}
        for each in reading["skipped_sheets"]
    ]
    return rows + sheets


def cells_sentence(reading: Reading, language: Language) -> str:
    counts = {use: sum(each["cells"][use] for each in reading["tables"]) for use in ("used", "carried", "skipped")}
    counts["skipped"] += sum(each["cells"] for each in reading["skipped_sheets"])
    return language.say("cells_accounted", total=sum(counts.values()), **counts) if reading["tables"] else ""
