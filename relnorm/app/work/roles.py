"""What each file and sheet is to the case: guessed from its name, or as the user says."""

import copy
import re
import tomllib
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

from relnorm.app.work.case import JOINED, WHOLE_FILES, Case, Keys, value_at
from relnorm.app.work.reading import Reading
from relnorm.app.work.storage import on_disk
from relnorm.app.work.tables import Table, grids_of_file, tables_of
from relnorm.casefiles.drafts import draft
from relnorm.problems import kind_named
from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.headers import Headers, mapped_field
from relnorm.reading.notation.spellings import spellings
from relnorm.reading.notation.words import normal
from relnorm.reading.sheets import EVERY_SHEET, fields_on
from relnorm.reading.sources import CASE_KEYS, as_list
from relnorm.records.plant.plants import is_task_list, sort_of_export
from relnorm.records.system.trees import table_of_a_tree
from relnorm_formulations.errors import CaseError, refuse

_ROLES_BY_WORD = {
    "history": "history|issues|demand|usage|movement|mb51|істор|витрат|видач|рух|истор|расход|движен",
    "log": r"(?<![a-z])log|order|журнал",
    JOINED: "price|stock|rates|open.?order|me2[lmn]|superse|прайс|цін|цен|залиш|замовл",
}
_RECORDS = ("history", "log")
"""A further file of one of these goes on from the first."""


def roles_of(case: Case, table: Table) -> list[str]:
    """What a file or a sheet may be."""
    main, *others = case.table_names
    whole = ["baseline"] if case.problem.takes_baseline() else []
    if table.rows:
        return [main, JOINED, *others, *whole]
    return [*whole, *(["fault_tree"] if "fault_tree" in case.problem.model_fields else []), main, JOINED, *others]


def role_of(case: Case, table: Table, reading: Reading) -> str:
    if entry := reading.entry_of(case, table):
        return JOINED if entry.is_joined else entry.table
    return next((key for key in WHOLE_FILES[1:] if table.name in as_list(case.keys.get(key))), "")


def _are_alike(one: Table, other: Table) -> bool:
    """Whether they are sheets of one workbook that begin with the same row."""
    return one.name == other.name and list(one.rows.values())[:1] == list(other.rows.values())[:1]


def _go_on_with(entry: Keys, table: Table, holders: list[Table]) -> None:
    """The table is read after those that the entry has. Sheets can be named only where it has one file."""
    files = list(dict.fromkeys([*as_list(entry.get("file", table.name)), table.name]))
    entry["file"] = files if len(files) > 1 else table.name
    entry.pop("sheet", None)
    if len(files) == 1 and table.sheet:
        entry["sheet"] = [each.sheet for each in (*holders, table)]
    elif len(holders) >= len(files):
        entry["sheet"] = EVERY_SHEET


def example_settings(kind: str) -> Keys:
    drafts = tomllib.loads(resources.files("relnorm").joinpath("starters", "drafts.toml").read_text("utf-8"))
    return tomllib.loads(drafts[kind])


