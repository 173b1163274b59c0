"""Runs independent tasks on any executor, and keeps what has finished when one fails or the user interrupts."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from formulations.faults import CaseError, Note

_QUIET_TRACKER = "ignore:resource_tracker"
_WINDOWS_WORKERS_MAX = 61
"""A pool of processes cannot wait for more there."""

Progress = Callable[[int, int], None]
"""Called with the tasks finished and their total."""


@dataclass
class Batch:
    """By the task's number, so that neither the order of finishing nor the number of workers matters."""

    total: int
    done: dict[int, Any] = field(default_factory=dict)
    failed: dict[int, Exception] = field(default_factory=dict)

    @property
    def results(self) -> list[Any]:
        return [self.done[number] for number in sorted(self.done)]

    def notes(self) -> list[Note]:
        finished = len(self.done) + len(self.failed)
        notes = [Note("cut_short", done=finished, total=self.total)] * (finished < self.total)
        if self.failed:
            notes.append(Note("tasks_failed", count=len(self.failed), error=str(self.failed[min(self.failed)])))
        return notes

    def require_some(self) -> None:
        if not self.done:
            raise self.failed[min(self.failed)] if self.failed else KeyboardInterrupt


def run_all(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], executor: Executor | None, progress: Progress | None
) -> Batch:
    """With no executor the tasks run here, one after another."""
    batch, futures = Batch(len(tasks)), {}

    def record(number: int, get: Callable[..., Any], *arguments: Any) -> None:
        try:
            batch.done[number] = get(*arguments)
        except Exception as error:
            batch.failed[number] = error
        if progress:
            progress(len(batch.done) + len(batch.failed), batch.total)

    try:
        for number, task in enumerate(tasks):
            if executor is None:
                record(number, function, *task)
            else:
                futures[executor.submit(function, *task)] = number
        for future in as_completed(futures):
            record(futures[future], future.result)
    except KeyboardInterrupt:
        for future, number in futures.items():
            if not future.cancel() and future.done() and future.exception() is None:
                batch.done[number] = future.result()
    return batch


def local_workers(asked: int | None) -> int:
    workers = asked or os.cpu_count() or 1
    return min(workers, _WINDOWS_WORKERS_MAX) if sys.platform == "win32" else workers


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """A Dask cluster, or local processes; None for a single worker."""
    if scheduler:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif (workers := local_workers(workers)) == 1:
        yield None
    else:
        # Workers are ended rather than awaited, and the tracker that tidies up after them need not say so.
        sys.warnoptions += [_QUIET_TRACKER] * (_QUIET_TRACKER not in sys.warnoptions)
        context = multiprocessing.get_context("spawn")  # a fork would copy the solver's threads mid-flight
        pool = ProcessPoolExecutor(
            workers, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
        )
        others = set(context.active_children())
        try:
            yield pool
        finally:
            for worker in set(context.active_children()) - others:
                worker.terminate()
            pool.shutdown(cancel_futures=True)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CaseError('scheduler: Dask is not installed: run pip install ".[dask]" in the relnorm folder') from None
    try:
        return Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaseError(f'scheduler: cannot reach "{address}" ({error}): start it, or check the address') from None
