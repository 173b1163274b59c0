"""Sends a space of designs to the search that suits its shape."""

import numpy as np

from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import Point, Space
from relnorm_optimize.algorithms.decide import decide
from relnorm_optimize.certificate import Proof
from relnorm_optimize.control import Control


def search_space(space: Space, goal: Goal, control: Control, blocked: bool = False) -> tuple[Point, Proof]:
    if space.is_choice:
        decision = decide(space.options, goal, control, blocked)
        return Point(decision.picks, np.zeros(0)), decision.proof
    from relnorm_optimize.algorithms.structured import search

    return search.search(space, goal, control, blocked)
