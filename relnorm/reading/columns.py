"""Settles what each column of a section is read as: a field, a period of a history, another's unit, or nothing."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from relnorm.reading.account import Account, Column, Reason, Section, Use, ask_fields
from relnorm.reading.codes import has_word, heads_codes, look_like_codes
from relnorm.reading.earlier_results import sort_result_columns
from relnorm.reading.files.grid import Cell, is_blank
from relnorm.reading.notation.cells import BLANKS, Numbers, is_figure, is_number, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import CURRENCY
from relnorm.reading.notation.periods import Period, is_period, read_periods
from relnorm.reading.notation.spellings import AIDS, CYCLE, Export, Sureness, spellings
from relnorm.reading.notation.units import MONEY, TIMED, is_unit, items_in
from relnorm.reading.notation.words import heads_units, is_usual_for, normal
from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.units import is_time_word

ColumnCells = Sequence[Sequence[Cell]]
"""The cells of a section's data, column by column."""
Settle = Callable[[str, set[str]], str | None]
"""From the field that a usual header suggests, and the fields that are read besides, to the one to read it as."""

_SERIAL = re.compile(r"(?:#|№|no|nr|n|id|row|line|pos|position|s/n|index|поз)(?: з/п| п/п)?|")
_MAY_STAND_FOR_NAMES = ("tags", "type", "supplier")
_ROWS_SAMPLED = 200
_CELLS_JUDGED = 7
_UNITS_MAX = 30
"""A column with more distinct values than this is no column of units."""
_COLUMNS_TRIED = 100
"""So many columns are tried as the count that makes one column of money the total of another."""
_TOTAL_TOLERANCE = 1e-3
"""A line's total may have been rounded for show."""
_LEFT_FIRST = 0.25
"""Added to a distance between columns, so that of two that are equally near the left one is taken."""


