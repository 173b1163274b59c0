"""Files that the user brings: a case, its archive, or tables, which may be new or corrected ones."""

import copy
import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from relnorm.app.work import storage
from relnorm.app.work.carrying import carry_over
from relnorm.app.work.case import JOINED, WHOLE_FILES, Case, Keys, safe_name
from relnorm.app.work.reading import Reading
from relnorm.app.work.roles import Roles, example_settings
from relnorm.app.work.storage import on_disk
from relnorm.app.work.tables import edit_of, edited_copy, grids_in, grids_of_file, settings_sheet
from relnorm.casefiles.loading import BASED_ON, stated_keys
from relnorm.problems import kind_named, problem_class
from relnorm.reading.files.formats import is_workbook
from relnorm.reading.sources import CASE_KEYS, MAPS, as_list
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Kind

_SINGLE = (str, int, float, datetime.date)


@dataclass
class Intake(Roles):
    notes: list[Note] = field(default_factory=list)
    """What the user should know of what was done."""
    revision: int | None = None
    """Set where another case has taken the place of the one at hand."""

    def take(self, files: dict[str, bytes], kind: str) -> None:
        """`kind` is the job, if no case is at hand or among the files."""
        for name in [name for name in files if name.casefold().endswith(".zip")]:
            inside = storage.unpacked(name, files[name])
            files = {own: each for own, each in files.items() if own != name}
            if any(own.casefold().endswith(".toml") for own in inside):
                self.begin(Case())
            if saved := storage.restored(inside):
                self.begin(*saved)
            else:
                files = inside | files
        if saved := storage.restored(files):
            self.begin(*saved)
            return
        files = {safe_name(name): content for name, content in files.items() if name != storage.PAGE_FILE}
        case_files = {name: files.pop(name) for name in list(files) if name.casefold().endswith(".toml")}
        if len(case_files) > 1:
            raise refuse(", ".join(case_files), "are several cases: add one at a time")
        if not case_files and not self.case.kind:
            problem = problem_class(kind_named(kind or Kind.KIT))
            books = (name for name, own in files.items() if settings_sheet(grids_in(name, own, None, problem)))
            case_files = {name: files[name] for name in books if self._keys_in(name, files[name])}
        for name, content in list(case_files.items())[:1]:
            self._open(name, content, files)
        if not self.case.kind:
            self.case.kind, self.case.keys = kind_named(kind).value, example_settings(kind)
        added = [name for name, content in files.items() if self._add(name, content)]
        self.case.relink()
        self._note_results(added)
        self._guess_roles(list(self.case.files) if case_files else added, are_asked=bool(case_files))
        self._drop_stray_edits()

    def begin(self, case: Case, revision: int = 0) -> None:
        self.case, self.revision, self.reading = case, revision, Reading()

    def _keys_in(self, name: str, content: bytes) -> Keys:
        """Of a workbook that is a whole case."""
        with suppress(CaseError), on_disk(name, content, self.scratch) as path:
            return stated_keys(path) if is_workbook(content) else {}
        return {}

    def _open(self, name: str, content: bytes, files: dict[str, bytes]) -> None:
        """The files at hand stay, as the case may be theirs."""
        with on_disk(name, content, self.scratch) as path:
            keys = {BASED_ON: name} if is_workbook(content) else stated_keys(path)
        if self.case.kind:
            self.notes.append(Note("app_case_replaced", file=name))
        self.begin(Case(files=self.case.files, keys=keys), self.revision or 0)
        stated = keys
        if workbook := keys.get(BASED_ON):
            at_hand = Case(files=self.case.files | files)
            if not (found := at_hand.file_called(str(workbook))) or not (
                stated := self._keys_in(found, at_hand.files[found])
            ):
                raise refuse(name, "needs the workbook {file}: add the two together", file=workbook)
        self.case.kind = kind_named(stated.pop("kind", None)).value
        self._take_over({}, stated)
        if dropped := list(_drop_misshapen(self.case)):
            self.notes.append(Note("app_keys_dropped", file=name, names=dropped))

    def _take_over(self, earlier: Keys, stated: Keys) -> None:
        """A key of the case prevails whole, so it starts from what the workbook says. One that was changed stays."""
        case = self.case
        unchanged = Case(case.kind, copy.deepcopy(earlier), case.files)
        unchanged.relink()
        for key in [key for key, value in unchanged.keys.items() if case.keys.get(key) == value]:
            del case.keys[key]
        for key, value in stated.items():
            if isinstance(value, dict) or key in ("title", *WHOLE_FILES, *CASE_KEYS, *case.table_names):
                case.keys.setdefault(key, value)

    def _note_results(self, names: list[str]) -> None:
        """The sheets of a result are not taken for tables of the case."""
        case = self.case
        for name in (each for each in names if each not in case.named_files):
            if name.casefold().endswith(".json") or settings_sheet(grids_of_file(case, name)):
                case.results.append(name)
                self.notes.append(Note("app_is_a_result", file=name))

    def _add(self, name: str, content: bytes) -> bool:
        """Whether it is a new file. Any other takes the place of its namesake."""
        case = self.case
        if not (known := case.file_called(name)):
            if len(case.files) >= storage.FILES_MAX:
                raise refuse("", "a case may have {most} files at most: remove some", most=storage.FILES_MAX)
            case.files[name] = content
        elif content != case.files[known]:
            before = case.copy()
            case.files[known] = content
            case.own_files = [each for each in case.own_files if each != known]
            self.notes += carry_over(before, case, known, self.reading)
            if known == case.workbook:
                self._take_over(self._keys_in(known, before.files[known]), self._keys_in(known, content))
            if known in case.guessed:
                self._guess_again(known)
        return not known

    def _drop_stray_edits(self) -> None:
        """An edit of a cell that its file does not have would bar the case for good."""
        case, edits = self.case, list(map(edit_of, self.case.edits))
        made = {
            edit for name in case.files for grid in grids_of_file(case, name) for edit in edited_copy(grid, edits)[1]
        }
        stray = [
            edit for edit in edits if edit not in made and edit.file in case.files and grids_of_file(case, edit.file)
        ]
        if stray:
            self.notes.append(Note("app_edits_lost", file=stray[0].file, names=[edit.cell for edit in stray]))
            case.put(("edits",), [own for own in case.edits if edit_of(own) not in stray] or None)


def _drop_misshapen(case: Case) -> Iterator[str]:
    """No control could show or mend a figure that stands for a map or a table. Yields the keys that it drops."""

    def is_edit(own: object) -> bool:
        return isinstance(own, dict) and all(isinstance(each, _SINGLE) for each in own.values()) and "cell" in own

    def is_sound(key: str, value: object) -> bool:
        if key == "pins":
            return isinstance(value, dict) and all(isinstance(own, dict) for own in value.values())
        if key == "edits":
            return isinstance(value, list) and all(map(is_edit, value))
        if key in (*case.table_names, JOINED):
            return all(isinstance(own, str | dict) for own in as_list(value))
        return key not in MAPS or isinstance(value, dict)

    for keys in [case.keys, *(entry.keys for entry in case.entries())]:
        for key in [key for key, value in keys.items() if value != "" and not is_sound(key, value)]:
            del keys[key]
            yield key
