"""Runs independent tasks on any executor, and keeps what has finished when one fails or the user interrupts."""

import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Note
from relnorm_optimize.control import SolverError

_QUIET_TRACKER = "ignore:resource_tracker"
_WINDOWS_WORKERS_MAX = 61
"""A pool of processes cannot wait for more there."""
_SECONDS_BETWEEN_LOOKS = 0.5
"""How often to ask whether the cluster is still there, while no task finishes."""
_SECONDS_TO_CONNECT = 5
_POOL_BROKEN = Message(
    "a worker process ended before its task did, perhaps for lack of memory: "
    "run again with fewer workers, or with --workers 1 (in Python, with no executor)"
)
_CLUSTER_LOST = Message(
    "the Dask cluster was lost before the work was done: check that its scheduler and workers are "
    "running and run again, or leave out --scheduler (in Python, the executor) to work on this computer"
)

Progress = Callable[[int, int], None]
"""Called with the tasks finished and their total."""
Value = TypeVar("Value")


@dataclass
class Batch(Generic[Value]):
    """By the task's number, so that neither the order of finishing nor the number of workers matters."""

    total: int
    done: dict[int, Value] = field(default_factory=dict)
    failed: dict[int, Exception] = field(default_factory=dict)

    @property
    def results(self) -> list[Value]:
        return [self.done[number] for number in sorted(self.done)]

    def notes(self) -> list[Note]:
        finished = len(self.done) + len(self.failed)
        notes = []
        if finished < self.total:
            notes.append(Note("cut_short", done=finished, total=self.total))
        if self.failed:
            notes.append(Note("tasks_failed", count=len(self.failed), error=str(self.failed[min(self.failed)])))
        return notes

    def require_some(self) -> None:
        """If no task gave a result, raise the first error, or else the interrupt that stopped them."""
        if not self.done:
            raise self.failed[min(self.failed)] if self.failed else KeyboardInterrupt


def run_all(
    function: Callable[..., Value],
    tasks: Sequence[tuple[object, ...]],
    executor: Executor | None,
    progress: Progress | None,
) -> Batch[Value]:
    """With no executor the tasks run here, one after another. Raises if none succeeds, or the executor is lost."""
    batch: Batch[Value] = Batch(len(tasks))
    futures: dict[Future[Value], int] = {}

    def record(number: int, get: Callable[..., Value], *arguments: object) -> None:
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
                futures[_submit(executor, function, task)] = number
        for future in _as_finished(list(futures), executor):
            record(futures[future], future.result)
    except KeyboardInterrupt:
        for future, number in futures.items():
            if not future.cancel() and future.done() and future.exception() is None:
                batch.done[number] = future.result()
    batch.require_some()
    return batch


def _submit(executor: Executor, function: Callable[..., Value], task: tuple[object, ...]) -> Future[Value]:
    try:
        return executor.submit(function, *task)
    except Exception as error:
        if isinstance(error, BrokenExecutor):
            raise SolverError(_POOL_BROKEN) from error
        if _is_cut_off(executor):
            raise SolverError(_CLUSTER_LOST) from error
        raise


def _as_finished(futures: list[Future[Value]], executor: Executor | None) -> Iterator[Future[Value]]:
    """Those whose task has returned or raised. Dask may leave a future open for ever once its scheduler is gone."""
    finished: queue.SimpleQueue[Future[Value]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    waiting = len(futures)
    while waiting:
        try:
            future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except queue.Empty:
            if _is_cut_off(executor):
                raise SolverError(_CLUSTER_LOST) from None
            continue
        error = None if future.cancelled() else future.exception()
        if isinstance(error, BrokenExecutor):
            raise SolverError(_POOL_BROKEN) from error
        # Dask cancels the tasks of a scheduler that it has lost, and gives up a task whose workers keep dying.
        if _client_of(executor) and (future.cancelled() or type(error).__name__ == "KilledWorker"):
            raise SolverError(_CLUSTER_LOST) from error
        waiting -= 1
        yield future


def _client_of(executor: Executor | None) -> object:
    """The Dask client behind an executor, or None. Dask has no public way to ask for it."""
    return getattr(executor, "_client", None) if type(executor).__module__.startswith("distributed.") else None


def _is_cut_off(executor: Executor | None) -> bool:
    return getattr(_client_of(executor), "status", "running") != "running"


def local_workers(asked: int | None) -> int:
    workers = asked or os.cpu_count() or 1
    return min(workers, _WINDOWS_WORKERS_MAX) if sys.platform == "win32" else workers


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """A Dask cluster, or local processes; None for a single worker."""
    if scheduler:
        with _without_logs(), _dask_client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif (workers := local_workers(workers)) == 1:
        yield None
    else:
        # Workers are ended rather than awaited, and the tracker that tidies up after them need not say so.
        if _QUIET_TRACKER not in sys.warnoptions:
            sys.warnoptions.append(_QUIET_TRACKER)
        context = multiprocessing.get_context("spawn")  # a fork would copy the solver's threads mid-flight
        pool = ProcessPoolExecutor(workers, context, initializer=_start_worker)
        others = set(context.active_children())
        try:
            yield pool
        finally:
            for worker in set(context.active_children()) - others:
                worker.terminate()
            pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """A worker leaves Ctrl-C to the command, and does not outlive a command that is killed."""

    def end_with_the_command() -> None:
        if command := multiprocessing.parent_process():
            command.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_command, daemon=True).start()


@contextmanager
def _without_logs() -> Iterator[None]:
    """For the command line, where one error tells of a lost connection. Dask would log tracebacks beside it."""
    before = logging.root.manager.disable
    logging.disable(before if os.environ.get("RELNORM_TRACEBACK") else logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise refuse("", 'scheduler: Dask is not installed: run pip install ".[dask]" in the relnorm folder') from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise refuse(
            "",
            'scheduler: cannot reach "{address}" ({error}): start it, or check the address',
            address=address,
            error=error,
        ) from None
