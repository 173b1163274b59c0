"""What the worker process does."""

import pickle
from pathlib import Path
from typing import Any

import relnorm
from relnorm.api import Progress
from relnorm.cost_curve import GAP, SECONDS, curve_around
from relnorm.result import answer_of
from relnorm_optimize.outcome import Outcome


def solve(_: Progress, case_file: Path, with_pins: bool) -> relnorm.Result:
    settings = {} if with_pins else {"pins": None}
    return relnorm.solve(relnorm.load(case_file, settings=settings, within=case_file.parent))


def study(progress: Progress, case_file: Path, name: str, options: dict[str, Any]) -> relnorm.Result:
    problem = relnorm.load(case_file, within=case_file.parent)
    told = {} if name in ("backtest", "evaluate") else {"progress": progress}
    return getattr(relnorm, name)(problem, **options, **told)


def curve(progress: Progress, pickled: bytes) -> Outcome | None:
    """The report's own. A case with no goal has none, and gets the whole range of its measure."""
    answer = answer_of(pickle.loads(pickled))
    return (
        curve_around(answer)
        or answer_of(relnorm.curve(answer.problem, gap=GAP, time_limit=SECONDS, progress=progress)).outcome
    )
