"""Pairs the rows of two tables by their identity, whatever their order."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from relnorm.changes.revision import Record

Pair = tuple[int | None, int | None]
"""The position of a row in the old table and in the new. None is for the table that lacks it."""
_DIGITS = 15
"""A number in an identity is matched by the digits that a spreadsheet keeps."""


def pairs_of(old: list[Record], new: list[Record], identity: Sequence[str]) -> Iterator[Pair]:
    positions: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, rows in ((1, new), (0, old)):
        for position, row in enumerate(rows):
            positions[key_of(row, identity)][side].append(position)
    for before, after in positions.values():
        if len(before) > 1 or len(after) > 1:
            twins = list(_twins(old, new, before, after))
            yield from twins
            before = sorted(set(before) - {pair[0] for pair in twins})
            after = sorted(set(after) - {pair[1] for pair in twins})
        if len(before) == len(after) == 1:
            yield before[0], after[0]
        else:
            yield from ((position, None) for position in before)
            yield from ((None, position) for position in after)


def _twins(old: list[Record], new: list[Record], before: list[int], after: list[int]) -> Iterator[tuple[int, int]]:
    """Rows that share an identity, as unnamed ones do, can be paired only where all their cells agree."""
    waiting: dict[Hashable, list[int]] = defaultdict(list)
    for position in before:
        waiting[_hashable(old[position])].append(position)
    for position in after:
        if equals := waiting[_hashable(new[position])]:
            yield equals.pop(), position


def key_of(row: Record, identity: Sequence[str]) -> tuple[Hashable, ...]:
    return tuple([_hashable(row.get(field)) for field in identity])


def _hashable(value: object) -> Hashable:
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}")
    if isinstance(value, list):
        members = tuple(map(_hashable, value))
        return frozenset(members) if all(isinstance(each, str) for each in members) else members
    if isinstance(value, dict):
        return frozenset((key, _hashable(each)) for key, each in value.items() if each is not None)
    return value
