"""The searches that the page has run, and their results. Each stays what it was, whatever happens to the case."""

import pickle
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import relnorm
from relnorm.app.work import storage, tasks
from relnorm.app.work.case import Case, safe_name
from relnorm.app.work.session import Session
from relnorm.app.work.worker import Stopped, Worker, unexpected
from relnorm.result import own_extension, use_curve
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Note, message_of
from relnorm_optimize.outcome import Outcome

DRAWING = threading.Lock()
"""Matplotlib's style is one for all threads."""
_ANSWERS_KEPT = 12
_OF_A_DESIGN = ("evaluate", "simulate", "uncertainty")
_SECONDS_TO_STOP = 3.0


def file_name(case: Case, revision: int, ending: str) -> str:
    return f"{safe_name(case.name.replace('/', ' ').replace(':', ''))[:60].strip()} r{revision}{ending}"


@dataclass(eq=False)
class Answer:
    number: int
    case: Case
    revision: int
    folder: storage.Folder
    """A copy of the case as it was solved."""
    of_case: Path
    """Tells which case it answers."""
    result: relnorm.Result
    optimum: relnorm.Result | None = None
    """The result without the pins."""
    pickled: bytes = b""
    """The result as it came, for the worker to trace its curve. The page adds to the other as it shows it."""
    curve: Outcome | None = None
    is_traced: bool = False
    study: str = ""
    """Its name, if it is no answer of a search."""


