"""Timing, in process and as a whole command."""

import json
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import relnorm

# A child inherits its parent's peak memory, so a small process in between takes the measurements.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def warm_up() -> None:
    """Pay for the imports, which in-process figures leave out for every tool."""
    for kind in ("allocation", "redundancy", "inspection", "kit"):
        relnorm.solve(str(resources.files("relnorm") / "starters" / f"{kind}.toml"))


def run_measured(command: list[str]) -> tuple[Any, float, float]:
    """The JSON that a command prints, its seconds, and its peak megabytes."""
    done = subprocess.run([sys.executable, "-c", _METER, *command], capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stderr.split())
    return json.loads(done.stdout), seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def run_command(case: Path, *options: str) -> tuple[Any, float, float]:
    return run_measured([sys.executable, "-m", "relnorm", "solve", str(case), "--json", *options])


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result and the seconds: the median of three runs, unless one takes over five seconds."""
    times: list[float] = []
    while len(times) < 3 and sum(times[:1]) < 5:
        start = time.perf_counter()
        result = work(*arguments)
        times.append(time.perf_counter() - start)
    return result, sorted(times)[len(times) // 2]


def capped(seconds: float, prepare: Callable[[], Any], work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """`timed` in a process of its own, after `prepare`. At the cap the result is None."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(prepare)
        try:
            measured = pool.apply_async(timed, (work, *arguments)).get(seconds)
        except multiprocessing.TimeoutError:
            return None, seconds
        pool.close()
        pool.join()
    return measured
