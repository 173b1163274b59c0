"""What the page has done so far. It is all kept here, so that a reload loses nothing."""

import os
import threading
import time
import tomllib
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

from relnorm import CaseError, SolverError
from relnorm.app.worker import Stopped, Worker
from relnorm.app.workspace import JOINED, MAIN, RECORD, Workspace, guessed_role
from relnorm.text import Language
from relnorm_formulations.errors import refuse, unknown
from relnorm_formulations.messages import message_of

WORKED_CASES = ("launch_site", "standby_plant", "waterworks")
_STOP_SECONDS = 3.0


class Session:
    """Each public method is one thing that the user can do. `begin` runs it in the background."""

    def __init__(self, folder: Path, lang: str) -> None:
        self.workspace, self.lang = Workspace(folder), Language(lang).code
        self.worker = Worker(self._note_progress)
        self.reading: dict[str, Any] | None = None
        self.answer: dict[str, Any] | None = None
        self.curve: dict[str, Any] | None = None
        self.errors: list[str] = []
        self.phase, self.started, self.progress = "", 0.0, (0, 0)
        self.version = 0
        """Rises whenever there is something new to show."""
        self._thread, self._lock = threading.Thread(), threading.Lock()

    def begin(self, action: Callable[[], None]) -> None:
        """The tracing of a curve gives way to it. Anything else is waited for."""

        def run() -> None:
            try:
                action()
            except (CaseError, SolverError) as error:
                self.errors = self._for_the_page(Language(self.lang).tell(message_of(error))).splitlines()
            except Stopped:
                self.errors = [] if self.phase == "curve" else [Language(self.lang).say("app_stopped")]
            finally:
                self._enter("")

        with self._lock:
            while self._thread.is_alive():
                if self.phase == "curve":
                    self.worker.stop()
                    self._thread.join(_STOP_SECONDS)
                else:
                    self._thread.join(0.05)
            self.errors = []
            self._enter("reading")
            self._thread = threading.Thread(target=run, daemon=True)
            self._thread.start()

    def _enter(self, phase: str) -> None:
        self.started, self.progress = time.monotonic(), (0, 0)
        self.version += 1
        self.phase = phase

    def _note_progress(self, done: int, total: int) -> None:
        self.progress = (done, total)

    def _for_the_page(self, message: str) -> str:
        return message.replace(f"{self.workspace.folder}{os.sep}", "")

    def _read(self, keeps_answer: bool = False) -> None:
        if not keeps_answer:
            self.answer = self.curve = None
        if self.workspace.keys or self.workspace.workbook:
            reading = self.worker.run("check", self.workspace.source(), self.lang)
            for key in ("errors", "warnings", "assumptions"):
                reading[key] = list(map(self._for_the_page, reading[key]))
            self.reading = reading

    def clear(self) -> None:
        self.workspace.clear()
        self.reading = self.answer = self.curve = None

    def open_worked(self, name: str) -> None:
        if name not in WORKED_CASES:
            raise CaseError(unknown(name, WORKED_CASES))
        self.open(Path(str(resources.files("relnorm_cases").joinpath(f"{name}.toml"))))

    def open(self, case: Path) -> None:
        """Copies a case and the files that it names, as if they had been dropped in."""
        found = self.worker.run("check", {"path": case}, self.lang, False)
        if not found["kind"]:
            raise CaseError("\n".join(found["errors"]))
        paths = [Path(file) for file in found["files"] if os.path.isfile(file)]
        if len({path.name for path in paths}) < len(paths):
            raise refuse(str(case), "has two files of one name, in different folders: rename one")
        self.clear()
        self.take([self.workspace.add(path.name, path.read_bytes()) for path in paths], found["kind"])

    def take(self, names: list[str], kind: str) -> None:
        """Files that were dropped in: a case, or tables, whose roles are guessed from their names."""
        workspace = self.workspace
        names = [name for name in names if name in workspace.files]
        if case := next((name for name in names if name.casefold().endswith(".toml")), None):
            self._take_toml(workspace.folder / case)
        elif not workspace.keys and not workspace.workbook:
            workspace.workbook = next((name for name in names if self._is_case(name)), None)
            if not workspace.workbook and names:
                unnamed = (name for name in names if not guessed_role(name, ["history", "log", JOINED]))
                self._draft(next(unnamed, names[0]), kind)
        workspace.relink()
        self._read()
        if not case and not workspace.workbook and self.reading and self.reading["tables"]:
            main, *others = self.roles_offered
            unused = [name for name, role in workspace.roles(main).items() if not role and name in names]
            for name in unused:
                workspace.give_role(name, guessed_role(name, others), main)
            if unused:
                self._read()

    def _take_toml(self, path: Path) -> None:
        try:
            self.workspace.take_case(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
            raise refuse(
                path.name, "is not valid TOML in UTF-8 ({error}): mend it, and drop it in again", error=error
            ) from None

    def _is_case(self, name: str) -> bool:
        source = {"path": self.workspace.folder / name, "within": self.workspace.folder}
        return not name.casefold().endswith(".csv") and bool(self.worker.run("check", source, self.lang, False)["kind"])

    def _draft(self, name: str, kind: str) -> None:
        self.workspace.take_draft(self.worker.run("draft", kind, self.workspace.folder / name))

    @property
    def roles_offered(self) -> list[str]:
        """The name of the main table, and then every other role."""
        tables = [each["table"] for each in self.reading["tables"]] if self.reading else []
        return [*tables[:1], JOINED, *tables[1:]] if tables else []

    def give_role(self, name: str, role: str) -> None:
        if self.reading and name in self.workspace.files and role in ("", MAIN, *self.roles_offered[1:]):
            self.workspace.give_role(name, "" if role == MAIN else role, self.roles_offered[0])
            if role == MAIN:
                self._draft(name, self.reading["kind"])
        self._read()

    def map_column(self, file: str, header: str, letter: str, field: str, unit: str) -> None:
        self.workspace.map_column(file, header, letter, field, unit)
        self._read()

    def choose(self, file: str, key: str, name: str, text: str) -> None:
        if key in ("sheet", "where", "defaults", RECORD):
            self.workspace.choose(file, key, name, text)
        self._read()

    def edit(self, file: str, sheet: str | None, cell: str, value: str) -> None:
        self.workspace.edit(file, sheet, cell, value)
        self._read()

    def set(self, key: str, text: str) -> None:
        """The curve is the same for any goal."""
        if not self.reading:  # a box may send its text just after the case was discarded
            return
        curve, goals = self.curve, [each["key"] for each in self.reading.get("settings", []) if each["is_goal"]]
        self.workspace.set(key, text, goals)
        self._read()
        self.curve = curve if key in goals else None

    def solve(self, only_pins_changed: bool = False) -> None:
        self._enter("solving")
        source, has_pins = self.workspace.source(), "pins" in self.workspace.keys
        try:
            self.worker.run("solve", source, has_pins, only_pins_changed)
        finally:
            self._show_answer()
        if not self.curve and self.answer and self.answer["status"] != "feasible":
            self._enter("curve")
            self.curve = self.worker.run("curve", source, self.lang)

    def _show_answer(self) -> None:
        if answer := self.worker.run("answer", self.lang):
            for key in ("warnings", "assumptions"):
                answer[key] = list(map(self._for_the_page, answer[key]))
        self.answer = answer

    def move_to(self, key: str, text: str) -> None:
        """To a point of the curve."""
        self.set(key, text)
        self.solve()

    def pin(self, row: int, field: str, text: str) -> None:
        """A pin that is refused is taken back."""
        if not self.answer:
            return
        before = dict(self.workspace.keys)
        self.workspace.pin(self.answer["names"][row], self.answer["designs"][row], field, text)
        try:
            self.solve(only_pins_changed=True)
        except CaseError:
            self.workspace.keys = before
            self.solve(only_pins_changed=True)
            raise

    def speak(self, lang: str) -> None:
        self.lang = Language(lang).code
        self._read(keeps_answer=True)
        if self.answer:
            self._show_answer()

    def report(self, extension: str) -> bytes:
        if not self.answer:
            raise refuse("", "there is no answer yet: solve the case first")
        return self.worker.run("report", extension, self.lang)

    def write_back(self) -> tuple[str, bytes]:
        if not self.answer:
            raise refuse("", "there is no answer yet: solve the case first")
        try:
            return self.worker.run("write_back")
        except CaseError as error:
            raise CaseError(self._for_the_page(Language(self.lang).tell(message_of(error)))) from None
