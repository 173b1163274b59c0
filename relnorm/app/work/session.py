"""The case at hand, its earlier states, and its latest check. Every tab shows this one, so a reload loses nothing."""

import os
import shutil
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

from relnorm.app.work import storage
from relnorm.app.work.case import Case
from relnorm.app.work.choosing import set_value
from relnorm.app.work.editing import start_table
from relnorm.app.work.intake import Intake
from relnorm.app.work.reading import Finding, Reading, read
from relnorm.app.work.roles import example_settings, role_of
from relnorm.app.work.tables import Table, tables_of
from relnorm.app.work.worker import unexpected
from relnorm.casefiles.checking import check
from relnorm.reading.files.text import read_bytes
from relnorm.text.page import PageLanguage
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Message, Note, message_of

WORKED_CASES = ("launch_site", "boiler_house", "standby_plant", "waterworks", "store_review", "radars")
_STEPS_KEPT = 200
_SECONDS_TO_KEEP = 5.0


@dataclass(frozen=True)
class State:
    """It is never changed, but replaced."""

    case: Case
    tables: list[Table]
    folder: storage.Folder
    """In which it is kept. Another case has another."""


class Session:
    def __init__(self, lang: str) -> None:
        self.language, self.scratch = PageLanguage(lang), storage.new_folder("running")
        self.state = State(Case(), [], storage.Folder(storage.new_folder("cases")))
        self.reading, self.notes = Reading(), list[Message]()
        """The second has what the user should know of the last thing that was done."""
        self.version = self.version_read = 0
        self.waiting = 0
        """How many things that take time have been asked for, and are not yet done."""
        self._as_given: State | None = None
        """A case that can be had again as easily, and so is not kept unless it is changed."""
        self._issued: dict[Path, tuple[int, Case]] = {}
        self._past, self._future = deque[State](maxlen=_STEPS_KEPT), list[State]()
        self._changed, self._is_closed = threading.Condition(), False
        self._checker = threading.Thread(target=self._check_each_state, daemon=True)
        self._checker.start()

    @property
    def case(self) -> Case:
        return self.state.case

    @property
    def is_read(self) -> bool:
        return self.version == self.version_read

    @property
    def revision(self) -> int:
        """It rises with the first change after the case was solved or saved."""
        number, case = self._issued.get(self.state.folder.path, (0, None))
        return number if case == self.case else number + 1

    def issue(self) -> tuple[State, int]:
        """The case as it stands, to be solved or saved."""
        with self._changed:
            self._issued[self.state.folder.path] = (revision := self.revision), self.case
            return self.state, revision

    def change(self, action: Callable[[Case], object]) -> None:
        with self._changed:
            self.notes = []
            self._check_again()  # even if it is refused, so that what was typed is taken off the page
            action(case := self.case.copy())
            self._go_on(case)

    def take_in(self, action: Callable[[Intake], object]) -> None:
        """A change that has to read files. If it is refused, nothing changes."""
        self.wait_until_read()
        with self._changed:
            earlier = self.state
            action(intake := Intake(self.case.copy(), self.reading, self.scratch))
            folder = None if intake.revision is None else storage.Folder(storage.new_folder("cases"))
            if folder and intake.revision:
                self._issued[folder.path] = intake.revision, intake.case
            self.notes, self.reading = list(intake.notes), intake.reading
            self._go_on(intake.case, folder)
            if earlier is self._as_given and earlier.folder is not self.state.folder:
                earlier.folder.remove()

    def _go_on(self, case: Case, folder: storage.Folder | None = None) -> None:
        if case != self.case:
            tables = tables_of(case) if case.kind else []
            self._past.append(self.state)
            self._future.clear()
            self.state = State(case, tables, folder or self.state.folder)
        self._check_again()

    def _check_again(self) -> None:
        self.version += 1
        self._changed.notify_all()

    def can_go(self, back: bool) -> bool:
        return bool(self._past if back else self._future)

    def go(self, back: bool) -> None:
        """Undo, or redo."""
        with self._changed:
            source, other = (self._past, self._future) if back else (self._future, self._past)
            if source:
                other.append(self.state)
                self.state, self.notes = source.pop(), []
                self._check_again()

    def speak(self, lang: str) -> None:
        with self._changed:
            self.language = PageLanguage(lang)
            self._check_again()

    def begin(self, files: dict[str, bytes], kind: str = "") -> None:
        """Another case, or with no files none. The one at hand stays among those that are kept."""

        def action(intake: Intake) -> None:
            intake.begin(Case())
            if files:
                intake.take(files, kind)

        self.take_in(action)

    def begin_empty(self, kind: str) -> None:
        def action(intake: Intake) -> None:
            intake.begin(case := Case(kind, example_settings(kind)))
            start_table(case, case.problem.main, self.language)

        self.take_in(action)
        self._as_given = self.state

    def open_worked(self, name: str) -> None:
        self.open(Path(str(resources.files("relnorm_cases").joinpath(f"{name}.toml"))))

    def open_kept(self, folder: storage.Folder) -> None:
        self.begin(folder.files())
        self.wait_until_read()
        if self.state.folder.case_file.exists():
            folder.remove()

    def open(self, path: Path) -> None:
        """Copies a case and the files that it names, as if they had been dropped in."""
        paths = [path]
        if path.suffix.casefold() != ".zip":
            if not (found := check(path, None, {})).origin or not found.origin.problem:
                raise found.error or refuse(path, "is not a case")
            paths = [each for each in dict.fromkeys(found.origin.files) if os.path.isfile(each)]
        if len({each.name.casefold() for each in paths}) < len(paths):
            raise refuse(str(path), "has two files of one name, in different folders: rename one")
        self.begin({each.name: read_bytes(each) for each in paths})
        self._as_given = self.state

    def undecided(self) -> list[tuple[Table, bool]]:
        """The tables whose role is to be asked for, and whether nothing of their file is read."""
        case, named = self.case, self.case.named_files
        tables = (each for each in self.state.tables if each.key in case.undecided)
        return [(each, each.name not in named) for each in tables if not role_of(case, each, self.reading)]

    def is_barred(self, takes_a_design: bool = False) -> bool:
        """Whether something must be mended before a search or a study."""
        has_errors = self.reading.errors and not (takes_a_design and self.reading.is_only_a_design)
        return bool(has_errors) or any(is_unread for _, is_unread in self.undecided())

    def wait_until_read(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.is_read or self._is_closed)

    def _check_each_state(self) -> None:
        while not (self._is_closed and self.is_read):
            with self._changed:
                self._changed.wait_for(lambda: not self.is_read or self._is_closed)
                state, version, revision = self.state, self.version, self.revision
            reading = self._kept_and_read(state, revision) if state.case.kind else Reading()
            with self._changed:
                if version == self.version and not self._took_hours_as_ukrainian(reading):
                    self.reading, self.version_read = reading, version
                    self._changed.notify_all()

    def _kept_and_read(self, state: State, revision: int) -> Reading:
        try:
            state.folder.hold(state.case, revision)
            if self._is_closed:
                return Reading()
            return read(state.case, state.tables, state.folder.case_file, self.language)
        except Exception as error:  # whatever goes wrong, the user must be able to undo it
            message = message_of(error) if isinstance(error, CaseError) else unexpected(error)
            return Reading([Finding("error", self.language.tell(storage.without_folder(message, state.folder.path)))])

    def _took_hours_as_ukrainian(self, reading: Reading) -> bool:
        """Where nothing else shows whether «год» is an hour or a year, the language of the page does."""
        asked = [own for each in reading.errors for own in each.controls if own.keys == ("language",)]
        if self.language.code != "uk" or not asked:
            return False
        set_value(case := self.case.copy(), asked[0], "uk")
        if is_new := case != self.case:
            self.state, self.notes = replace(self.state, case=case), [*self.notes, Note("app_hours_in_ukrainian")]
        return is_new

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._checker.join(_SECONDS_TO_KEEP)
        if self.state is self._as_given:
            self.state.folder.remove()
        shutil.rmtree(self.scratch, ignore_errors=True)
