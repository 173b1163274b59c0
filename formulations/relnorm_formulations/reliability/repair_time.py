"""The time that a repair takes: a network of operations, its governing path, and the chance of meeting a deadline."""

import graphlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

from relnorm_formulations.errors import Fault
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.schema.fields import Name, Names, Time, about
from relnorm_formulations.schema.problem import NamedRow, RowFaults


class Operation(NamedRow):
    time_mean: Time | None = about("Mean duration.", None)
    time_sd: Time | None = about("Standard deviation of the duration; 0 if absent.", None)
    time_min: Time | None = about("Shortest estimate, in place of the mean and deviation.", None)
    time_max: Time | None = about("Longest estimate.", None)
    predecessors: Names = about("Operations to finish first. If no row has any, the rows run in sequence.", [])
    area: Name | None = about("Repair area, for the subtotals.", None)
    workplace: Name | None = about("Workplace within the area.", None)

    def faults(self) -> RowFaults:
        if self.given("time_min", "time_max"):
            yield from self.need("two estimates go together", "time_min", "time_max")
            yield from self.unused("follows from time_min and time_max", "time_mean", "time_sd")
            yield from self.ordered("time_min", "time_max")
        else:
            yield from self.need("give time_mean, or time_min and time_max", "time_mean")

    def moments(self, published: bool) -> tuple[float, float]:
        """Mean and variance. From two estimates: (3·min + 2·max)/5 and σ = (max − min)/5; as published, its root."""
        if self.time_min is None or self.time_max is None:
            return self.time_mean or 0.0, (self.time_sd or 0.0) ** 2
        spread = (self.time_max - self.time_min) / 5
        return (3 * self.time_min + 2 * self.time_max) / 5, spread if published else spread**2


@dataclass(frozen=True)
class Path:
    names: tuple[str, ...]
    mean: float
    variance: float

    def late(self, deadline: float) -> float:
        return float(not keeps(self.mean, deadline)) if not self.variance else _beyond(self._score(deadline))

    def risk(self, deadline: float) -> float:
        return float(risk_of(self.late(deadline), _beyond(-self._score(deadline)) if self.variance else None))

    def deadline_for(self, probability: float) -> float:
        return self.mean + NormalDist().inv_cdf(probability) * math.sqrt(self.variance)

    def _score(self, deadline: float) -> float:
        return (deadline - self.mean) / math.sqrt(self.variance)


def _beyond(score: float) -> float:
    return math.erfc(score / math.sqrt(2)) / 2


def repair_in_time(deadline: float, mean: float, deviation: float) -> float:
    """Φ((deadline − mean)/deviation)."""
    return 1 - Path((), mean, deviation**2).late(deadline)


def precedence(operations: Sequence[Operation]) -> dict[str, list[str]]:
    """The predecessors of each operation, in an order in which they can be done."""
    names = [operation.name for operation in operations]
    if not any(operation.predecessors for operation in operations):
        return {name: names[max(at - 1, 0) : at] for at, name in enumerate(names)}
    before = {operation.name: operation.predecessors for operation in operations}
    return {name: before[name] for name in graphlib.TopologicalSorter(before).static_order()}


def cycle_faults(operations: Sequence[Operation]) -> Iterator[Fault]:
    try:
        precedence(operations)
    except graphlib.CycleError as error:
        loop = error.args[1]
        row = [operation.name for operation in operations].index(loop[0])
        yield Fault("predecessors", f"form a cycle ({' → '.join(loop)}): remove one link", "operations", row, loop[0])


class Network:
    """The longest path by mean, and through each operation the longest that takes it."""

    def __init__(self, operations: Sequence[Operation], published: bool = False) -> None:
        self.moments = {operation.name: operation.moments(published) for operation in operations}
        before = precedence(operations)
        after: dict[str, list[str]] = {name: [] for name in reversed(before)}
        for name, earlier in before.items():
            for other in earlier:
                after[other].append(name)
        self._back, self._ahead = self._longest(before), self._longest(after)
        self.governing = self.through(max(self._back, key=lambda name: self._back[name][:2]))

    def _longest(self, links: dict[str, list[str]]) -> dict[str, tuple[float, float, str | None]]:
        longest: dict[str, tuple[float, float, str | None]] = {}
        for name, others in links.items():
            via = max(others, key=lambda other: longest[other][:2], default=None)
            mean, variance = longest[via][:2] if via else (0.0, 0.0)
            longest[name] = (round(mean + self.moments[name][0], 9), variance + self.moments[name][1], via)
        return longest

    def through(self, name: str) -> Path:
        back, ahead = [name], [name]
        for chain, longest in ((back, self._back), (ahead, self._ahead)):
            while via := longest[chain[-1]][2]:
                chain.append(via)
        names = (*back[::-1], *ahead[1:])
        return Path(names, *(math.fsum(self.moments[name][at] for name in names) for at in (0, 1)))

    def slack(self, name: str) -> float:
        return max(
            round(self.governing.mean - self._back[name][0] - self._ahead[name][0] + self.moments[name][0], 6), 0
        )

    def rival(self, deadline: float) -> Path | None:
        """A parallel path that makes the governing one optimistic, if there is any.

        It must add a twentieth to the chance of being late, or be the longer of the two in one repair of twenty.
        """
        main = set(self.governing.names)
        others = {self.through(name) for name in self.moments.keys() - main}
        for path in sorted(others, key=lambda path: (-path.late(deadline), -path.mean, path.names)):
            apart = sum(self.moments[name][1] for name in main.symmetric_difference(path.names))
            overtakes = Path((), path.mean - self.governing.mean, apart).late(0.0)
            if overtakes > 0.05 or path.late(deadline) > 0.05 * self.governing.late(deadline) > 0:
                return path
        return None
