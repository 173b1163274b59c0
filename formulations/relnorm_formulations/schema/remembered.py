"""Keeps what has been worked out from a problem, for as long as the problem holds the very same values."""

import operator
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Remembered:
    contents: list[object] = field(default_factory=list)
    """The problem's settings and rows at the time."""
    found: dict[Hashable, Any] = field(default_factory=dict)

    def for_values(self, values: Iterable[object]) -> "Remembered":
        """Itself if these are still the values of the problem's fields, and otherwise an empty one for them."""
        contents: list[object] = []
        for value in values:
            contents.append(value)
            if isinstance(value, list):
                contents += value
            elif isinstance(value, dict):
                contents += [*value, *value.values()]
        is_same = len(contents) == len(self.contents) and all(map(operator.is_, contents, self.contents))
        return self if is_same else Remembered(contents)

    def __reduce__(self) -> tuple[type["Remembered"], tuple[()]]:
        """A pickle or a deep copy starts empty."""
        return Remembered, ()
