"""For a draft: the fields of the columns that no header names outright, and which column is the key."""

import difflib
import re
from dataclasses import dataclass, field

from relnorm.reading.account import Column, Reason, Section
from relnorm.reading.codes import are_item_numbers, has_word, heads_codes, look_like_codes
from relnorm.reading.notation.cells import Numbers, is_figure, text_of
from relnorm.reading.notation.names import comparable
from relnorm.reading.notation.spellings import Export, dimension_of, meant_field, spellings
from relnorm.reading.notation.words import is_perhaps_for, is_usual_for, normal
from relnorm_formulations.schema.rows import Row

COLUMNS_LISTED = 200
_WORD_LIKENESS = 0.75
"""A word with two of its four letters swapped is still this alike, and "count" and "cost" are not."""


@dataclass
class Guesses:
    section: Section
    record: type[Row]
    fields: dict[Column, str] = field(default_factory=dict)
    """A field of "" leaves unread a column that its header would have had read."""
    doubts: dict[Column, str] = field(default_factory=dict)
    """The columns that stay unread, each with the field that it is somewhat like."""

    def __post_init__(self) -> None:
        self.columns, known = self.section.columns[:COLUMNS_LISTED], tuple(self.record.model_fields)
        given = {column.field for column in self.columns if column.field}
        for column in self.columns:
            is_unknown = column.reason in (Reason.UNKNOWN, Reason.NO_HEADER)
            meant = meant_field(column.title, known, given) if is_unknown and column.texts else None
            is_likely = meant is not None and _is_likely(column.title, meant)
            if column.field == "quantity" and "installed" in known and not self.section.is_result:
                meant, is_likely = "installed", True
            if meant and meant not in given:
                if is_likely and self._fits(column, meant):
                    self.fields[column] = meant
                    given.add(meant)
                else:
                    self.doubts[column] = meant
        is_named = self.section.is_result or self.section.export == Export.BREAKDOWN
        is_named |= not {"inputs", "test_interval"}.isdisjoint(known) and self.section.column_of("name") is not None
        if "parent" in known and "installed" not in known and not is_named:
            is_named = self._take_as_groups()
        if "name" in known and not is_named and not self._goes_by_assets():
            self._choose_key()

    def _take_as_groups(self) -> bool:
        """A column of names with few different ones, beside a rival that names every line, has their groups."""
        named = self.section.column_of("name")
        rivals = (
            each for each in self.columns if each.reason == Reason.RIVAL and each.match and each.match.field == "name"
        )
        items = next((each for each in rivals if all(self.texts(each))), None)
        if not named or not items or self.section.column_of("parent"):
            return False
        if are_groups := 2 * len(set(self.filled(named))) <= len(set(self.filled(items))):
            self.fields |= {named: "parent", items: "name"}
        return are_groups

    def _goes_by_assets(self) -> bool:
        return self.section.column_of("asset") is not None and self.section.column_of("name") is None

    def field_of(self, column: Column) -> str | None:
        return self.fields.get(column, column.field)

    def texts(self, column: Column) -> list[str]:
        return [text_of(self.section.grid.cell(row, column.index)) for row in self.section.rows]

    def filled(self, column: Column) -> list[str]:
        return list(filter(None, self.texts(column)))

    def _fits(self, column: Column, name: str) -> bool:
        """Whether every cell is a value that the field can have."""
        if not (quantity := self.record.scale_of(name)):
            return True
        numbers = Numbers(dimension_of(self.record, name) or "", decimal=self.section.grid.usual_decimal)
        try:
            for value in map(numbers.read, set(self.filled(column))):
                if value is not None:
                    quantity.read(value / 100 if "%" in column.title and type(value) is float else value)
        except ValueError:
            return False
        return True

    def _choose_key(self) -> None:
        """A code is the better key. Two parts may have one description, and other lists go by the code."""
        named = next((column for column in self.columns if self.field_of(column) == "name"), None)
        unread = [column for column in self.columns if self.field_of(column) in (None, "tags") and self.filled(column)]
        codes = [column for column in unread if self._is_code(column) and (not named or self._is_better(column, named))]
        codes.sort(key=lambda column: not are_item_numbers(column.title, self.filled(column)))
        worded = [column for column in unread if not all(map(is_figure, self.filled(column)))]
        if key := next(iter(codes if named else codes or worded or unread), None):
            self.fields |= {key: "name"} | ({named: ""} if named else {})

    def _is_code(self, column: Column) -> bool:
        """A tag or a position says where a part is fitted. It is the key only of what is not counted."""
        if "installed" in self.record.model_fields and has_word(column.title, "place_word"):
            return False
        texts = self.filled(column)
        if column.reason == Reason.SERIAL or are_item_numbers(column.title, texts):
            return column.reason != Reason.SERIAL or look_like_codes(texts)
        is_headed_so = heads_codes(column.title) or column.matched_field == "name"
        return look_like_codes(texts) and (is_headed_so or not any(map(is_figure, texts)))

    def _is_better(self, code: Column, named: Column) -> bool:
        """If each code has one name, and the names are only descriptions, or two codes share one."""
        names, codes = (list(map(comparable, self.texts(column))) for column in (named, code))
        pairs = {(own, name) for own, name in zip(codes, names, strict=True) if own and name}
        is_whole = len(self.filled(code)) >= len(self.filled(named)) - len(self.section.skipped.get(Reason.HEADING, []))
        if not is_whole or len(pairs) != len({own for own, _ in pairs}):
            return False
        is_description = named.is_usual and is_usual_for("description", named.title)
        is_item_number = are_item_numbers(code.title, self.filled(code)) or code.reason == Reason.RIVAL
        if len(pairs) > len({name for _, name in pairs}):
            # Unless the list has each part's own figures, a code for each line may only number the items of one part.
            return is_item_number or "installed" not in self.record.model_fields or self._has_figures_of_parts()
        return is_description and is_item_number

    def _has_figures_of_parts(self) -> bool:
        return any(self.field_of(column) in ("stock", "demand_rate", "observed_demand") for column in self.columns)


def _is_likely(title: str, name: str) -> bool:
    """Whether a header is a usual word for the field, or its name but for a slip. A shared first word is too little."""
    stem = re.split(r"[,(\[]", normal(title))[0].strip()

    glued = name.replace("_", "") if "_" in name else None

    def is_slip_of(text: str) -> bool:
        pairs = zip(stem.split(), text.split(), strict=False)
        return stem.replace(" ", "") == text.replace(" ", "") or (
            stem.count(" ") == text.count(" ")
            and all(difflib.SequenceMatcher(None, *pair).ratio() >= _WORD_LIKENESS for pair in pairs)
        )

    return is_perhaps_for(name, stem) or any(is_slip_of(text) for text in spellings((name,)) if text != glued)