@dataclass
class Roles:
    """Changes a case."""

    case: Case
    reading: Reading
    scratch: Path

    def give_role(self, table: Table, role: str) -> None:
        """With no role, it is not read. Whatever had the role before is asked about again."""
        case, before = self.case, self.case.named_files
        holders = [each for each in tables_of(case) if role and role_of(case, each, self.reading) == role]
        holders = [each for each in holders if each.key != table.key and each.name in case.files]
        self._take_role_back(table)
        case.undecided = [key for key in case.undecided if key != table.key]
        entry = {"file": table.name} | ({} if table.is_alone else {"sheet": table.sheet})
        earlier, is_more_of_it = case.keys.get(role), holders and all(_are_alike(each, table) for each in holders)
        if role == "fault_tree" and earlier:
            case.keys[role] = [*as_list(earlier), table.name]
        elif role in WHOLE_FILES:
            case.keys[role] = table.name
        elif role == JOINED:
            main = case.keys.setdefault(case.problem.main, {}) if case.workbook else case.keys.get(case.problem.main)
            if not isinstance(main, dict):
                raise refuse("", "a list can be joined only to a table in a file: choose the main table first")
            main.setdefault(JOINED, []).append(entry)
        elif isinstance(earlier, dict) and (is_more_of_it or (role in _RECORDS and "file" in earlier)):
            _go_on_with(earlier, table, holders)
        elif role == case.problem.main:
            self._draft(table.name, table.sheet)
            if not isinstance(own := case.keys.get(role), dict) or own.get("sheet") != entry.get(
                "sheet", own.get("sheet")
            ):
                case.keys[role] = entry | ({JOINED: own[JOINED]} if isinstance(own, dict) and JOINED in own else {})
        elif role:
            case.keys[role] = entry
        self._ask_again(before - {table.name})
        case.undecided += [each.key for each in holders if each.name == table.name and role != JOINED]

    def remove(self, table: Table) -> None:
        """The whole of its file, or its rows."""
        case, before = self.case, self.case.named_files
        if table.fields is not None:
            del case.keys[table.name]
        else:
            for own in [each for each in tables_of(case) if each.name == table.name]:
                self._take_role_back(own)
            case.keys = {
                key: own
                for key, own in case.keys.items()
                if key not in case.table_names or value_at(own, ("file",)) != table.name
            }
            case.files.pop(table.name, None)
            case.results = [each for each in case.results if each != table.name]
            case.guessed.pop(table.name, None)
            case.own_files = [each for each in case.own_files if each != table.name]
            case.put(("edits",), [edit for edit in case.edits if edit.get("file") != table.name] or None)
        case.typed = [cell for cell in case.typed if cell[0] != table.key]
        self._ask_again(before)

    def change_job(self, kind: str) -> None:
        """The files stay, and so do the settings that the other job has too. The roles are guessed again."""
        old, kind = self.case, kind_named(kind).value
        case = self.case = replace(old, kind=kind, keys=example_settings(kind), undecided=[], guessed={})
        for key, value in old.keys.items():
            if key in ("title", "currency", "edits", *CASE_KEYS) and key != "columns":
                case.keys[key] = value
        self.reading = Reading()
        mains = (file for entry in old.entries() if entry.table == old.problem.main for file in entry.files)
        if (main := next(mains, "")) in case.files:
            self._draft(main)
        self._guess_roles(list(case.files), are_asked=False)

    def _ask_again(self, files: set[str]) -> None:
        unread = files - self.case.named_files
        self.case.undecided += [table.key for table in tables_of(self.case) if table.name in unread]

    def _take_role_back(self, table: Table) -> None:
        case = self.case
        for key in [key for key in WHOLE_FILES[1:] if table.name in as_list(case.keys.get(key))]:
            others = [each for each in as_list(case.keys[key]) if each != table.name]
            case.put((key,), others if len(others) > 1 else next(iter(others), None))
        if not (entry := self.reading.entry_of(case, table)) or not entry.keys:
            return
        if len(entry.files) > 1:
            entry.keys["file"] = [each for each in entry.files if each != table.name]
        elif len(entry.sheets) > 1:
            entry.keys["sheet"] = [each for each in entry.sheets if each != table.sheet]
        elif entry.is_joined:
            others = [each for each in case.keys[entry.table][JOINED] if each is not entry.keys]
            case.put((JOINED,), others or None, case.keys[entry.table])
        else:
            del case.keys[entry.table]

    def _guess_roles(self, names: list[str], are_asked: bool) -> None:
        """A case that was written out says all that it reads, so nothing is guessed for it."""
        case = self.case
        names = [name for name in names if name not in case.named_files]
        if case.guessed and not self._main_has_tasks and (tasks := next(filter(self._has_tasks, names), None)):
            self._draft(tasks)  # what came first was taken for the main table only for want of this one
            names = [name for name in case.files if name not in {*case.named_files, *case.results}]
        tables = [table for table in tables_of(case) if table.name in names and table.fields is None]
        may_be_a_tree = not case.has_tree and "gates" in case.table_names and not case.workbook
        if gates := next(
            (own for own in tables if may_be_a_tree and any(map(table_of_a_tree, self._grids(own)))), None
        ):
            self._begin_tree(gates.name)
            return
        if not are_asked and not case.workbook and not case.keys.get(case.problem.main) and not case.keys.get("gates"):
            listed = [table for table in tables if table.rows]
            if main := max(listed, key=self._fitness, default=None):
                self._draft(main.name)
        for table in tables:
            is_named = table.is_alone or any(table.sheet in entry.sheets for entry in case.entries())
            if is_named and any(table.is_among(entry) for entry in case.entries()):
                continue
            role = "" if are_asked else self._guessed_role(table)
            is_only_to_compare = table.name in case.results and not case.problem.takes_baseline()
            if role and (role in (*_RECORDS, JOINED, "fault_tree") or not case.keys.get(role)):
                self.give_role(table, role)
            elif not is_only_to_compare:
                case.undecided.append(table.key)

    def _begin_tree(self, name: str) -> None:
        """What came before the gates was taken for the main table only for want of them."""
        case = self.case
        if case.guessed:
            case.keys.pop(case.problem.main, None)
            case.guessed, case.undecided = {}, []
        self._draft(name)
        if case.keys.get("gates"):
            self._guess_roles([each for each in case.files if each not in case.results and each != name], False)
            others = (each for each in tables_of(case) if each.name == name)
            case.undecided += [each.key for each in others if not any(map(each.is_among, case.entries()))]

    def _grids(self, table: Table) -> list[Grid]:
        return [grid for grid in grids_of_file(self.case, table.name) if grid.sheet == table.sheet]

    def _has_tasks(self, name: str) -> bool:
        grids = grids_of_file(self.case, name) if name in self.case.files and self.case.problem.takes_log() else []
        mapped = value_at(self.case.keys, (self.case.problem.main, "columns")) or {}
        return any(is_task_list(grid, {key: own for key, own in mapped.items() if type(own) is str}) for grid in grids)

    @property
    def _main_has_tasks(self) -> bool:
        return self._has_tasks(str(value_at(self.case.keys, (self.case.problem.main, "file"))))

    def _fitness(self, table: Table) -> tuple[bool, bool, int]:
        """To be the main table: it is a list of tasks; or its name says nothing else, and it has the most headers."""
        problem = self.case.problem
        headers = Headers(problem.tables()[problem.main], {})
        fields = (len(fields_on(grid, headers)) for grid in self._grids(table))
        return self._has_tasks(table.name), self._guessed_role(table) in ("", problem.main), max(fields, default=0)

    def _guessed_role(self, table: Table) -> str:
        """From the name of the sheet or of the file, or from its headers."""
        name, roles = normal(Path(table.name).stem if table.is_alone else table.sheet), roles_of(self.case, table)
        if not table.rows:
            return "fault_tree" if "fault_tree" in roles and table.name.casefold().endswith(".xml") else ""
        named = (role for role in self.case.table_names if name in spellings((role,)))
        worded = (role for role, words in _ROLES_BY_WORD.items() if role in roles and re.search(words, name))
        alike = (
            entry.table
            for entry in self.case.entries()
            if entry.table in _RECORDS and entry.files[:1] and entry.files[0] in self.case.files
            for grid in grids_of_file(self.case, entry.files[0])
            if grid.rows[:1] == list(table.rows.values())[:1]
        )
        headed = filter(None, map(sort_of_export, self._grids(table) if self._main_has_tasks else []))
        if self.case.keys.get("gates"):
            headed = filter(None, (table_of_a_tree(grid, has_gates=True) for grid in self._grids(table)))
        return next(named, None) or next(headed, None) or next(worded, None) or next(alike, "")

    def _drafted(self, name: str, sheet: str | None) -> Keys:
        """A guessed unit is dropped, so that it shows as an assumption. A file that cannot be read has no guesses."""
        try:
            with on_disk(name, self.case.files[name], self.scratch) as path:
                keys = tomllib.loads(draft(self.case.problem, path, path.parent, sheet))
        except CaseError:
            return {self.case.problem.main: {"file": name}}
        for entry in (own for own in keys.values() if isinstance(own, dict) and "columns" in own):
            entry["columns"] = {key: re.sub(r" \((?:1/)?h\)$", "", own) for key, own in entry["columns"].items()}
        return keys

    def _take_settings(self, drafted: Keys) -> None:
        """A store's list brings other settings than the job began with. What the user has chosen stays."""
        case, example = self.case, example_settings(self.case.kind)
        settings = {key: drafted.pop(key) for key in list(drafted) if key not in case.table_names}
        if settings.pop("kind", None):
            case.keys = {key: own for key, own in case.keys.items() if key in settings or own != example.get(key)}
            chosen = {key: own for key, own in case.keys.items() if key not in settings or own != example.get(key)}
            case.keys = {key: own for key, own in settings.items() if key not in example or key in case.keys} | chosen

    def _draft(self, name: str, sheet: str | None = None) -> None:
        case, drafted = self.case, self._drafted(name, sheet)
        joins = as_list(value_at(case.keys, (case.problem.main, JOINED)) or [])
        self._take_settings(drafted)
        case.guessed[name] = copy.deepcopy({key: own for key, own in drafted.items() if isinstance(own, dict)})
        case.keys |= drafted
        if joins and isinstance(case.keys.get(case.problem.main), dict):
            case.keys[case.problem.main][JOINED] = joins

    def _guess_again(self, name: str) -> None:
        """What the user chose stays."""
        earlier = self.case.guessed[name]
        drafted = self._drafted(name, value_at(earlier, (self.case.problem.main, "sheet")))
        for entry in [each for each in self.case.entries() if each.files == [name] and each.table in earlier]:
            if not entry.is_joined and isinstance(new := drafted.get(entry.table), dict):
                old, columns = earlier[entry.table], entry.keys.pop("columns", {})
                chosen = {key: own for key, own in columns.items() if old.get("columns", {}).get(key) != own}
                taken = {mapped_field(own)[0] for own in chosen.values() if own}
                guessed = {key: own for key, own in new.get("columns", {}).items() if mapped_field(own)[0] not in taken}
                keys = new | {key: own for key, own in entry.keys.items() if old.get(key) != own}
                self.case.keys[entry.table] = keys | {"columns": guessed | chosen}
                earlier[entry.table] = copy.deepcopy(new)
