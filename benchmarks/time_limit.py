"""How soon a time limit and Ctrl-C end a search: python -m benchmarks.time_limit [SECONDS]

Each time runs from the case, as it was read, to the result. The figures are illustrative.
"""

import itertools
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import relnorm
from benchmarks.growth import history
from benchmarks.measure import warm_up
from benchmarks.scale import CASES, write_case, write_large_plant
from benchmarks.shapes import SHAPES


def problems(folder: Path) -> Iterator[tuple[str, Any]]:
    for name, make in SHAPES.items():
        yield name, make(np.random.default_rng(0))
    for name in ("kit, 100,000 types", "kit under damage, 100,000 types", "allocation, 100,000 subsystems"):
        yield name, relnorm.load(write_case(folder, CASES[name]()))
    yield "kit, 100,000 types with a history", relnorm.load(history(folder, 100_000))
    yield "1,000 units from a log to a levelled year", relnorm.load(write_large_plant(folder, False))


def seconds_after_ctrl_c(problem: Any, pressed_at: float) -> float | None:
    """None if the search had ended by then."""
    press = threading.Timer(pressed_at, signal.raise_signal, [signal.SIGINT])
    start = time.perf_counter()
    press.start()
    with suppress(KeyboardInterrupt):
        relnorm.solve(problem)
        press.cancel()
    late = time.perf_counter() - start - pressed_at
    return late if late > 0 else None


def longest_after_ctrl_c(problem: Any) -> float:
    """It is pressed after 0.1 s, then after twice as long in another search, and so on."""
    waits = (seconds_after_ctrl_c(problem, 0.1 * 2**doublings) for doublings in itertools.count())
    return max(filter(None, itertools.takewhile(bool, waits)), default=0.0)


def main(seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warm_up()
    print("| case | status | seconds | longest wait after Ctrl-C |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, problem in problems(Path(scratch)):
            start = time.perf_counter()
            status = relnorm.solve(problem, time_limit=seconds).status
            taken = time.perf_counter() - start
            print(f"| {name} | {status} | {taken:.1f} | {longest_after_ctrl_c(problem):.1f} |", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 3.0)
