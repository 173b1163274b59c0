"""Many targets on one table of options."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from formulations.choice import Goal, Options
from formulations.probability import probability_of
from optimize.choice import SMALL, choose
from optimize.control import Control
from optimize.lagrange import find_prices


@dataclass(frozen=True)
class Point:
    cost: float | None
    achieved: float | None
    status: str


def trace(
    options: Options,
    allowed_risks: Sequence[float],
    limits: Mapping[str, float],
    control: Control,
    measure: Callable[[float], float] = probability_of,
) -> Iterator[Point]:
    """A point for each allowed risk.

    With many items and no other limit, the point is the nearest corner of the convex hull on the safe side. Such a
    design minimises cost + price × risk, so no cheaper one reaches what it reaches (Everett, 1963): it needs no solver.
    """
    for allowed in allowed_risks:
        goal = Goal("cost", {"risk": allowed, **limits})
        if len(options.start) > 4 * SMALL and not limits:
            reachable = options.least(options["risk"]).sum() <= allowed
            picks, proved = find_prices(options, goal).mix[0] if reachable else None, True
        else:
            choice = choose(options, goal, control)
            picks, proved = choice.picks, choice.closed(control.gap)
        if picks is None:
            yield Point(None, None, "infeasible")
        else:
            status = "optimal" if proved else "feasible"
            yield Point(options.total("cost", picks), measure(options.total("risk", picks)), status)
