"""A customer's indexes on a sheet beside a breakdown. They are worded too freely to be read, so they are only named."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from relnorm.reading.account import Account
from relnorm.reading.codes import has_stem
from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.units import is_unit
from relnorm.text import catalogue
from relnorm_formulations.messages import Key, Remedy, joined

_ROWS_MAX = 60
"""A longer sheet is no list of indexes."""
_FIGURE = re.compile(r"(?<![\w.,])(\d(?:[ \d]*\d)?(?:[.,]\d+)?(?:e-?\d+)?)(?: ?(%|[^\W\d]+))?", re.IGNORECASE)


class Hint(NamedTuple):
    setting: str
    """Empty for an index whose setting is not known."""
    value: str
    words: str
    """Those of the sheet."""


def hints_on(grid: Grid) -> list[Hint]:
    """An index is a text with a figure in a later cell. Each clause of a remark may state a further setting."""
    found: dict[str, Hint] = {}
    for row in grid.rows if len(grid.rows) <= _ROWS_MAX and not grid.hidden else []:
        texts = list(filter(None, map(text_of, row)))
        label = next((at for at, text in enumerate(texts) if re.search(r"[^\W\d]{3}", text)), len(texts))
        if (at := next((at for at in range(label + 1, len(texts)) if _FIGURE.search(texts[at])), None)) is None:
            continue
        name, figure, words = texts[label], texts[at], "; ".join(texts[label : at + 1])
        units = [text for text in texts[label + 1 : at + 2] if _is_unit(text)] or name.split(", ")[1:]
        clauses = [clause.strip() for text in (name, *texts[at + 1 :]) for clause in re.split(";|, ", text)]
        own = list(_hints(name, " ".join([figure, *units[:1]]), words))
        own += [hint for clause in (*clauses, *re.split(";|, ", figure)) for hint in _hints(clause, clause, clause)]
        for hint in own or [Hint("", "", words)]:
            found.setdefault(hint.setting or hint.words, hint)
        share = re.search(r"(\d\d(?:[.,]\d+)?) ?%", name)
        if share and share[1] != "90" and own and own[0].setting == "repair_time_max":
            found["repair_percentile"] = Hint("repair_percentile", f"{share[1]} %", name)
    if "target" not in found and "reliability_target" in found:
        found["reliability_target"] = found["reliability_target"]._replace(setting="target")
    return list(found.values()) if any(hint.setting for hint in found.values()) else []


def _is_unit(text: str) -> bool:
    return not text[:1].isdigit() and any(is_unit(text, dimension) for dimension in ("time", "mass", "fraction"))


def _hints(text: str, value: str, words: str) -> Iterator[Hint]:
    """`text` may name a setting, and `value` have its figure."""
    stems = catalogue("headers")
    if has_stem(text, stems["stems_of_consumer_risk"]) and (risk := re.search(r"\b0[.,](\d+)", value)):
        yield Hint("confidence", f"{1 - float(f'0.{risk[1]}'):g}", words)
    setting = next((key for key, own in stems["index_stems"].items() if has_stem(text, own)), None)
    if setting and (figure := _FIGURE.search(value)):
        unit = figure[2] if figure[2] and _is_unit(figure[2]) else ""
        yield Hint(setting, f"{re.sub('^0,', '0.', figure[1])} {unit}".strip(), words)


def note_unread_sheets(grids: list[Grid], given: Mapping[str, object], account: Account) -> None:
    read = {section.grid for section in account.sections}
    for grid in (each for each in grids if each not in read and not each.hidden and any(map(any, each.rows))):
        hints = hints_on(grid)
        rivals = {"failure_max", "reliability_target"} - {hint.setting for hint in hints}
        stated = {**given, "target": True} if rivals & given.keys() else given
        if lacking := [hint for hint in hints if hint.setting and not _is_stated(hint.setting, stated)]:
            settings = joined(Key(hint.setting) for hint in lacking)
            asks = [Remedy(hint.setting) for hint in lacking]
            account.warn("indexes_unread", sheet=grid.sheet, settings=settings, asks=asks)
        else:
            account.assume("sheet_beside_breakdown", sheet=grid.sheet)


def _is_stated(setting: str, given: Mapping[str, object]) -> bool:
    """An overhaul period is in the rows, and is asked for there."""
    key, _, inner = setting.partition(".")
    if inner:
        return key == "defaults" or (isinstance(own := given.get(key), dict) and inner in own)
    return key in given
