"""Sends a space of designs to the search that suits its shape."""

import numpy as np

from formulations.choice import Goal
from formulations.space import Point, Space
from optimize.certificate import Proof
from optimize.control import Control
from optimize.decide import decide


def search_space(space: Space, goal: Goal, control: Control, blocked: bool = False) -> tuple[Point, Proof]:
    if space.is_choice:
        decision = decide(space.options, goal, control, blocked)
        return Point(decision.picks, np.zeros(0)), decision.proof
    from optimize import outer  # it loads Pyomo, which `evaluate` does without

    return outer.search(space, goal, control, blocked)
