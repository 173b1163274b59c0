"""What the exported problem classes add to those of the formulations: tables that have to be read first."""

import os
from collections.abc import Mapping
from typing import Self

from pydantic import ConfigDict
from pydantic.json_schema import JsonSchemaValue

from relnorm.reading.sources import CASE_KEYS, as_list
from relnorm.records.origin import Origin, origin_of
from relnorm.records.supersession import has_successors
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict
from relnorm_formulations.schema.validation import is_frame


def _complete_json_schema(schema: JsonSchemaValue, problem: type[Problem]) -> None:
    """Leave out the docstring's account of the keywords, which each property has, and let a table be a file."""
    schema["description"] = schema.get("description", "").partition("\n")[0]
    if "fault_tree" in problem.model_fields:
        schema["anyOf"] = [{"required": [problem.main]}, {"required": ["fault_tree"]}, {"required": ["gates"]}]
    for table in problem.tables():
        schema["properties"][table]["type"] = ["array", "string", "object"]


class ReadableProblem(Problem):
    """A problem whose tables may also be files, or DataFrames with the headers that files have."""

    model_config = ConfigDict(json_schema_extra=_complete_json_schema)

    def __init__(self, /, **given: object) -> None:
        self._fill(given, earlier=None)

    def replace(self, **changes: object) -> Self:
        """A checked copy with other settings or tables, which may be given in any way that the class takes.

        `None` removes a setting. A new file is read under this problem's `decimal`, `columns`, `exchange` and the
        like, unless the call gives its own.
        """
        copy, earlier = self.__new__(type(self)), origin_of(self)
        copy._fill(as_dict(self) | changes, earlier)
        copy.remember_time_units(self.time_units)
        if earlier is not None:
            replaced = [name for name in self.tables() if _is_file(changes.get(name)) or is_frame(changes.get(name))]
            copy.set_origin(earlier.with_tables(replaced, origin_of(copy)))
        return copy

    def _fill(self, given: Mapping[str, object], earlier: Origin | None) -> None:
        given = {key: value for key, value in given.items() if value is not None}
        tables = [given[name] for name in self.tables() if name in given]
        has_history = self.takes_history() and "history" in given
        has_baseline = self.takes_baseline() and "baseline" in given
        has_log = self.takes_log() and "log" in given
        has_files = (
            has_history or has_log or has_baseline or any(map(_is_file, [*tables, *as_list(given.get("fault_tree"))]))
        )
        has_files = has_files or has_successors(type(self), given.get(self.main))  # the reader merges their rows
        has_frames = any(map(is_frame, tables))
        reading_keys = [key for key in CASE_KEYS if key in given]
        if not has_files and not has_frames:
            if reading_keys:
                message = Message(
                    "says how to read a file or a DataFrame, and this call gives none: give one, or remove it"
                )
                raise CaseError([InputError(key, message) for key in reading_keys])
            super().__init__(**given)
            return

        from relnorm.problems import tables as python_tables

        frames = python_tables.frames_to_read(type(self), given, every=bool(reading_keys))
        if not (has_files or reading_keys or python_tables.lack_a_required_column(type(self), frames)):
            # Headers that are not field names are read only if the problem cannot do without them. A DataFrame that
            # is complete without them keeps its meaning, whatever its further columns are called.
            try:
                super().__init__(**given)
            except CaseError:
                if not frames:
                    raise
            else:
                if not python_tables.would_complete(self, frames):
                    return
        problem = python_tables.read(type(self), given, frames, earlier)
        self.__setstate__(problem.__getstate__())


def _is_file(table: object) -> bool:
    return isinstance(table, str | os.PathLike) or (isinstance(table, Mapping) and "file" in table)
