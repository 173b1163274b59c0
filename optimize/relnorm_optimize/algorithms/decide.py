"""From tables of options to a design and its proof, with the nearest design where the goal is out of reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import CaseError
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_formulations.models.ties import VARIANT
from relnorm_optimize import backends
from relnorm_optimize.algorithms.choice import choose, equal_split
from relnorm_optimize.algorithms.incumbent import Incumbent
from relnorm_optimize.algorithms.lagrange import find_prices
from relnorm_optimize.certificate import Proof
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome, ProofMethod, Status

_NONE_SATISFIES = Message("no design satisfies the constraints added to the model: loosen them")


class NoDesignAtAll(CaseError):
    """A user's own constraints rule out every design, whatever the goal."""

    def __init__(self, message: Message = _NONE_SATISFIES) -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Decision:
    options: Options
    picks: Ints
    proof: Proof

    def __getitem__(self, name: str) -> Floats:
        return self.options[name][self.picks]

    def whole(self, name: str) -> Ints:
        return self[name].astype(np.int64)


def decide(tables: Options | Sequence[Options], goal: Goal, control: Control, blocked: bool = False) -> Decision:
    """The best design from a table, or from any one of several. `blocked` says that some item cannot meet its floor."""
    tables = [tables] if isinstance(tables, Options) else tables
    solver = backends.solver_name(control)
    method = ProofMethod.FLOOR
    if not blocked:
        choice = best_of(tables, goal, control)
        if choice.picks is not None:
            return Decision(choice.options, choice.picks, Proof(choice.bound, solver, choice.method))
        if choice.bound < math.inf:
            raise control.no_design()
        method = choice.method
    proof = Proof(math.inf, solver, method, reachable=False)
    for nearest in fallbacks(goal):
        if (choice := best_of(tables, nearest, control)).picks is not None:
            if not blocked and choice.options.meets(goal, choice.picks):
                proof = Proof(0.0, solver, choice.method)  # the solver was wrong to find no design
            elif not choice.is_closed(control.gap):
                proof.notes.append(Note("nearest_unproved"))
            picks = _best_of_the_rest(choice.options, choice.picks, goal, control) if blocked else choice.picks
            return Decision(choice.options, picks, proof)
    if control.model is not None and choice.bound == math.inf:
        raise NoDesignAtAll
    raise control.no_design()


def _best_of_the_rest(options: Options, safest: Ints, goal: Goal, control: Control) -> Ints:
    """An item that cannot reach its floor has only its safest option left. The others need only meet the goal."""
    if control.model is not None or goal.minimise == "risk":
        return safest
    is_same = options[VARIANT] == options.spread(options[VARIANT][safest]) if options.is_tied else options.item >= 0
    picks = _best_in(options.take(is_same), goal, control).picks
    return safest if picks is None else np.flatnonzero(is_same)[picks]


def fallbacks(goal: Goal) -> list[Goal]:
    """Goals for the nearest design: the least risk within the resources, or else the least of a resource."""
    resources = {name: limit for name, limit in goal.limits.items() if not is_risk(name)}
    names = list(resources)
    scarce = [Goal(name, {other: resources[other] for other in names[at + 1 :]}) for at, name in enumerate(names)]
    return [Goal("risk", resources), *scarce]


def best_of(tables: Sequence[Options], goal: Goal, control: Control) -> Incumbent:
    """The best choice over alternative tables. One whose Lagrange bound cannot win is never solved."""
    if len(tables) == 1:
        return _best_in(tables[0], goal, control)
    bounds = [_quick_bound(table, goal) for table in tables]
    best, methods = Incumbent(tables[0], goal), set()
    for index in np.argsort(bounds, kind="stable").tolist():
        if bounds[index] >= best.value or (control.stopped and best.picks is not None):
            break
        choice = _best_in(tables[index], goal, control)
        bounds[index] = max(bounds[index], choice.bound)
        best = choice if choice.value < best.value else best
        methods.add(choice.method)
    best.bound = min(bounds)
    best.method = ProofMethod.CHOICE if ProofMethod.CHOICE in methods else ProofMethod.LAGRANGE
    return best


def _best_in(options: Options, goal: Goal, control: Control) -> Incumbent:
    if not options.is_tied:
        return choose(options, goal, control)
    from relnorm_optimize.algorithms.tied_choice import choose_tied

    return choose_tied(options, goal, control)


def _quick_bound(options: Options, goal: Goal) -> float:
    if options.out_of_reach(goal):
        return math.inf
    return max(find_prices(options, goal).bound, 0.0)


def report_saving(outcome: Outcome, baseline: float | None, key: str = "equal_split_cost") -> None:
    """Record what a simpler way to the same target would cost, where there is one."""
    outcome.summary[key] = baseline
    outcome.summary["saving"] = None if baseline is None or outcome.cost is None else baseline - outcome.cost


def compare_with_equal_split(outcome: Outcome, options: Options, goal: Goal) -> None:
    if "risk" in goal.limits and outcome.status != Status.INFEASIBLE:
        picks = equal_split(options, goal.limits["risk"])
        cost = options.total("cost", picks) if picks is not None and options.meets(goal, picks) else None
        report_saving(outcome, cost)