class Searches:
    def __init__(self, session: Session) -> None:
        self.session, self.worker, self._answers = session, Worker(self._note_progress), list[Answer]()
        self.phase, self.started, self.progress = "", 0.0, (0, 0)
        self._thread, self._lock, self._count = threading.Thread(), threading.Lock(), 0
        self._gives_way = False
        self._calendars: dict[Path, bytes] = {}
        """The last one of each case. The next is written over it, and so cancels the jobs that were dropped."""

    def answers(self, studies: bool = False) -> list[Answer]:
        """Those of the case at hand, the latest last."""
        own = (each for each in self._answers if each.of_case == self.session.state.folder.path)
        return [each for each in own if bool(each.study) == studies]

    @property
    def is_searching(self) -> bool:
        return self.phase not in ("", "curve")

    @property
    def is_solved(self) -> bool:
        """Whether the latest answer is to the case as it stands."""
        return any(each.case == self.session.case for each in self.answers()[-1:])

    def numbered(self, number: int | None) -> Answer:
        """With no number, the latest."""
        found = [each for each in self._answers if each.number == number] if number else self.answers()
        if not found:
            raise refuse("", "there is no answer yet: solve the case first")
        return found[-1]

    def solve(self, undoes_if_refused: bool = False) -> None:
        self._begin("solving", lambda: self._solve(undoes_if_refused))

    def study(self, name: str, options: dict[str, Any]) -> None:
        def action() -> None:
            if (copy := self._copy_of_the_case(takes_a_design=name in _OF_A_DESIGN)) is not None:
                self._keep(Answer(*copy, self.worker.run(tasks.study, copy[3].case_file, name, options), study=name))

        self._begin(name, action)

    def leave_the_case(self) -> None:
        """Its curve is of no more use, and would slow the work on the next."""
        if self.phase == "curve":
            self._gives_way = True
            self.worker.stop()

    def stop(self) -> None:
        self.worker.stop()

    def close(self) -> None:
        self._gives_way = True
        self.worker.close()

    def _begin(self, phase: str, action: Callable[[], None]) -> None:
        """The tracing of a curve gives way to it. Anything else is waited for."""

        def run() -> None:
            try:
                action()
            except (CaseError, relnorm.SolverError) as error:
                self.session.notes = [
                    storage.without_folder(message_of(error), self.session.scratch / str(self._count))
                ]
            except Stopped:
                self.session.notes = [Note("app_stopped")]
            except Exception as error:
                self.session.notes = [unexpected(error)]
            self._trace()
            self._enter("")

        with self._lock:
            self._gives_way = True
            while self._thread.is_alive():
                if self.phase == "curve":
                    self.worker.stop()
                self._thread.join(_SECONDS_TO_STOP if self.phase == "curve" else 0.05)
            self._gives_way = False
            self._enter(phase)
            self._thread = threading.Thread(target=run, daemon=True)
            self._thread.start()

    def _enter(self, phase: str) -> None:
        self.started, self.progress, self.phase = time.monotonic(), (0, 0), phase

    def _note_progress(self, done: int, total: int) -> None:
        self.progress = (done, total)

    def _copy_of_the_case(self, takes_a_design: bool = False) -> tuple[int, Case, int, storage.Folder, Path] | None:
        session = self.session
        session.wait_until_read()
        if session.is_barred(takes_a_design):
            session.notes = [Note("app_mend_first")]
            return None
        (state, revision), self._count, session.notes = session.issue(), self._count + 1, []
        (folder := storage.Folder(session.scratch / str(self._count))).hold(state.case, revision)
        return self._count, state.case, revision, folder, state.folder.path

    def _solve(self, undoes_if_refused: bool) -> None:
        session = self.session
        session.wait_until_read()
        if undoes_if_refused and (errors := session.reading.errors):
            session.go(back=True)
            session.notes = [Note("app_pin_refused", why=errors[0].text)]
            return
        if (copy := self._copy_of_the_case()) is None:
            return
        case, case_file = copy[1], copy[3].case_file
        answer = Answer(*copy, self.worker.run(tasks.solve, case_file, True))
        answer.pickled = pickle.dumps(answer.result)
        if "pins" in case.keys and answer.result.status == "optimal":
            earlier = (each for each in self.answers() if _without_pins(each.case) == _without_pins(case))
            known = (each.optimum if "pins" in each.case.keys else each.result for each in earlier)
            with suppress(Stopped):
                answer.optimum = next(filter(None, known), None) or self.worker.run(tasks.solve, case_file, False)
        self._keep(answer)

    def _keep(self, answer: Answer) -> None:
        """No number of studies displaces an answer."""
        answer.is_traced = bool(answer.study) or answer.result.status == "feasible"
        dropped = [each for each in self._answers if bool(each.study) == bool(answer.study)][: 1 - _ANSWERS_KEPT]
        self._answers = [each for each in (*self._answers, answer) if each not in dropped]
        for each in dropped:
            each.folder.remove()

    def _trace(self) -> None:
        """One that gives way is begun again later."""
        for answer in [each for each in self.answers()[-1:] if not each.is_traced and not self._gives_way]:
            self._enter("curve")
            curve = None
            with suppress(Stopped, CaseError, relnorm.SolverError):
                curve = self.worker.run(tasks.curve, answer.pickled)
            if not self._gives_way:
                answer.curve, answer.is_traced = curve, True

    def download(self, answer: Answer, what: str) -> tuple[str, bytes]:
        """A file's name and content. A report does not wait for its curve, but goes without."""
        ending = f" {answer.study}.{what}" if answer.study else f".{what}"
        if what == "write_back":
            ending = f" changes{own_extension(answer.result)}"
        elif what == "zip":  # the case's own archive has the plain name
            ending = " suppliers.zip"
        with DRAWING, tempfile.TemporaryDirectory(dir=self.session.scratch) as folder:
            path = Path(folder, file_name(answer.case, answer.revision, ending))
            with storage.hiding(answer.folder.path), storage.hiding(path.parent):
                if what == "write_back":
                    answer.result.write_back(path)
                else:
                    self._write(answer, path)
            return path.name, path.read_bytes()

    def _write(self, answer: Answer, path: Path) -> None:
        use_curve(answer.result, answer.curve)
        if path.suffix == ".ics":
            path.write_bytes(self._calendars.get(answer.of_case, b""))
        answer.result.write(path, lang=self.session.language.code)
        if path.suffix == ".ics":
            self._calendars[answer.of_case] = path.read_bytes()


def _without_pins(case: Case) -> tuple[object, ...]:
    return case.files, case.as_read() | {"pins": None}
