"""`repeats = "sum"`: makes one row of the lines that have one name.

A line of a bill of materials or an equipment list is more items of the part, and a line of an FMECA is another way
for the same items to fail. Either way the part's demand is the sum over its lines:

    installed × failure_rate = Σ count_i × rate_i × mode_share_i
"""

import math

from relnorm.reading.account import Account, Derivation, Reason, ask_fields, places
from relnorm.reading.codes import are_item_numbers
from relnorm.reading.files.grid import Value
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import comparable
from relnorm.reading.notation.words import is_usual_for
from relnorm.reading.table import Table, is_given
from relnorm.reading.table_reader import CURRENCY_OF, MERGED_DOWN
from relnorm_formulations.arrays import positions
from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import both
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.rows import Row

_COUNT = "installed"
_RATES = ("failure_rate", "mtbf")
_HELD = ("stock", "donors", "held")
_SHARE = Quantity("fraction", high=1)
_TEXTS_KEPT = 5
"""A carried column keeps so many of its different texts, such as the tags of an equipment list."""
_AGREEMENT = 1e-9
"""Two figures agree within this share, as each may have been converted from another unit."""

Key = tuple[object, ...]
"""What identifies a row: its name, and in some tables its subsystem or fleet."""


def keys_of(table: Table, fields: list[str]) -> list[Key]:
    return list(zip(*(map(comparable, table.fields[name]) for name in fields), strict=True))


def agree(first: Value, second: Value) -> bool:
    if type(first) in (int, float) and type(second) in (int, float):
        return math.isclose(first, second, rel_tol=_AGREEMENT)
    return bool(comparable(first) == comparable(second))


def _title_of_part_numbers(table: Table) -> str:
    """Of the carried columns that have not been left out on purpose."""
    left_out = {column.title for column in table.file_columns if column.reason == Reason.LEFT_OUT}
    texts = {title: map(text_of, filter(is_given, cells)) for title, cells in table.carried.items()}
    return next((title for title in texts if title not in left_out and are_item_numbers(title, texts[title])), "")


def _numbers_under(table: Table, title: str) -> list[object]:
    return [comparable(text_of(cell)) for cell in table.carried.get(title, [])]


def part_numbers(table: Table) -> list[object]:
    """Of a table whose rows go by another name. The list is empty if it has no such column."""
    if any(each.field == "name" and is_usual_for("store_name", each.title) for each in table.file_columns):
        return []
    return _numbers_under(table, _title_of_part_numbers(table))


def sum_repeats(table: Table, record: type[Row], account: Account, is_own: bool, has_demand: bool = False) -> None:
    """`is_own` is false for a list that is joined. A table's own file with no counts has one item on each line."""
    identity = [name for name in record.identity if name in table.fields]
    if not identity:
        return
    _continue_names(table, identity[-1])
    groups = positions(key if is_given(key[-1]) else row for row, key in enumerate(keys_of(table, identity)))
    has_own_demand = has_demand or table.periods or "demand_rate" in table.fields or "failure_mode" in table.aids
    if is_own and _COUNT in record.model_fields and _COUNT not in table.fields and not has_own_demand:
        table.fields[_COUNT] = [1] * len(table)
        account.assume("lines_counted", place=table.place)
        unexplained = [each for each in table.file_columns if each.reason in (Reason.UNKNOWN, Reason.NO_HEADER)]
        if unread := [column.title_or_letter for column in unexplained if column.has_numbers]:
            account.warn(
                "numbers_unread",
                table=table.name,
                columns=unread,
                fields=[_COUNT],
                asks=ask_fields(table.sections, _COUNT, titles=unread),
            )
    summer = _Summer(table, record)
    for rows in groups.values():
        if len(rows) > 1 or "mode_share" in table.aids:
            table.summed_lines[table.lines[rows[0]]] = lines = [table.lines[row] for row in rows]
            if (fields := summer.merge(rows)) and is_own:
                account.derivations.append(Derivation(table.name, table.label(rows[0]), fields, "sum", lines))
    for doubt, names in summer.doubts.items():
        asks = {
            "part_numbers_summed": ask_fields(table.sections, "name", titles=[summer.title_of_numbers]),
            "rates_differ": ask_fields(table.sections, "failure_mode"),
        }
        account.warn(doubt, names=list(names), header=summer.title_of_numbers, asks=asks.get(doubt, []))
    table.keep([rows[0] for rows in groups.values()])


