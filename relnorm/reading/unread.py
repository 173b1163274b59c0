"""Looks at the cells that are not read, for signs that they change the meaning of those that are."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from relnorm.reading.account import Account, Column, Line, Reason, Section, places
from relnorm.reading.columns import ColumnCells, is_line_total
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import Exchange, currency_in, same_currency
from relnorm.reading.notation.spellings import Export
from relnorm.reading.notation.units import MONEY, NOT_HOURS, TIMED, items_in, names_another_unit
from relnorm.reading.notation.words import heads_units, is_usual_for, normal
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Remedy

_COLUMNS_COMPARED = 12
"""So many unread columns of numbers are tried as the figure for one item."""


@dataclass
class UnreadCells:
    section: Section
    cells: ColumnCells
    headers: Headers
    language: str | None
    account: Account

    def __post_init__(self) -> None:
        self.unread = [column for column in self.section.columns if column.reason in (Reason.UNKNOWN, Reason.RIVAL)]
        self.dimensions = self.section.dimensions(self.headers)

    def check(self) -> None:
        if self.section.is_result:
            return
        for column in self.unread:
            if heads_units(column.title):
                self._check_units(column)
            elif is_usual_for("remark", column.title):
                self._check_remarks(column)
        self._check_line_totals()
        if self.headers.takes_history and self.section.column_of("date"):
            self._check_movements()
        if self.headers.export == Export.ORDERS:
            self._check_orders()

    def _check_orders(self) -> None:
        """A list of orders may also have those that were cancelled or closed."""
        for column in self.section.columns:
            if column.reason == Reason.NOT_NEEDED:
                marks_deleted = is_usual_for("deletion_mark", column.title)
                if texts := [
                    text for text in self._texts(column) if marks_deleted or is_usual_for("order_closed", text)
                ]:
                    self.account.warn("orders_closed", header=column.title, names=texts, asks=self._ask_issues(column))

    def _read(self, dimensions: Collection[str]) -> list[Column]:
        return [column for column, dimension in self.dimensions.items() if dimension in dimensions]

    def _texts(self, column: Column) -> dict[str, int]:
        """Each different text in a column, with a row that has it."""
        rows = dict(zip(reversed(self.cells[column.index]), reversed(self.section.rows), strict=True))
        return {text_of(cell): row for cell, row in reversed(rows.items()) if cell != ""}

    def _refuse(self, column: Column, row: int, message: Message, remedy: Message) -> Exception:
        unread = f'columns = {{ "{column.title_or_letter}" = "" }}'
        values: dict[str, Any] = {"message": message, "remedy": remedy, "unread": unread}
        values["asks"] = [] if remedy.asks else [self.section.ask_field(column)]
        place = self.section.grid.where(row, column.index)
        return refuse(place, "{message}: {remedy}. If it has no bearing, leave its column out with {unread}", **values)

    def _check_units(self, column: Column) -> None:
        """A price may be for "100 pcs", and a life may be in "cycles"."""
        prices = self._read(MONEY)
        timed = [each for each in self._read(TIMED) if abs(each.index - column.index) == 1 and not each.unit]
        for text, row in self._texts(column).items():
            if prices and items_in(text) not in (None, 1):
                remedy = Message(
                    'if it is, set columns = {{ "{title}" = "price_unit" }}',
                    title=column.title,
                    asks=[self.section.ask_field(column, "price_unit")],
                )
                message = Message('"{value}" may be the price of "{text}"', value=prices[0].title, text=text)
                raise self._refuse(column, row, message, remedy)
            if timed and NOT_HOURS.search(normal(text)):
                title = timed[0].title
                message = Message('"{value}" may be in "{text}", which is no unit of time', value=title, text=text)
                raise self._refuse(column, row, message, Message("convert it to hours"))

    def _check_remarks(self, column: Column) -> None:
        """Such as "MTBF in months" or "price per 100"."""
        read = self._read((*MONEY, *TIMED))
        for text, row in self._texts(column).items():
            for each in read:
                is_named = self.headers.mentions(text, each.field or "")
                if is_named and names_another_unit(text, each.unit, self.dimensions[each], self.language):
                    self.account.warn(
                        "unit_in_note",
                        place=places([Line(self.section, row)]),
                        text=text,
                        asks=[self.section.ask_unit(each)],
                    )
                    return

    def _check_line_totals(self) -> None:
        """A price or a rate that is an unread column times a count is that of a whole line."""
        figures = [column for column in self.unread if column.has_numbers][:_COLUMNS_COMPARED]
        counts = [*self._read(("count",)), *figures]
        for total in self._read((*MONEY, "rate")):
            for each in figures:
                if total.field != "demand_rate" and is_line_total(total, each, counts, self.section, self.cells):
                    self.account.warn(
                        "read_line_total",
                        read=total.title,
                        unread=each.title,
                        field=total.field,
                        asks=[self.section.ask_field(each, total.field or "")],
                    )

    def _check_movements(self) -> None:
        """A ledger of the stores has receipts and cancelled lines too, and those are no demand."""
        issued = self.section.column_of("issued")
        quantities = self.cells[issued.index] if issued else ["1"] * len(self.section.rows)
        for column in self.unread:
            if column.match or (column.has_numbers and not is_usual_for("movement_like", column.title)):
                continue
            others = {text for text in self._texts(column) if is_usual_for("no_issue", text)}
            lines = zip(self.section.rows, self.cells[column.index], quantities, strict=True)
            for row, cell, quantity in lines if others else ():
                is_signed_return = is_usual_for("return", text_of(cell)) and re.search("[-−(]", text_of(quantity))
                if text_of(cell) in others and not is_signed_return:
                    remedy = Message(
                        'keep only the issues, as with where = {{ "{title}" = "…" }}',
                        title=column.title,
                        asks=self._ask_issues(column),
                    )
                    message = Message('"{value}" would be counted as demand', value=text_of(cell))
                    raise self._refuse(column, row, message, remedy)
            is_likely = is_usual_for("movement_like", column.title) and not self.section.column_of("movement")
            if is_likely and not others and len(self._texts(column)) > 1:
                self.account.warn(
                    "movements_mixed",
                    header=column.title,
                    names=list(self._texts(column)),
                    asks=self._ask_issues(column),
                )

    def _ask_issues(self, column: Column) -> list[Remedy]:
        leaving_out = self.section.ask(f'where."{column.title_or_letter}".not', self._texts(column))
        return [leaving_out, self.section.ask_field(column)]

    def check_names_of_file(self, exchange: Exchange, in_a_currency: Collection[str]) -> None:
        """A sheet named "Prices EUR" may speak for the fields of money that are not `in_a_currency` already."""
        grid = self.section.grid
        name = grid.sheet if grid.sheet and currency_in(normal(grid.sheet)) else grid.path.stem
        currency = currency_in(normal(name))
        is_foreign = currency and exchange.own and not same_currency(currency, exchange.own)
        if is_foreign and any(column.field not in in_a_currency for column in self._read(MONEY)):
            asks = [
                self.section.ask_field(each, f"{each.field} ({currency})", f"{each.field} ({exchange.own})")
                for each in self._read(MONEY)
                if each.field not in in_a_currency
            ]
            self.account.warn("unit_in_note", place=grid.place, text=name, asks=asks)
