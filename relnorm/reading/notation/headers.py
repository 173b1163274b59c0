"""From a header as a person wrote it to a field."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from relnorm.reading.files.grid import Cell, letters
from relnorm.reading.notation.cells import tidy
from relnorm.reading.notation.money import CURRENCY
from relnorm.reading.notation.spellings import AIDS, Export, Match, Sureness, dimension_under, known_headers
from relnorm.reading.notation.units import is_unit
from relnorm.reading.notation.words import normal, usual_words
from relnorm_formulations.schema.rows import Record

CENSORED = "censored"
"""What `columns` calls a column that marks the survivors, and so gives `failed` the other way round."""

_SYMBOL = re.compile(r" [βη](?=,|$)")
"""After the name of a Weibull parameter."""
_CUTS = re.compile(r"[ ,(\[/%×·]")
_ANOTHER_FIGURE = re.compile(
    r"\b(?:total|extended|sum|max|maximum|minimum|safety|reorder|value|всього|усього|разом|загальн\w+|сума|всего|итого"
    r"|общ\w+|сумма|макс\w*|мінімальн\w+|минимальн\w+|страхов\w+)\b"
)
"""Words that make a header mean something else: a total cost is no price, and a safety stock is not what is held."""
_OF_TAX = re.compile(r"(?:ex|excl|inc|incl|with|without|net of|з|с|без) (?:vat|tax|пдв|ндс)\b")
_CELLS_SCORED = 300
_HEADER_LENGTH_MAX = 199
"""A longer text is a remark."""


def mapped_field(text: str) -> tuple[str, str]:
    """The field and the unit in a value of `columns`, such as "demand_rate (/month)"."""
    field, _, unit = text.partition("(")
    return field.strip(), unit.removesuffix(")").strip()


class Headers:
    """The headers of one table. `mapped` is the case's `columns`, which may be written either way round."""

    def __init__(
        self,
        record: type[Record],
        mapped: Mapping[str, str],
        features: Iterable[str] = (),
        export: Export | None = None,
    ) -> None:
        self.record, self.export, fields = record, export, tuple(record.model_fields)
        self.takes_history = bool({"observed_demand", "issued"} & set(fields))
        self.keys_met: set[str] = set()
        """The keys of `columns` that have been found to speak of a column."""
        self.known, is_of_lives = known_headers(record, export), "entry_age" in fields
        self.is_of_a_store = export is not None and export.is_of_a_store
        self.known |= {normal(name): Match(name, Sureness.MAPPED) for name in features}
        self.mapped: dict[str, Match | None] = {}
        """By the header or the letter as the case writes it. None leaves that column unread."""
        for left, right in mapped.items():
            field, unit = mapped_field(right)
            if not right or field in fields or field in AIDS:
                self.mapped[left] = Match(field, Sureness.MAPPED, stated=unit) if right else None
            elif field == CENSORED and is_of_lives:
                self.mapped[left] = Match("failed", Sureness.MAPPED, marks_survivors=True)
            elif left in fields:
                self.mapped[right] = Match(left, Sureness.MAPPED)
        self._mapped_headers = {normal(header): header for header in self.mapped}
        self._matches: dict[str, Match | None] = {}

    def learn(self, header: str, field: str, sureness: Sureness = Sureness.USUAL, preference: int = 0) -> None:
        self.known[normal(header)] = Match(field, sureness, preference=preference)
        self._matches.clear()

    def dimension(self, field: str) -> str | None:
        return dimension_under(self.record, field)

    def mapping_of(self, column: int, texts: Sequence[str], every_text: set[str]) -> str | None:
        """The key of `columns` that speaks of a column: its letter if no header is that, or else one of its headers."""
        if not self.mapped:
            return None
        keys = (self._mapped_headers.get(normal(text)) for text in (" ".join(texts), *reversed(texts)))
        key, letter = next(filter(None, keys), None), letters(column)
        if letter not in self.mapped or normal(letter) in every_text:
            return key
        self.keys_met.update([key] if key else [])
        return letter

    def score(self, row: Sequence[Cell]) -> int:
        """How many fields a row names."""
        cells = row if len(row) <= 2 * _CELLS_SCORED else [*row[:_CELLS_SCORED], *row[-_CELLS_SCORED:]]
        return len({found.field for cell in cells if (found := self.match(cell)) and found.field not in AIDS})

    def match(self, cell: Cell) -> Match | None:
        if type(cell) is not str or not 0 < len(cell) <= _HEADER_LENGTH_MAX or (cell[0].isdigit() and not self.mapped):
            return None
        if cell not in self._matches:
            key = self._mapped_headers.get(normal(cell))
            self._matches[cell] = self._match(normal(cell)) if key is None else self.mapped[key]
        return self._matches[cell]

    def mentions(self, text: str, field: str) -> bool:
        """Whether a sentence has one of the field's headers among its words."""
        words = re.findall(r"\w+", normal(text))
        phrases = (" ".join(words[at : at + length]) for at in range(len(words)) for length in (1, 2, 3))
        found = (self.known.get(phrase) or self.known.get(phrase.removesuffix("s")) for phrase in phrases)
        return any(match and match.field == field for match in found)

    def match_stack(self, texts: Sequence[str]) -> Match | None:
        """The field of a header that is several rows deep. The more of its rows name it together, the better."""
        if len(texts) == 1:
            return self.match(texts[0])
        for depth in range(min(len(texts), 3), 0, -1):
            found = []
            for top in range(len(texts) - depth, -1, -1):
                taken, rest = texts[top : top + depth], (*texts[:top], *texts[top + depth :])
                for order in (taken, taken[::-1]):
                    match = self.match(" ".join(order))
                    if match and self._needs_all(taken, match) and not self._is_another_figure(rest, match.field):
                        found.append(replace(match, words=(*match.words, *rest)))
            if found:
                return min(found, key=lambda match: match.rank)
        return None

    def _needs_all(self, texts: Sequence[str], match: Match) -> bool:
        """Whether rows of a header name a field only together. If one does alone, the others are statements apart."""
        if len(texts) == 1 or not match.remark:
            return True
        alone = map(self.match, texts)
        return self.is_whole(match) and not any(own and own.field == match.field for own in alone)

    def is_whole(self, match: Match) -> bool:
        """Whether a header is a field's name and perhaps a unit, with no word left over."""
        return not match.remark or is_unit(match.remark, self.dimension(match.field) or "")

    def _is_another_figure(self, texts: Iterable[str], field: str) -> bool:
        dimension, text = self.dimension(field), normal(" ".join(texts))
        is_least = bool(re.search(r"\b(?:min|мін|мин)\b", text))
        return dimension in ("money", "count") and (is_least or bool(_ANOTHER_FIGURE.search(text)))

    def _match(self, text: str) -> Match | None:
        if "inputs" in self.record.model_fields:  # each may have a numbered column
            text = re.sub(r"\W*\d+$", "", text)
        if (symbol := _SYMBOL.search(text)) and text[: symbol.start()].partition(",")[0] in self.known:
            text = _SYMBOL.sub("", text)
        if found := self.known.get(text):
            return replace(found, words=(text,)) if found.sureness == Sureness.USUAL else found
        for cut in reversed([mark.start() for mark in _CUTS.finditer(text)]):
            if (found := self.known.get(text[:cut].strip(" ,"))) and (found := self._with_rest(found, text, cut)):
                return found
        first, _, rest = text.partition(" ")
        if self.export == Export.BREAKDOWN and first in usual_words("present_word") and (found := self._match(rest)):
            return replace(found, sureness=Sureness.USUAL) if self.dimension(found.field) else None
        found = self.known.get(rest)
        if found and self.dimension(found.field) == "rate" and is_unit(first, "rate"):  # such as "Annual demand"
            return Match(found.field, Sureness.USUAL, remark=first)
        return None

    def _with_rest(self, found: Match, text: str, cut: int) -> Match | None:
        """A header that begins with a field's name and goes on with a unit or a remark."""
        rest, dimension = text[cut:].strip(), self.dimension(found.field)
        remark = re.sub(r"^(?:in|λ|[ув](?= .+ах$| .+ях$)) ", "", tidy(re.sub(r",(?!\d)|[()\[\]]", " ", rest)))
        words = (text[:cut],) if found.sureness == Sureness.USUAL else ()
        if dimension and is_unit(remark, dimension):
            return Match(found.field, found.sureness, remark, words)
        if found.field == "failure_mode" or (found.field == "mode" and not self.export):
            return found
        is_set_apart = rest[0] in ",([×%·" or (dimension == "money" and _OF_TAX.match(rest))
        if not is_set_apart or self._is_another_figure([remark], found.field):
            return None
        if dimension in ("count", "number", "fraction") and is_unit(remark, "money") and CURRENCY.search(remark):
            return None  # "Stock (EUR)" is what the stock is worth
        if found.field == "weight" and is_unit(remark, "mass"):
            return None
        if dimension or found.field in ("wbs", "redundancy", "make_or_buy"):
            return Match(found.field, max(found.sureness, Sureness.WITH_REMARK), remark, words)
        return Match("name", Sureness.USUAL, remark, preference=len(self.known)) if found.field == "name" else None
