"""Runs the searches in a process of their own, so that the page stays alive and a search can be stopped."""

import _thread
import multiprocessing
import signal
import threading
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from relnorm import CaseError, SolverError
from relnorm.app.work.storage import CASE_FILE
from relnorm_formulations.messages import Message, message_of

_SECONDS_TO_END = 1.0


class Stopped(Exception):
    """A task was stopped before it had anything to give."""


class Worker:
    """One task at a time. A process that is lost, for want of memory say, is started again for the next."""

    def __init__(self, progress: Callable[[int, int], None]) -> None:
        self.progress, self._lock = progress, threading.Lock()
        self._number, self._stopped_number = 0, -1
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        (self._tasks, tasks), (stops, self._stops) = context.Pipe(), context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(tasks, stops), daemon=True)
        self._process.start()
        tasks.close()
        stops.close()

    def run(self, task: Callable[..., Any], *arguments: object) -> Any:
        """The task is also given the function that reports its progress, as its first argument."""
        with self._lock:
            if not self._process.is_alive():
                self._start()
            self._number += 1
            try:
                self._tasks.send((self._number, task, arguments))
                while (reply := self._tasks.recv())[0] == "progress":
                    self.progress(*reply[1])
            except (EOFError, OSError):
                self._process.join()
                if self._stopped_number == self._number:
                    raise Stopped from None
                message = Message("the worker process was lost: close other programs, or split the case")
                raise SolverError(message) from None
        match reply:
            case "stopped", _:
                raise Stopped
            case "refused", message:
                raise CaseError(message)
        return reply[1]

    def stop(self) -> None:
        """As Ctrl-C does: a search keeps its best design so far. Asked twice for one task, it ends the process."""
        if not self._lock.locked():
            return
        if self._stopped_number == self._number:
            self._process.kill()
        else:
            self._stopped_number = self._number
            self._stops.send(self._number)

    def close(self) -> None:
        """An idle process ends in good order."""
        self._tasks.close()
        self._process.join(_SECONDS_TO_END)
        self._process.kill()


def _serve(connection: Connection, stops: Connection) -> None:
    running = [0]

    def progress(done: int, total: int) -> None:
        connection.send(("progress", (done, total)))

    def listen() -> None:
        try:
            while True:
                if stops.recv() == running[0]:
                    _thread.interrupt_main()
        except (EOFError, OSError):
            signal.raise_signal(signal.SIGTERM)  # the page's own process has gone

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            number, task, arguments = connection.recv()
        except EOFError:
            return
        reply: tuple[str, object]
        try:
            try:
                running[0] = number
                signal.signal(signal.SIGINT, signal.default_int_handler)
                reply = ("done", task(progress, *arguments))
            finally:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
        except KeyboardInterrupt:
            reply = ("stopped", None)
        except (CaseError, SolverError) as error:
            reply = ("refused", _told(error))
        except Exception as error:
            reply = ("refused", unexpected(error))
        connection.send(reply)


def _told(error: CaseError | SolverError) -> Message:
    """The user never sees the case's own file, so it is not named."""
    if isinstance(error, CaseError) and error.errors:
        error = CaseError(
            replace(each, place=None) if each.place and Path(str(each.place.file)).name == CASE_FILE else each
            for each in error.errors
        )
    return message_of(error)


def unexpected(error: Exception) -> Message:
    kind = type(error).__name__
    return Message("relnorm failed unexpectedly ({kind}: {error}): report it with the case", kind=kind, error=error)
