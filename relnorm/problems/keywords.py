"""The types of the keywords that the problem classes take."""

import datetime
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Protocol, TypeAlias

import numpy as np

from relnorm_formulations.schema.rows import Row


class DataFrame(Protocol):
    """A pandas DataFrame. It is named by what it has, as pandas is slow to import."""

    @property
    def columns(self) -> object: ...

    @property
    def index(self) -> object: ...


Number: TypeAlias = float | str
"""A number in the base unit, or text with a unit: 0.95, "95 %", "6 /year"."""
Count: TypeAlias = int | str
Time: TypeAlias = float | str | datetime.timedelta | np.timedelta64
"""Hours, text with a unit such as "6 months", or a timedelta."""
Times: TypeAlias = Sequence[Time] | Time | np.ndarray
Names: TypeAlias = Sequence[str] | str
FilePath: TypeAlias = str | PathLike[str]
File: TypeAlias = str | PathLike[str] | Mapping[str, object] | DataFrame
"""A path or a DataFrame; or either as the "file" of a mapping, with the keys that a case file may put beside it."""
Table: TypeAlias = File | Sequence[Mapping[str, object] | Row]