@dataclass
class ColumnSorter:
    section: Section
    cells: ColumnCells
    headers: Headers
    account: Account

    def sort(self, settle: Settle, sums_repeats: bool, date_order: str | None) -> None:
        sort_result_columns(self.section)
        self._take_periods(date_order)
        self._name_by_assets()
        self._settle_usual_headers(settle, sums_repeats)
        for name, rivals in grouped(self.section.columns, "matched_field").items():
            if name not in (None, "currency", "price_unit"):
                self._choose(name, rivals)
        if units := self.section.column_of("cycle_unit"):
            units.take(CYCLE)
            units.gives_unit = True
        for column in self.section.columns:
            if column.reason == Reason.UNKNOWN or (column.reason == Reason.RIVAL and heads_units(column.title)):
                self._take_as_units(column)
        for column in self._unread():
            self._describe(column)

    def _unread(self) -> list[Column]:
        return [column for column in self.section.columns if column.reason == Reason.UNKNOWN]

    def _take_periods(self, date_order: str | None) -> None:
        free = [column for column in self._unread() if not column.match] if self.headers.takes_history else []
        free = [column for column in free if any(map(is_period, column.texts))]
        if not any(self._has_numbers(column) for column in free):
            return
        try:
            periods = read_periods([column.texts for column in free], date_order)
        except ValueError as error:
            place, asks = self.section.grid.place, ask_fields([self.section], titles=[each.title for each in free])
            raise refuse(
                place, '{error}: head them as periods, or leave them out with ""', error=error, asks=asks
            ) from None
        seen: dict[Period, Column] = {}
        for column, period in zip(free, periods, strict=True):
            if period is not None:
                column.take("observed_demand")
                column.period = period
                if seen.setdefault(period, column) is not column:
                    message = Message(
                        'is a second column for the period "{title}": remove one, or give each its year',
                        title=column.title,
                    )
                    raise refuse(self.section.grid.where(self.section.header[-1], column.index), message)

    def _name_by_assets(self) -> None:
        """Outside a maintenance system's lists, "Asset" is a usual header of names, unless a better one has them."""
        matches = {column: column.match for column in self.section.columns if column.match}
        as_name = spellings(("name",))["asset"]
        if not self.headers.export and all(own.rank > as_name.rank for own in matches.values() if own.field == "name"):
            for column, match in matches.items():
                if match.field == "asset" and not column.is_mapped:
                    column.match = as_name

    def _settle_usual_headers(self, settle: Settle, sums_repeats: bool) -> None:
        """A header that is only a usual one is read where the case has a use for it, and no surer way to its figure."""
        matches = {column: column.match for column in self.section.columns if column.match}
        others = {match.field for match in matches.values() if match.sureness < Sureness.USUAL}
        others |= {column.field for column in self.section.columns if column.period and column.field}
        fields = {match.field for match in matches.values()}
        for column, match in matches.items():
            name: str | None = match.field
            if name in _MAY_STAND_FOR_NAMES and name == self._stands_for_names(fields):
                name = "name"
            elif name == "mode" and sums_repeats and not self.headers.export and not column.is_mapped:
                name = "failure_mode"
            elif name in ("failure_mode", "mode_share") and not sums_repeats:
                name = None
            elif name == "quantity" and sums_repeats and "installed" in self.headers.record.model_fields:
                is_counted = any(each.field == "installed" for each in matches.values())
                name = None if is_counted else "installed"  # in a bill it is a count, as a design is never repeated
            elif column.is_usual and name not in AIDS:
                name = settle(match.field, others)
            column.match = None if name is None else replace(match, field=name)
            if name is None:
                column.leave(Reason.NOT_NEEDED)

    def _stands_for_names(self, fields: set[str]) -> str | None:
        """A list of units with no column of names is named by its tags, or else by its types or its suppliers."""
        is_of_a_plant = self.headers.export and not self.headers.is_of_a_store
        if is_of_a_plant or fields & {"name", "asset"} or "name" not in self.headers.record.model_fields:
            return None
        return next((name for name in _MAY_STAND_FOR_NAMES if name in fields), None)

    def _choose(self, name: str, rivals: list[Column]) -> None:
        """Of several columns for one field the surest is read, unless it is another times a count."""
        ranks = {column: column.match.rank for column in rivals if column.match}
        if (self.headers.dimension(name) in MONEY or name == "failure_rate") and not self.section.is_result:
            counts = self.section.columns[:_COLUMNS_TRIED]
            for column in [column for column in ranks if not column.is_mapped]:
                if any(is_line_total(column, other, counts, self.section, self.cells) for other in ranks):
                    column.leave(Reason.LINE_TOTAL)
                    del ranks[column]
        best, *others = sorted(ranks, key=ranks.__getitem__)
        if name == "name" and self.headers.is_of_a_store and not best.is_mapped and not self.section.is_result:
            best, *others = sorted([best, *others], key=functools.partial(self._is_no_key, beside=best))
        best.take(name)
        for other in others:
            other.leave(Reason.RIVAL)
            differs, asks = self._differ(best, other), [self.section.ask_field(each, name) for each in (best, other)]
            if differs and ranks[other] == ranks[best] and not self._is_chosen_later(best):
                message = Message(
                    '"{value}" and "{title}" both name it: rename one, or choose under [columns]',
                    value=best.title,
                    title=other.title,
                    asks=asks,
                )
                raise CaseError([InputError(name, message, place=self.section.header_cell(other))])
            is_outranked = ranks[other][0] == ranks[best][0]  # an export's several prices, say, in a known order
            if differs and self.headers.dimension(name) and not best.is_mapped and not is_outranked:
                self.account.warn("rival_column", field=name, read=best.title, unread=other.title, asks=asks[1:])

    def _is_chosen_later(self, column: Column) -> bool:
        """Of the columns of assets in a log, the one that names the most units is read."""
        return column.field == "equipment" and self.headers.export == Export.WORK and not column.is_mapped

    def _is_no_key(self, column: Column, beside: Column) -> bool:
        """A store's files go by the number of a part, as many parts have one description."""
        if not is_usual_for("part_number", column.title) and not is_usual_for("store_name", column.title):
            return True
        numbers, names = (set(self.cells[each.index]) - {""} for each in (column, beside))
        return len(numbers) < len(names) or not any(re.search(r"\d", text_of(cell)) for cell in numbers)

    def _differ(self, first: Column, second: Column) -> bool:
        pairs = zip(self.cells[first.index], self.cells[second.index], strict=True)
        return any(one != other and not is_blank(other) for one, other in pairs)

    def _sample(self, column: Column) -> list[Cell]:
        """The first cells that are filled."""
        cells = (cell for cell in self.cells[column.index] if cell not in BLANKS)
        return list(itertools.islice(cells, _CELLS_JUDGED))

    def _take_as_units(self, column: Column) -> None:
        """A column of currencies, or of units such as "years" and "FIT", serves the column that it stands by."""
        aid = column.matched_field if column.matched_field in AIDS else None
        before = self.section.columns[column.index - 1] if column.index else None
        follows = self._dimension(before) if before else None
        is_headed = aid is not None or not column.texts or heads_units(column.title)
        if not is_headed and follows not in (*MONEY, *TIMED):
            return
        values = {text_of(cell) for cell in self.cells[column.index]} - set(BLANKS)
        if not values or (len(values) > _UNITS_MAX and not aid):
            return
        if aid == "price_unit" and not column.is_mapped and not all(map(items_in, values)):
            aid = None
        if aid or all(CURRENCY.search(value) and is_unit(value, "money") for value in values):
            served = self._served(column, MONEY)
        else:
            served = self._served_by_units(column, values, is_headed)
        if served:
            column.take(served.field or "")
            column.gives_unit = True

    def _served_by_units(self, column: Column, values: set[str], is_headed: bool) -> Column | None:
        def fitting(dimension: str) -> int:
            return sum(is_unit(value, dimension) and not is_figure(value.removeprefix("1/")) for value in values)

        dimensions = [dimension for dimension in ("time", "rate", "fraction") if fitting(dimension)]
        if any(is_time_word(normal(value)) for value in values):
            dimensions.append("rate")  # beside a rate, "year" is per year
        if column.match and 2 * max(fitting("time"), fitting("rate")) < len(values):
            return None  # "Unit" also heads the names of equipment
        if column.texts and not is_headed and max(map(fitting, TIMED)) < len(values):
            return None  # remarks, some of which happen to spell a unit
        named = self._named_in(column)
        served = named if is_headed and named else self._served(column, dimensions)
        if served and column.texts and not is_headed:
            if all(len(value) > 2 for value in values) and fitting(self._dimension(served) or "") == len(values):
                asks = [self.section.ask_unit(served), self.section.ask_field(column)]
                self.account.warn("units_beside", column=column.title, read=served.title, asks=asks)
            return None
        return served if column.texts or served is self.section.columns[column.index - 1] else None

    def _dimension(self, column: Column) -> str | None:
        return None if column.period else column.dimension(self.headers)

    def _named_in(self, column: Column) -> Column | None:
        """The column that a header such as "MTBF unit" speaks of."""
        words = re.sub(r"[(),]", " ", normal(column.title)).split()
        for part in (words[:-1], words[:-2], words[:-3], words[1:], words[2:]):
            match = self.headers.match(" ".join(part))
            if match and (named := self.section.column_of(match.field)) and self._dimension(named):
                return named
        return None

    def _served(self, column: Column, dimensions: Sequence[str]) -> Column | None:
        """The column of one of these dimensions that is named in the header, or else the nearest, the left first."""
        fitting = [each for each in self.section.columns if self._dimension(each) in dimensions]
        if (named := self._named_in(column)) in fitting:
            return named
        nearest = min(fitting, key=lambda each: abs(each.index - column.index + _LEFT_FIRST), default=None)
        if nearest and len(fitting) > 1 and abs(nearest.index - column.index) > 1 and dimensions is not MONEY:
            message = Message(
                'has units that may be for more than one column: move it next to "{title}", if that is meant',
                title=nearest.title,
            )
            raise refuse(self.section.header_cell(column), message)
        return nearest

    def _has_numbers(self, column: Column) -> bool:
        sample = self._sample(column)
        return 2 * sum(map(is_number, sample)) > len(sample)

    def _describe(self, column: Column) -> None:
        column.has_numbers = self._has_numbers(column)
        if column.has_numbers and _SERIAL.fullmatch(normal(column.title)):
            numbers = _rough_numbers(column, self.section, self.cells)
            counts_up = len(numbers) > 1 and numbers == [numbers[0] + n for n in range(len(numbers))]
            if column.texts or (counts_up and not column.index):
                column.leave(Reason.SERIAL, Use.CARRIED if column.texts else Use.SKIPPED)
                return
        if not column.texts:
            column.leave(Reason.NO_HEADER, Use.SKIPPED)
        if self.headers.export and self._has_no_bearing(column):
            column.leave(Reason.NOT_NEEDED)
            column.has_numbers = False
        if column.has_numbers and not heads_codes(column.title):
            texts = list(map(text_of, self._sample(column)))
            column.has_figures = not look_like_codes(texts) and not self._is_total(column)

    def _has_no_bearing(self, column: Column) -> bool:
        """In an export: codes, known figures, and the texts and the money of orders."""
        title = column.title
        if not self.headers.is_of_a_store:
            is_measure = self.headers.export == Export.READINGS and heads_units(title)
            return is_measure or is_usual_for("beside_tasks", title) or (column.has_numbers and heads_codes(title))
        if self.headers.export == Export.ORDERS and (not column.has_numbers or has_word(title, "money_word")):
            return bool(title)
        return column.has_numbers and (is_usual_for("beside_a_store", title) or heads_codes(title))

    def _is_total(self, column: Column) -> bool:
        """Whether it is a price that is read, times a count that is read."""
        read = [each for each in self.section.columns[:_COLUMNS_TRIED] if self._dimension(each)]
        prices = (each for each in read if self._dimension(each) in MONEY)
        return any(is_line_total(column, price, read, self.section, self.cells) for price in prices)


def _rough_numbers(column: Column, section: Section, cells: ColumnCells) -> list[float]:
    numbers = Numbers("money", decimal=section.grid.usual_decimal)
    values = [numbers.read(cell) for cell in cells[column.index][:_ROWS_SAMPLED]]
    return [value if type(value) in (int, float) else math.nan for value in values]


def is_line_total(
    total: Column, single: Column, counts: Sequence[Column], section: Section, cells: ColumnCells
) -> bool:
    """Whether total = single × count on every line, for one of the columns that may be the count."""
    if total is single:
        return False
    pairs = zip(_rough_numbers(total, section, cells), _rough_numbers(single, section, cells), strict=True)
    ratios = {at: whole / each for at, (whole, each) in enumerate(pairs) if each > 0 and whole >= 0}
    if all(math.isclose(ratio, 1) for ratio in ratios.values()):
        return False
    return any(
        all(math.isclose(ratio, own[at], rel_tol=_TOTAL_TOLERANCE) for at, ratio in ratios.items())
        for own in (_rough_numbers(each, section, cells) for each in counts if each not in (total, single))
    )
