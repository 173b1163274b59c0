"""The tree that the codes or the levels of a breakdown give, and a name of its own for each row."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from relnorm.reading.notation.names import comparable

_Path = tuple[str, ...]


class Outline(NamedTuple):
    parents: list[int | None]
    gaps: list[int]
    """The rows that stand more than one level under their parents."""
    unread: list[int]
    """Those with no level, or with no code of their own."""


def with_lost_zeros(codes: Sequence[str]) -> list[str]:
    """A spreadsheet makes the number 1.1 of 1.10. It shows by being the second 1.1, after 1.9, or by heading 1.10.1."""
    mended, stated = [re.sub(r"^(\d+),(\d+)$", r"\1.\2", code) for code in codes], set(codes)
    last: dict[str, int] = {}
    seen: set[str] = set()
    for row, code in enumerate(mended):
        if match := re.fullmatch(r"(\d+)\.(\d{1,6})", code):
            for zeros in ("0", "00"):
                is_next = code in seen and last[match[1]] + 1 == int(match[2] + zeros)
                is_heading = "".join(mended[row + 1 : row + 2]).startswith(f"{code}{zeros}.")
                if (is_next or is_heading) and code + zeros not in stated:
                    mended[row] = code + zeros
            last[match[1]] = int(mended[row].partition(".")[2])
            seen.add(mended[row])
    return mended


def _trimmed(parts: Sequence[str]) -> _Path:
    """2.0 heads 2.1, as 200 heads 210."""
    return _trimmed(parts[:-1]) if len(parts) > 1 and not parts[-1] else tuple(parts)


def by_codes(codes: Sequence[str]) -> Outline:
    """A row's parent has the longest code with which its own begins."""
    filled = list(filter(None, codes))
    by_digits = all(map(str.isdigit, filled)) and len(set(map(len, filled))) == 1 and len(filled[0]) > 2
    split = [code if by_digits else re.findall(r"[^\s./_–-]+", code.casefold())[:50] for code in codes]
    paths = [_trimmed([part.lstrip("0") for part in parts]) for parts in split]
    rows = {path: row for row, path in reversed(list(enumerate(paths))) if path}
    outline = Outline([], [], [row for row, path in enumerate(paths) if rows.get(path) != row])
    for row, path in enumerate(paths):
        above = [_trimmed(path[:length]) for length in range(len(path) - 1, 0, -1)]
        outline.parents.append(parent := next((rows[each] for each in above if each in rows), None))
        if parent is not None and above[0] not in rows:
            outline.gaps.append(row)
    return outline


def _level(text: str) -> int | None:
    """From 2, "..2", "L2" or "**". A spreadsheet makes 0.1 of ".1"."""
    if match := re.fullmatch(r"(?:0[.,]|[.…*_ ]*|(?:l|lvl|level|рівень|уровень) ?)(\d{1,2})", text.casefold()):
        return int(match[1])
    return len(text) if re.fullmatch(r"[.*]+", text) else None


def by_levels(texts: Sequence[str]) -> Outline:
    """A row's parent is the nearest row above it that has a lower level."""
    outline, above = Outline([], [], []), list[tuple[int, int]]()
    for row, level in enumerate(map(_level, texts)):
        if level is None:
            outline.parents.append(None)
            outline.unread.append(row)
            continue
        above = [each for each in above if each[0] < level]
        outline.parents.append(above[-1][1] if above else None)
        if above and above[-1][0] < level - 1:
            outline.gaps.append(row)
        above.append((level, row))
    return outline


def unique_names(names: Sequence[str], parents: Sequence[int | None], codes: Sequence[str]) -> list[str]:
    """Namesakes take as many of the groups above them as tell them apart, or else their codes."""
    found, above, paths = list(names), list(parents), [list[str]() for _ in names]

    def namesakes() -> list[int]:
        counts = Counter(map(comparable, found))
        return [row for row, name in enumerate(found) if name and counts[comparable(name)] > 1]

    while rows := [(row, parent) for row in namesakes() if (parent := above[row]) is not None and len(paths[row]) < 20]:
        for row, parent in rows:
            paths[row].insert(0, names[parent])
            found[row], above[row] = f"{names[row]} ({' / '.join(paths[row])})", parents[parent]
    for row in namesakes():
        found[row] = f"{names[row]} ({codes[row]})" if codes[row] else names[row]
    return found
