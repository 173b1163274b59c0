"""A kit as orders to send: one for each supplier, in that supplier's own currency."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.words import is_usual_for
from relnorm.reports.answer import Answer
from relnorm.reports.sheets import Column, Sheet
from relnorm.text import Language, format_of, printable
from relnorm_formulations.arrays import grouped
from relnorm_formulations.kit.problem import KitProblem
from relnorm_optimize.outcome import Status

_LINES_WITHOUT_SUPPLIERS = 5_000
"""A longer list that names no supplier is not written a second time: its main table is the order."""
_FINEST_PRICE = 8
"""Decimals that are kept when a price is converted back into its own currency."""


class Order(NamedTuple):
    sheet: Sheet
    total: float


def orders_of(answer: Answer, language: Language) -> list[Order]:
    """A supplier that quotes in two currencies gets two. A kit that misses its goal is nothing to order."""
    problem = answer.problem
    if not isinstance(problem, KitProblem) or answer.command.is_study or answer.cost is None:
        return []
    suppliers, bought = problem.suppliers, [row for row, quantity in enumerate(answer.columns["quantity"]) if quantity]
    groups = grouped(bought, lambda row: (suppliers[row], problem.parts[row].order_currency or problem.currency))
    is_unnamed = not any(supplier for supplier, _ in groups)
    if answer.status == Status.INFEASIBLE or (is_unnamed and len(bought) > _LINES_WITHOUT_SUPPLIERS):
        return []
    labels, orders = _numbers_and_descriptions(answer), []
    for supplier, currency in sorted(groups, key=lambda key: (key[0] is None, (key[0] or "").casefold(), key[1] or "")):
        table = _lines(answer, groups[supplier, currency], labels)
        columns = [
            Column(key, _label(key, currency, language), "price" if key == "price" else format_of(key), values)
            for key, values in table.items()
        ]
        name = printable(supplier or language.say("no_supplier"))
        title = language.name("order") if is_unnamed else language.say("order_to", supplier=name)
        total = round(math.fsum(table["line_total"]), 2)
        footnote = language.say("order_total", total=f"{language.show(total, 'money')} {currency or ''}".strip())
        orders.append(Order(Sheet("order", title, columns, printable(footnote)), total))
    return orders


def _label(key: str, currency: str | None, language: Language) -> str:
    return f"{language.name(key)}, {currency}" if currency and format_of(key) == "money" else language.name(key)


def _lines(answer: Answer, rows: list[int], labels: Mapping[str, list[str]]) -> dict[str, list[Any]]:
    parts, found = [answer.problem.rows[row] for row in rows], answer.columns
    quantities = [found["quantity"][row] for row in rows]
    prices = [
        round(found["price"][row] / (part.exchange_rate or 1.0), _FINEST_PRICE)
        for row, part in zip(rows, parts, strict=True)
    ]
    return {
        **{key: [texts[row] for row in rows] for key, texts in labels.items()},
        "quantity": quantities,
        "pack": [part.pack for part in parts],
        "packs": [quantity / part.pack for quantity, part in zip(quantities, parts, strict=True)],
        "price": prices,
        "line_total": list(map(_line_total, quantities, prices)),
    }


def _line_total(quantity: int, price: float) -> float:
    """To the cent, with a half rounded up as on an invoice. The total of an order is that of its printed lines."""
    return float((Decimal(f"{quantity * price:.15g}") * 100).to_integral_value(ROUND_HALF_UP) / 100)


def _numbers_and_descriptions(answer: Answer) -> dict[str, list[str]]:
    """A row's name is one of the two. The other is among the columns that were carried along, if the list has it."""
    names = answer.columns["name"]

    def carried(kind: str) -> list[str] | None:
        own = (values for title, values in answer.carried.items() if is_usual_for(kind, title.partition(" (")[0]))
        return next(([text_of(value) if value is not None else "" for value in values] for values in own), None)

    if numbers := carried("part_number"):
        return {"part_number": numbers, "description": carried("description") or names}
    if descriptions := carried("description"):
        return {"part_number": names, "description": descriptions}
    return {"name": names}


def with_descriptions(sheet: Sheet, answer: Answer, language: Language) -> Sheet:
    """A table of parts or events, with each one's description beside its number, or its number beside its name."""
    if (events := answer.tables.get("events", {})).get("event_label") and sheet.key == "changes_to_make":
        label_of = dict(zip(events["name"], events["event_label"], strict=True))
        column = Column(
            "description", language.name("description"), "text", list(map(label_of.get, sheet.columns[0].values))
        )
        return replace(sheet, columns=[sheet.columns[0], column, *sheet.columns[1:]])
    is_of_parts = isinstance(answer.problem, KitProblem) and sheet.columns and sheet.columns[0].key == "name"
    if not is_of_parts or sheet.key == "operations" or not answer.carried:
        return sheet
    names = answer.columns["name"]
    for key, texts in _numbers_and_descriptions(answer).items():
        by_name = dict(zip(names, texts, strict=True))
        if texts is not names and any(own := [by_name.get(name) for name in sheet.columns[0].values]):
            column = Column("description", language.name(key), "text", own)
            return replace(sheet, columns=[sheet.columns[0], column, *sheet.columns[1:]])
    return sheet
