"""How a search is run: the back-end, the gap, and when to stop."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from relnorm_formulations.clock import OutOfTime, watching
from relnorm_formulations.errors import CaseError, InputError, needless
from relnorm_formulations.messages import Message

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

DEFAULT_GAP = 1e-5
FINEST_GAP = 1e-9
"""The solvers' own tolerances prove nothing finer."""
_GRACE_SECONDS = 1.5
"""What a solver may still take, past the time limit, when there is no design at all yet."""
QUICK_SECONDS = 1.0
"""Work that takes less is never broken off."""
ROWS_ADVISED_ANYWAY = 20_000
"""On a longer list, advice and comparisons take seconds."""

Found = TypeVar("Found")


class SolverError(RuntimeError):
    """The work ended with neither a design nor a proof that there is none, or its workers were lost."""


@dataclass
class Interrupt:
    """The user's Ctrl-C, which all the searches of one command share."""

    has_come: bool = False
    cancel: Callable[[], None] | None = None


def _give_up() -> None:
    raise KeyboardInterrupt


@dataclass
class Control:
    solver: str | None = None
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    model: "ConcreteModel | None" = None
    """A Pyomo model that the user has extended; it is solved whole, without presolve."""
    whole_model: bool = False
    """Whether a solver is to find the design, on the very model that the job states."""
    brief: bool = False
    """Skip the advice and comparisons that only a reader needs."""
    solver_calls: int = 0
    """How many times a back-end has been run on a Pyomo model."""
    parent: "Control | None" = None
    """The study that this search is a part of."""
    interrupt: Interrupt = field(default_factory=Interrupt)
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        input_errors = []
        if not 0 <= self.gap < 1:
            message = Message(
                "{value} is out of range: give a share from 0 to below 1, such as 1e-5",
                code="out_of_range",
                value=self.gap,
            )
            input_errors.append(InputError("gap", message))
        if (seconds := self.time_limit) is not None and not seconds >= 0:
            message = Message("{value} is out of range: give seconds, such as 60", code="out_of_range", value=seconds)
            input_errors.append(InputError("time limit", message))
        if self.whole_model and self.model is not None:
            input_errors.append(InputError("whole_model", needless("a model of your own is always solved whole")))
        if input_errors:
            raise CaseError(input_errors)
        self.gap = max(self.gap, FINEST_GAP)
        self.solver = self.solver and self.solver.strip().lower()

    def start_clock(self) -> None:
        """The time limit counts from now."""
        self.started = time.monotonic()

    def part(self, share: float = 1.0) -> "Control":
        """The same settings for a brief search within this one, which may take a share of the time that is left."""
        seconds = None if self.time_limit is None else share * self.remaining
        return Control(self.solver, self.gap, seconds, brief=True, parent=self, interrupt=self.interrupt)

    @property
    def interrupted(self) -> bool:
        return self.interrupt.has_come

    def count_solver_calls(self, calls: int = 1) -> None:
        self.solver_calls += calls
        if self.parent:
            self.parent.count_solver_calls(calls)

    @property
    def remaining(self) -> float:
        """Seconds left."""
        if self.interrupted:
            return 0.0
        return math.inf if self.time_limit is None else max(self.started + self.time_limit - time.monotonic(), 0.0)

    def seconds_for_a_run(self, has_design: bool) -> float:
        return self.remaining if has_design else max(self.remaining, _GRACE_SECONDS)

    @property
    def stopped(self) -> bool:
        return self.remaining == 0

    def has_time_to_advise(self, rows: int, seconds_kept_back: float = 0.0) -> bool:
        with self.keeping_back(seconds_kept_back):
            return rows <= ROWS_ADVISED_ANYWAY or not self.stopped

    @property
    def owes_a_run(self) -> bool:
        """A solver that was asked for by name is run at least once, even where the answer is proved without it."""
        return self.solver not in (None, "dual") and not self.solver_calls and not self.stopped

    def no_design(self) -> SolverError:
        """The error of a search that ends with neither a design nor a proof that there is none."""
        if self.stopped:
            message = Message("the search stopped before it found any design that keeps the limits: allow more time")
            return SolverError(message)
        remedy = Message("a design may keep them only just, so loosen a limit a little, or try another solver")
        message = Message(
            "the search found no design that keeps the limits, and no proof that there is none: {remedy}", remedy=remedy
        )
        return SolverError(message)

    @contextmanager
    def hurrying(self) -> Iterator[None]:
        """Meanwhile a long preparation, without which there is no design, is broken off once the search has stopped."""
        try:
            with self._watching():
                yield
        except OutOfTime:
            raise self.no_design() from None

    def if_in_time(self, work: Callable[[], Found]) -> Found | None:
        """What the work gives, or None if it is long and the search stops before it is done."""
        with suppress(OutOfTime), self._watching():
            return work()
        return None

    def _watching(self) -> AbstractContextManager[None]:
        """A model that the user has extended was built on all the options, so those are listed whatever the time."""
        quick_until = time.monotonic() + QUICK_SECONDS
        return watching(lambda: self.stopped and self.model is None and time.monotonic() >= quick_until)

    @contextmanager
    def keeping_back(self, seconds: float) -> Iterator[None]:
        """Meanwhile the time runs out so much sooner, for the work that must follow. At most half is kept back."""
        kept = min(seconds, (self.time_limit or 0.0) / 2)
        self.started -= kept
        try:
            yield
        finally:
            self.started += kept

    @contextmanager
    def at_gap(self, gap: float) -> Iterator[None]:
        """For a step of the search that needs another gap, and has the same clock."""
        usual, self.gap = self.gap, max(gap, FINEST_GAP)
        try:
            yield
        finally:
            self.gap = usual

    @contextmanager
    def cancelled_by(self, cancel: Callable[[], None]) -> Iterator[None]:
        """Call this on the first Ctrl-C, for work that cannot look whether it is interrupted."""
        usual, self.interrupt.cancel = self.interrupt.cancel, cancel
        try:
            yield
        finally:
            self.interrupt.cancel = usual

    @contextmanager
    def giving_up_on_interrupt(self) -> Iterator[None]:
        """For work of which a part is of no use: Ctrl-C ends it at once, or as soon as a solver has let go."""
        with self.cancelled_by(_give_up):
            yield
        if self.interrupted:
            _give_up()

    def preparing(self) -> AbstractContextManager[None]:
        """Meanwhile Ctrl-C ends the work at once, as nothing has been searched. A study keeps its earlier answers."""
        return nullcontext() if self.parent else self.giving_up_on_interrupt()

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C end the search in good order; a second one is raised as usual."""

        def stop(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt.has_come = True
            if self.interrupt.cancel:
                self.interrupt.cancel()

        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
