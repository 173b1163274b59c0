"""The case that is being worked on: its keys, and the files that the user brought. No file of theirs is changed."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, NamedTuple

from relnorm.casefiles.loading import BASED_ON
from relnorm.problems import kind_named, problem_class
from relnorm.reading.sources import as_list
from relnorm.reading.table import are_records
from relnorm.records.plant.plants import tables_in_files
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Problem

JOINED = "join"
WHOLE_FILES = (BASED_ON, "fault_tree", "baseline")
"""The keys that name a file which is no table."""
_NAME_LENGTH_MAX = 100
_RANGE = ("period_min", "period_max", "period_step")
_RIVALS = {"periods": _RANGE, **dict.fromkeys(_RANGE, ("periods",))}

Keys = dict[str, Any]


def safe_name(name: str) -> str:
    """A file's own name, with no folder and nothing that some system refuses."""
    name = re.sub(r'[<>:"|?*\x00-\x1f]', "_", re.split(r"[/\\]", name)[-1]).strip(" .")
    return name[-_NAME_LENGTH_MAX:] or "table"


class Entry(NamedTuple):
    """What a case says of the files of one table, or of one list that is joined to it."""

    table: str
    keys: Keys
    files: list[str]
    is_joined: bool = False

    @property
    def sheets(self) -> list[str]:
        return list(map(str, as_list(self.keys.get("sheet", []))))


@dataclass
class Case:
    """For a case in a workbook, `keys` has only the changes. An empty row or value there is one still to be typed."""

    kind: str = ""
    keys: Keys = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    undecided: list[str] = field(default_factory=list)
    """The tables and files of which the user has not yet said what they are."""
    results: list[str] = field(default_factory=list)
    """The files that are earlier results. One is read only if it is given a role."""
    own_files: list[str] = field(default_factory=list)
    """Those that were begun on the page. What is typed goes into them, and not among the edits."""
    typed: list[list[Any]] = field(default_factory=list)
    """The cells that were typed into those, or into rows that stand in the case: the table, the line, the column."""
    guessed: dict[str, Keys] = field(default_factory=dict)
    """By file, the keys of its entry that are only guesses."""

    def copy(self) -> "Case":
        return replace(copy.deepcopy(replace(self, files={})), files=dict(self.files))

    @property
    def problem(self) -> type[Problem]:
        return problem_class(kind_named(self.kind))

    @property
    def table_names(self) -> list[str]:
        """Those that this kind may have, the main one first."""
        return tables_in_files(self.problem)

    @property
    def workbook(self) -> str:
        return self.keys.get(BASED_ON, "")

    @property
    def has_tree(self) -> bool:
        return bool(self.keys.get("gates") or self.keys.get("fault_tree"))

    @property
    def name(self) -> str:
        files = [*self.whole_files, *(file for entry in self.entries() for file in entry.files)]
        return str(self.keys.get("title") or PurePath(next(iter(files), self.kind)).stem)

    def file_called(self, name: str) -> str | None:
        """Folders and letter case do not count, as they do not on every system."""
        return next((own for own in self.files if own.casefold() == safe_name(name).casefold()), None)

    def entries(self) -> Iterator[Entry]:
        for table in self.table_names:
            if isinstance(own := self.keys.get(table), dict):
                files = [str(each) for each in as_list(own.get("file", self.workbook)) if each]
                yield Entry(table, own, files)
                for joined in (each for each in as_list(own.get(JOINED, [])) if isinstance(each, dict)):
                    yield Entry(table, joined, list(map(str, as_list(joined.get("file", files)))), is_joined=True)

    @property
    def whole_files(self) -> list[str]:
        return [str(each) for key in WHOLE_FILES for each in as_list(self.keys.get(key, [])) if each]

    @property
    def named_files(self) -> set[str]:
        return {*self.whole_files, *(file for entry in self.entries() for file in entry.files)}

    def relink(self) -> None:
        """Give each table's entry its full form, and each file the name that it has here."""

        def linked(name: Any) -> Any:
            if isinstance(name, list):
                return list(map(linked, name))
            return (isinstance(name, str) and self.file_called(name)) or name

        for table in self.table_names:
            if isinstance(self.keys.get(table), str):
                self.keys[table] = {"file": self.keys[table]}
            if isinstance(own := self.keys.get(table), dict) and JOINED in own:
                own[JOINED] = [{"file": each} if isinstance(each, str) else each for each in as_list(own[JOINED])]
        for keys in [*(entry.keys for entry in self.entries()), *self.edits]:
            if "file" in keys:
                keys["file"] = linked(keys["file"])
        self.keys |= {key: linked(self.keys[key]) for key in WHOLE_FILES if key in self.keys}

    @property
    def edits(self) -> list[Keys]:
        return [each for each in as_list(self.keys.get("edits", [])) if isinstance(each, dict)]

    def put(self, path: tuple[str, ...], value: object, within: Keys | None = None) -> None:
        """None removes the key, and any map that this leaves empty. A goal takes the place of any other."""
        holder, (key, *inner) = self.keys if within is None else within, path
        if inner:
            own = holder[key] if isinstance(holder.get(key), dict) else {}
            self.put(tuple(inner), value, own)
            value = own or None
        elif holder is self.keys and value is not None:
            goals = self.problem.rival_goals() if issubclass(self.problem, GoalProblem) else ()
            for rival in (*(goals if key in goals else ()), *_RIVALS.get(key, ())):
                self.put((rival,), None)
        if value is not None:
            holder[key] = value
        elif holder is self.keys and self.workbook and key not in ("edits", "pins", *self.table_names):
            holder[key] = ""
        else:
            holder.pop(key, None)

    def as_read(self) -> Keys:
        """The keys of its case file."""
        keys, named = ({} if self.workbook else {"kind": self.kind}) | self.keys, self.named_files
        for table in self.table_names:
            if are_records(rows := keys.get(table)):
                filled = ({key: value for key, value in row.items() if value != ""} for row in rows)
                keys[table] = list(filter(None, filled))
        keys["edits"] = [edit for edit in self.edits if edit.get("file") in named]
        return {key: value for key, value in keys.items() if value != [] or key == self.problem.main}


def value_at(keys: Keys, path: tuple[str, ...]) -> Any:
    found: Any = keys
    for key in path:
        found = found.get(key) if isinstance(found, dict) else None
    return found
