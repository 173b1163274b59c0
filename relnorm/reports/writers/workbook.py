"""Workbooks: a result, which is also a whole case that `evaluate` can read, and the template of a case."""

import datetime
import io
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import xlsxwriter

from relnorm.reading.earlier_results import RESULT_PREFIX, seal_of
from relnorm.reading.files.grid import letters
from relnorm.reading.sheets import SHEET_NAME_MAX
from relnorm.reports.document import Document
from relnorm.reports.sheets import Column, Role, Sheet
from relnorm.reports.writers.cell_formats import exact_format, safe_side
from relnorm.reports.writers.editable import editable_sheet
from relnorm.text import Language, format_of
from relnorm_formulations.errors import CaseError
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict

ROWS_MAX = 1_048_000
COLUMNS_MAX = 16_380
CELL_LENGTH_MAX = 32_767
_HEADER_COLOURS = {Role.INPUT: "#DDE6F0", Role.DECISION: "#BDD4EE", Role.COMPUTED: "#E8E8E8", Role.CARRIED: "#FFFFFF"}
_NUMBER_FORMATS = {
    "money": "#,##0.00",
    "count": "#,##0",
    "share": "0.00%",
    "rate": "0.000E+00",
    "rate_down": "0.000E+00",
    "small": "0.000E+00",
    "gap": "0.0E+00",
}


