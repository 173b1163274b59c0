"""The pages, the styles and the tables of a workbook."""

import datetime
import functools
import io
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from relnorm.reading.earlier_results import sealed
from relnorm.reading.files.grid import letters, sheet_name
from relnorm.reports.sheets import INDENT_WIDTH, Column, Role, Sheet
from relnorm.reports.writers import long_sheets
from relnorm.reports.writers.cell_formats import DIGITS_AFTER_NINES, DIGITS_HELD, exact_format, safe_side
from relnorm.text import Language, format_of
from relnorm.text.numbers import PROBABILITY_FORMS
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Problem

ROWS_MAX = 1_048_000
COLUMNS_MAX = 16_380
CELL_LENGTH_MAX = 32_767
_TEXT_QUOTED = 20
"""Characters by which an error names a cell that is too long."""
_A4 = 9
_HEADER_HEIGHT = 48
_WIDTH_MIN, _WIDTH_MAX, _PADDING = 11, 45, 2
"""In characters, as all widths are."""
_SETTINGS_WIDTHS = {"setting": 24, "value": 26, "unit": 9, "note": 100}
_ROWS_MEASURED = 200
"""A column is made as wide as so many of its first cells need."""
_HEADER_COLOURS = {Role.INPUT: "#DDE6F0", Role.DECISION: "#BDD4EE", Role.COMPUTED: "#E8E8E8", Role.CARRIED: "#FFFFFF"}
_NUMBER_FORMATS = {
    "money": "#,##0.00",
    "price": "#,##0.00####",
    "count": "#,##0",
    "share": "0.00%",
    "chance": "0%",
    "promise": "0.0000",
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
        self._styles: dict[tuple[object, ...], Format] = {}
        self._long_sheets = long_sheets.LongSheets()

    def style(self, **properties: object) -> Format:
        if (key := tuple(properties.items())) not in self._styles:
            self._styles[key] = self.book.add_format(properties)
        return self._styles[key]

    def page(self, title: str, headings: Iterable[tuple[str, Role]] = ()) -> Worksheet:
        page = self.book.add_worksheet(sheet_name(title))
        page.set_landscape()
        page.set_paper(_A4)
        page.fit_to_pages(1, 0)
        for at, (heading, role) in enumerate(headings):
            looks = {"text_wrap": True, "valign": "vcenter", "align": "center", "bg_color": _HEADER_COLOURS[role]}
            self.text(page, 0, at, heading, self.style(bold=role != Role.CARRIED, bottom=1, **looks))
            if not at:
                page.freeze_panes(1, 1)
                page.repeat_rows(0)
        return page

    def number_style(self, column: Column, **more: object) -> Format:
        return self.style(num_format=_number_format(column), **more)

    def cell(self, page: Worksheet, row: int, at: int, value: object, form: str, style: Format | None) -> None:
        if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list | str):
            value = value[0]
        if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
            page.write_number(row, at, value, style)
        elif isinstance(value, datetime.date):
            code = "yyyy-mm-dd hh:mm" if isinstance(value, datetime.datetime) else "yyyy-mm-dd"
            page.write_datetime(row, at, value, self.style(num_format=code))
        elif value is not None and value != []:
            self.text(page, row, at, self.language.show(value, "word" if form == "word" else "text"))

    def text(self, page: Worksheet, row: int, at: int, text: str, style: Format | None = None) -> None:
        if len(text) > CELL_LENGTH_MAX:
            cell, start = f"{letters(at)}{row + 1}", text[:_TEXT_QUOTED]
            where = Message('cell {cell} of the sheet "{sheet}" ("{text}…")', cell=cell, sheet=page.name, text=start)
            raise refuse(
                "",
                "{where} would have {count:,} characters, past Excel's limit of {most:,}: "
                "shorten that text in the input, or write CSV or JSON instead",
                where=where,
                count=len(text),
                most=CELL_LENGTH_MAX,
            )
        page.write_string(row, at, text, style)

    def table(self, sheet: Sheet, totals: Iterable[str] = ()) -> Worksheet:
        if len(sheet) > ROWS_MAX or len(sheet.columns) > COLUMNS_MAX:
            raise refuse(
                "",
                'the table "{key}" has more rows or columns than a sheet can hold: write JSON instead',
                key=sheet.key,
            )
        page = self.page(sheet.title, ((column.label, column.role) for column in sheet.columns))
        page.set_row(0, _HEADER_HEIGHT)
        written = self._write_long_body(page, sheet)
        for at, column in enumerate(sheet.columns):
            style, safely = self.number_style(column), self._shown_safely(column)
            indents = [sheet.indent(column, row) for row in range(len(sheet.depths))]
            width = self.width_of(column) + INDENT_WIDTH * max(indents, default=0)
            page.set_column(at, at, width, self.style(num_format="@") if column.form == "text" else None)
            for row, value in enumerate(column.values[written:], written + 1):
                if indents and indents[row - 1]:
                    self.text(page, row, at, value, self.style(num_format="@", indent=indents[row - 1]))
                elif column.role.is_editable and type(value) in (int, float):
                    page.write_number(row, at, *safely(value))
                else:
                    self.cell(page, row, at, value, column.form, style)
            if column.key in totals:
                page.write_string(len(sheet) + 1, 0, self.language.say("total"), self.style(bold=True, top=1))
                total = math.fsum(filter(None, column.values))
                page.write_number(len(sheet) + 1, at, total, self.number_style(column, bold=True, top=1))
        return page

    def _write_long_body(self, page: Worksheet, sheet: Sheet) -> int:
        """All the rows but the last, if the table is long and has only plain cells. Returns how many those are."""
        if len(sheet) < long_sheets.ROWS_MIN or any(sheet.depths) or sheet.columns[0].values[-1] in (None, ""):
            return 0
        columns = []
        for column in sheet.columns:
            if (cells := self._plain_cells(replace(column, values=column.values[:-1]), column)) is None:
                return 0
            columns.append(cells)
        self._long_sheets.add(page, columns)
        return len(sheet) - 1

    def _plain_cells(self, body: Column, whole: Column) -> long_sheets.Cells | None:
        """As `table` would write them."""
        values, types = body.values, set(map(type, body.values)) - {type(None)}
        if types == {bool}:
            words = {flag: self.language.show(flag, "text") for flag in (True, False)}
            values, types = list(map(words.get, values)), {str}
        if types <= {str}:
            if body.form == "word":
                values = [value and self.language.word(value) for value in values]
            texts = list(filter(None, values))
            if max(map(len, texts), default=0) > CELL_LENGTH_MAX or not long_sheets.is_plain_text(" ".join(texts)):
                return None
            style = self.style(num_format="@") if body.form == "text" else None
            return long_sheets.Cells(values, [style] * len(values))
        if not types <= {int, float} or not all(map(math.isfinite, filter(None, values))):
            return None
        if not body.role.is_editable:
            return long_sheets.Cells(values, [self.number_style(whole)] * len(values))
        safely = functools.cache(self._shown_safely(body))
        shown, styles = zip(*[(None, None) if value is None else safely(value) for value in values], strict=True)
        return long_sheets.Cells(shown, styles)

    def width_of(self, column: Column) -> int:
        values = column.values[:_ROWS_MEASURED]
        texts = [*column.label.split(), *(self.language.show(value, column.form) for value in values)]
        if column.role.is_editable:
            texts += [f"{value:,.{DIGITS_HELD}g}" for value in values if type(value) is float]
        longest = max(map(len, texts), default=0)
        return min(max(longest + _PADDING, _WIDTH_MIN), _WIDTH_MAX)

    def _shown_safely(self, column: Column) -> Callable[[float], tuple[float, Format]]:
        """For a number in a column that is read again, what its cell holds and its format."""
        rounds_up = self.rounds_up if column.role == Role.DECISION and column.key == "reliability" else None
        is_money = format_of(column.key) == "money"
        style_of = functools.cache(lambda code: self.style(num_format=code))

        def shown(value: float) -> tuple[float, Format]:
            value, code = (value, exact_format(value, is_money)) if rounds_up is None else safe_side(value, rounds_up)
            return value, style_of(code)

        return shown

    def sealed_table(self, sheet: Sheet, totals: Iterable[str]) -> None:
        """With a hidden column by which the reader can tell that a computed cell was edited."""
        columns, digests = list(sheet.columns), []
        for at, column in enumerate(columns):
            if column.role == Role.COMPUTED and column.numeric:
                values, own = sealed(column.label, column.values)
                columns[at] = replace(column, values=values)
                digests.append(own)
        seals = ["#" + "".join(own) for own in zip(*digests, strict=True)]
        hidden = [Column("", self.language.say("seal"), "text", seals)] if seals else []
        page = self.table(replace(sheet, columns=columns + hidden), totals)
        if seals:
            page.set_column(len(columns), len(columns), None, self.style(num_format="@"), {"hidden": True})

    def settings(self, columns: list[Column], problem: Problem, in_units: list[Column] | None = None) -> None:
        """`in_units` has the same settings in the user's own units, each with that unit as its label."""
        in_units = in_units or [replace(column, label=Language().unit(column.key)) for column in columns]
        say, fields = self.language.say, type(problem).model_fields
        page = self.page(say("heading_settings"), [(say(f"heading_{word}"), Role.INPUT) for word in _SETTINGS_WIDTHS])
        for at, width in enumerate(_SETTINGS_WIDTHS.values()):
            page.set_column(at, at, width, self.style(align="left"))
        for row, (column, own) in enumerate(zip(columns, in_units, strict=True), 1):
            described = fields[column.key].description if column.key in fields and self.language.code == "en" else None
            page.write_string(row, 0, column.key)
            self.cell(page, row, 1, own.values[0], "text", None)
            page.write_string(row, 2, own.label)
            page.write_string(row, 3, described or column.label)

    def close(self) -> bytes:
        self.book.close()
        return self._long_sheets.put_into(self.stream.getvalue())


def _number_format(column: Column) -> str:
    if column.form in PROBABILITY_FORMS:
        failures = [1 - value for value in column.values if isinstance(value, float) and value < 1]
        nines = -math.ceil(math.log10(min(failures))) if failures else 1
        return "0." + "0" * min(DIGITS_AFTER_NINES + nines, DIGITS_HELD)
    if column.form.startswith("time"):
        return "#,##0.0##"
    return _NUMBER_FORMATS.get(column.form, "General")