def _continue_names(table: Table, name: str) -> None:
    """An FMECA may name a part, and give its count, only on the line of its first failure mode."""
    names, counts = table.fields[name], table.fields.get(_COUNT)
    for row, mode in enumerate(table.aids.get("failure_mode", [])):
        if row and is_given(mode) and not is_given(names[row]):
            names[row] = names[row - 1]
        if row and counts and counts[row] is None and names[row] == names[row - 1]:
            counts[row] = counts[row - 1]


class _Summer:
    """Puts the sum of some lines in the first of them."""

    def __init__(self, table: Table, record: type[Row]) -> None:
        self.table, self.record = table, record
        self.doubts: dict[str, dict[str, None]] = {}
        """For each warning, the rows that it is about."""
        self.has_unread_numbers = any(column.has_numbers for column in table.file_columns)
        self.title_of_numbers = _title_of_part_numbers(table)
        self.part_numbers = _numbers_under(table, self.title_of_numbers)

    def merge(self, rows: list[int]) -> tuple[str, ...]:
        """Returns the fields that were summed."""
        table, first = self.table, rows[0]
        summed = self._sum_counts_and_rates(rows) if self._are_sound(rows) else []
        for name, values in table.fields.items():
            if name in (_COUNT, *_RATES, *self.record.identity) or isinstance(values[first], ValueError):
                continue
            given = [values[row] for row in rows if is_given(values[row]) and not self._continues(name, row, rows)]
            if len(given) < 2 or name not in (*self.record.adds, *_HELD):
                self._keep_common(rows, name)
            elif name in _HELD and _COUNT in table.fields and all(agree(value, given[0]) for value in given):
                values[first] = given[0]  # a bill repeats the part's whole stock on each line; once is the safe side
                if given[0]:
                    self._doubt("stock_counted_once", rows)
            else:
                values[first] = math.fsum(given)
                summed.append(name)
        table.sum_periods(rows)
        if self.part_numbers and len({self.part_numbers[row] for row in rows} - {""}) > 1:
            self._doubt("part_numbers_summed", rows)
        for values in table.carried.values():
            texts = list(dict.fromkeys(values[row] for row in rows if is_given(values[row])))
            shown = list(map(text_of, texts[:_TEXTS_KEPT]))
            if len(texts) > _TEXTS_KEPT:
                shown.append("…")
            values[first] = "; ".join(shown) if len(texts) > 1 else next(iter(texts), None)
        if table.periods:
            summed.append("observed_demand")
        return tuple(summed)

    def _doubt(self, key: str, rows: list[int]) -> None:
        self.doubts.setdefault(key, {})[self.table.label(rows[0])] = None

    def _continues(self, name: str, row: int, rows: list[int]) -> bool:
        """Whether a cell is merged with the one above it, on a line of the same part."""
        merged = self.table.aids.get(MERGED_DOWN + name)
        return bool(merged and merged[row] and row - 1 in rows)

    def _are_sound(self, rows: list[int]) -> bool:
        """A wrong figure must not vanish in a sum, so it takes the place of the sum, with its own line."""
        table, sound = self.table, True
        checks = {name: self.record.scale_of(name) for name in table.fields if name in self.record.model_fields}
        for name, quantity in (checks | {"mode_share": _SHARE}).items():
            values = table.fields.get(name) or table.aids.get(name)
            if not values or not quantity:
                continue
            for row in rows:
                try:
                    if values[row] is not None and type(values[row]) is not list:
                        quantity.read(values[row])
                except ValueError as error:
                    field = name if name in table.fields else "failure_rate"
                    why = error if field == name else bad_value("its share of failures is wrong: {error}", error=error)
                    table.set_value(rows[0], field, why, table.lines[row])
                    sound = False
                    break
        return sound

    def _keep_common(self, rows: list[int], name: str) -> None:
        table, values = self.table, self.table.fields[name]
        given = [row for row in rows if is_given(values[row])]
        if other := next((row for row in given if not agree(values[row], values[given[0]])), None):
            texts = both([text_of(values[given[0]]), text_of(values[other])])
            lines = places([table.lines[given[0]], table.lines[other]], in_full=True)
            error = bad_value(
                "differs between its lines, as {texts} ({lines}): make them agree, or rename one",
                texts=texts,
                lines=lines,
            )
            table.set_value(rows[0], name, error, table.lines[other])
        elif given and given[0] != rows[0]:
            table.set_value(rows[0], name, values[given[0]], table.lines[given[0]])
            if currencies := table.aids.get(CURRENCY_OF + name):
                currencies[rows[0]] = currencies[given[0]]

    def _sum_counts_and_rates(self, rows: list[int]) -> list[str]:
        table, summed = self.table, []
        counts = [table.fields[_COUNT][row] for row in rows] if _COUNT in table.fields else []
        if None in counts and any(counts):
            self._doubt("blank_count", rows)
        counts = [1.0 if count is None else count for count in counts] or [1.0] * len(rows)
        modes = [comparable(table.aids["failure_mode"][row]) if "failure_mode" in table.aids else "" for row in rows]
        # The lines of one mode are different items; those of different modes, or of one merged cell, the same items.
        same_items = [self._continues(_COUNT, row, rows) and self._continues("name", row, rows) for row in rows]
        installed = 1.0
        if _COUNT in table.fields:
            by_mode = dict.fromkeys(modes, 0.0)
            for mode, count, is_same in zip(modes, counts, same_items, strict=True):
                by_mode[mode] += 0.0 if is_same else count
            table.fields[_COUNT][rows[0]] = installed = max(by_mode.values())
            summed.append(_COUNT)
        are_modes = _COUNT not in table.fields or len(set(modes)) > 1 or any(same_items)
        if self._sum_rates(rows, counts, installed, are_modes):
            summed.append("failure_rate")
        return summed

    def _rate(self, row: int) -> float | None:
        rate, mtbf = (self.table.fields[name][row] if name in self.table.fields else None for name in _RATES)
        return rate if mtbf is None else 1 / mtbf

    def _sum_rates(self, rows: list[int], counts: list[float], installed: float, are_modes: bool) -> bool:
        table, rates = self.table, [self._rate(row) for row in rows]
        shares = [table.aids["mode_share"][row] if "mode_share" in table.aids else None for row in rows]
        given = [rate for rate in rates if rate is not None]
        is_one_rate = all(agree(rate, given[0]) for rate in given)
        is_merged = [any(self._continues(name, row, rows) for name in _RATES) for row in rows]
        if not given or (is_one_rate and not are_modes and not any(shares)):
            for name in table.fields.keys() & _RATES:
                self._keep_common(rows, name)
            return False
        demand = 0.0
        for count, rate, share, merged in zip(counts, rates, shares, is_merged, strict=True):
            if share is not None and (rate is not None or is_one_rate):
                demand += count * share * (given[0] if rate is None else rate)
            elif rate is None and len(given) > 1:
                self._doubt("line_without_rate", rows)
            elif rate is not None and not (merged and are_modes):
                demand += count * rate
        if not any(shares) and not any(is_merged) and len(given) > 1 and is_one_rate == are_modes:
            self._doubt("equal_rates_summed" if are_modes else "rates_differ", rows)
        if _COUNT not in self.record.model_fields and self.has_unread_numbers:
            self._doubt("rates_summed_once", rows)
        table.column("failure_rate")[rows[0]] = demand / installed if installed else given[0]
        if "mtbf" in table.fields:
            table.fields["mtbf"][rows[0]] = None
        return True