class Book:
    """Text is always written as text, so no name becomes a formula, a number or a link."""

    def __init__(self, language: Language, rounds_up: bool | None = None) -> None:
        """`rounds_up` is the safe side on which to show a chosen reliability; None shows all its digits."""
        self.stream, self.language, self.rounds_up = io.BytesIO(), language, rounds_up
        self.book = xlsxwriter.Workbook(self.stream, {"in_memory": True})
        self._styles: dict[tuple[Any, ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        if (key := tuple(properties.items())) not in self._styles:
            self._styles[key] = self.book.add_format(properties)
        return self._styles[key]

    def page(self, title: str, headings: Iterable[tuple[str, Role]] = ()) -> Any:
        page = self.book.add_worksheet(re.sub(r"[\[\]:*?/\\]", " ", title)[:SHEET_NAME_MAX])
        page.set_landscape()
        page.set_paper(9)
        page.fit_to_pages(1, 0)
        for at, (heading, role) in enumerate(headings):
            looks = {"text_wrap": True, "valign": "vcenter", "align": "center", "bg_color": _HEADER_COLOURS[role]}
            self.text(page, 0, at, heading, self.style(bold=role != Role.CARRIED, bottom=1, **looks))
            if not at:
                page.freeze_panes(1, 1)
                page.repeat_rows(0)
        return page

    def number_style(self, column: Column, **more: Any) -> Any:
        if column.form in ("probability", "requirement", "achieved"):
            nearest = min((1 - value for value in column.values if isinstance(value, float) and value < 1), default=0.1)
            return self.style(num_format="0." + "0" * min(4 - math.ceil(math.log10(nearest)), 15), **more)
        return self.style(
            num_format=_NUMBER_FORMATS.get(column.form, "#,##0.0##" if column.form.startswith("time") else "General"),
            **more,
        )

    def cell(self, page: Any, row: int, at: int, value: Any, form: str, style: Any) -> None:
        value = value[0] if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list) else value
        if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
            page.write_number(row, at, value, style)
        elif isinstance(value, datetime.date):
            page.write_datetime(
                row, at, value, self.style(num_format="yyyy-mm-dd" + " hh:mm" * isinstance(value, datetime.datetime))
            )
        elif value is not None and value != []:
            self.text(page, row, at, self.language.show(value, "word" if form == "word" else "text"))

    def text(self, page: Any, row: int, at: int, text: str, style: Any = None) -> None:
        if len(text) > CELL_LENGTH_MAX:
            where = f'cell {letters(at)}{row + 1} of the sheet "{page.name}" ("{text[:20]}…")'
            raise CaseError(
                f"{where} would have {len(text):,} characters, past Excel's limit of {CELL_LENGTH_MAX:,}: "
                "shorten that text in the input, or write CSV or JSON instead"
            )
        page.write_string(row, at, text, style)

    def table(self, sheet: Sheet, totals: Iterable[str] = ()) -> Any:
        if len(sheet) > ROWS_MAX or len(sheet.columns) > COLUMNS_MAX:
            raise CaseError(
                f'the table "{sheet.key}" has more rows or columns than a sheet can hold: write JSON instead'
            )
        page = self.page(sheet.title, ((column.label, column.role) for column in sheet.columns))
        page.set_row(0, 48)
        for at, column in enumerate(sheet.columns):
            style = self.number_style(column)
            longest = max((len(self.language.show(value, column.form)) for value in column.values[:200]), default=0)
            if column.role in (Role.INPUT, Role.DECISION):
                longest = max(
                    [longest, *(len(f"{value:,.15g}") for value in column.values[:200] if type(value) is float)]
                )
            page.set_column(
                at,
                at,
                min(max(longest + 2, 11, *(len(word) + 2 for word in column.label.split())), 45),
                self.style(num_format="@") if column.form == "text" else None,
            )
            for row, value in enumerate(column.values, 1):
                if column.role in (Role.INPUT, Role.DECISION) and type(value) in (int, float):
                    page.write_number(row, at, *self._shown_safely(value, column))
                else:
                    self.cell(page, row, at, value, column.form, style)
            if column.key in totals:
                page.write_string(len(sheet) + 1, 0, self.language.say("total"), self.style(bold=True, top=1))
                page.write_number(
                    len(sheet) + 1,
                    at,
                    math.fsum(filter(None, column.values)),
                    self.number_style(column, bold=True, top=1),
                )
        return page

    def _shown_safely(self, value: float, column: Column) -> tuple[float, Any]:
        if column.role == Role.DECISION and column.key == "reliability" and self.rounds_up is not None:
            value, code = safe_side(value, self.rounds_up)
        else:
            code = exact_format(value, is_money=format_of(column.key) == "money")
        return value, self.style(num_format=code)

    def sealed_table(self, sheet: Sheet, totals: Iterable[str]) -> None:
        """With a hidden column by which the reader can tell that a computed cell was edited."""
        columns, digests = list(sheet.columns), []
        for at, column in enumerate(columns):
            if column.role == Role.COMPUTED and column.numeric:
                # Every spreadsheet keeps 15 digits as they are.
                values = [float(f"{value:.15g}") if type(value) is float else value for value in column.values]
                columns[at] = replace(column, values=values)
                digests.append(
                    [seal_of(column.label, value) if type(value) in (int, float) else "" for value in values]
                )
        seals = ["#" + "".join(own) for own in zip(*digests, strict=True)]
        page = self.table(replace(sheet, columns=columns), totals)
        if seals:
            page.write_column(0, len(columns), [self.language.say("seal"), *seals])
            page.set_column(len(columns), len(columns), None, None, {"hidden": True})

    def settings(self, columns: list[Column], problem: Problem) -> None:
        say, fields = self.language.say, type(problem).model_fields
        page = self.page(
            say("heading_settings"),
            [(say(f"heading_{word}"), Role.INPUT) for word in ("setting", "value", "unit", "note")],
        )
        for at, width in enumerate((24, 26, 9, 100)):
            page.set_column(at, at, width, self.style(align="left"))
        for row, column in enumerate(columns, 1):
            described = fields[column.key].description if column.key in fields and self.language.code == "en" else None
            page.write_string(row, 0, column.key)
            self.cell(page, row, 1, column.values[0], "text", None)
            page.write_string(row, 2, Language().unit(column.key))
            page.write_string(row, 3, described or column.label)

    def close(self) -> bytes:
        self.book.close()
        return self.stream.getvalue()


def _rounds_up(problem: Problem) -> bool | None:
    """A target needs a reliability shown no lower than it is, and a budget no higher. Both together leave no room."""
    if getattr(problem, "budget", None) is None:
        return True
    return None if problem.given("critical_target", "analogue_probability") else False


def as_workbook(document: Document) -> bytes:
    result, main = document.result, editable_sheet(document)
    book = Book(document.language, _rounds_up(document.problem))
    if document.is_design:
        keys, found = (
            [column.key for column in main.columns],
            result._columns.keys() & {"quantity", "cost", "mass", "volume"},
        )
        book.sealed_table(main, [RESULT_PREFIX + key if RESULT_PREFIX + key in keys else key for key in found])
    else:
        book.table(main)
    page = book.page(document.language.say("heading_result" if result._is_design else "heading_proof"))
    page.set_column(0, 0, 44)
    page.set_column(1, 1, 70, book.style(align="left"))
    book.text(page, 0, 0, document.title, book.style(bold=True, font_size=14))
    page.write_string(1, 0, document.headline, book.style(bold=True))
    figures = [
        Column(key, document.label(key), document.form(key), [getattr(result, key)])
        for key in ("status", "cost", "achieved")
    ]
    warnings = [Column("", document.language.say("warning"), "text", [text]) for text in document.warnings]
    warnings += [Column("", document.language.say("assumed"), "text", [text]) for text in document.assumptions]
    for row, column in enumerate([*figures, *document.facts, *document.proof, *document.provenance, *warnings], 3):
        page.write_string(row, 0, column.label)
        book.cell(page, row, 1, column.values[0], column.form, book.number_style(column, align="left"))
    inputs = document.inputs(result.problem)[result._is_design :]
    for sheet in document.extras:
        fields = result.problem.tables()[sheet.key].model_fields if sheet.key in result.problem.design_tables else ()
        book.table(
            replace(sheet, columns=[replace(c, role=Role.DECISION) if c.key in fields else c for c in sheet.columns])
        )
    for sheet in inputs:
        if sheet.key not in result._tables:
            book.table(sheet)
    book.settings(document.settings(result.problem), result.problem)
    for sheet in document.reading:
        book.table(document.shortened(sheet, ROWS_MAX))
    return book.close()


def template(problem: Problem, language: Language) -> bytes:
    """A starter case with every setting, table and column that its kind has, and a note on each."""
    book, given, tables = Book(language), as_dict(problem), problem.tables()
    keys = sorted(
        (key for key in type(problem).model_fields if key not in (*tables, "limits", "format")),
        key=lambda key: key not in given,
    )
    values = {"kind": problem.kind} | {key: given.get(key) for key in keys}
    values |= {f"limits.{key}": given.get("limits", {}).get(key) for key in getattr(problem, "resources", ())}
    labels = {key: ": ".join(map(language.name, key.split("."))) for key in values} | {"kind": language.say("template")}
    book.settings([Column(key, labels[key], "text", [value]) for key, value in values.items()], problem)
    for name, row in tables.items():
        rows = [as_dict(each) for each in getattr(problem, name)]
        fields = sorted(
            dict.fromkeys([*row.identity, *row.model_fields]), key=lambda field: not any(field in each for each in rows)
        )
        forms = {field: form if (form := format_of(field)) in ("text", "word") else "exact" for field in fields}
        page = book.table(
            Sheet(
                name,
                language.name(name),
                [Column(f, language.label(f), forms[f], [each.get(f) for each in rows], Role.INPUT) for f in fields],
            )
        )
        for at, field in enumerate(fields):
            page.write_comment(0, at, f"{field}: {row.model_fields[field].description}", {"x_scale": 2})
    return book.close()
