"""The network of a repair's operations: its governing path, and the slack of the others.

The mean and the variance of a path are the sums of those of its operations. The path of longest mean governs.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from relnorm_formulations.kit.operations import Operation, precedence
from relnorm_formulations.reliability.repair_time import RepairPath

_TIE_PLACES = 9
"""Means are rounded to so many decimal places, so that paths of equal length tie and the greater variance decides."""
_SLACK_PLACES = 6
"""Coarser than the means, so that their rounding leaves no slack on the governing path."""
_RIVAL_SHARE = 0.05
"""A parallel path is worth a warning from this share on; see `Network.rival`."""


class Duration(NamedTuple):
    """Ordered by the mean, and then by the variance."""

    mean: float
    variance: float


class _Chain(NamedTuple):
    """The longest chain from an operation to one end of the network, with that operation itself."""

    duration: Duration
    next_operation: str | None


class Network:
    """The longest path by mean, and through each operation the longest that takes it."""

    def __init__(self, operations: Sequence[Operation], published: bool = False) -> None:
        self.durations = {operation.name: Duration(*operation.moments(published)) for operation in operations}
        predecessors = precedence(operations)
        successors: dict[str, list[str]] = {name: [] for name in reversed(predecessors)}
        for name, earlier in predecessors.items():
            for other in earlier:
                successors[other].append(name)
        self._to_start = self._longest_chains(predecessors)
        self._to_finish = self._longest_chains(successors)
        last = max(self._to_start, key=lambda name: self._to_start[name].duration)
        self.governing = self.through(last)

    def _longest_chains(self, links: Mapping[str, Sequence[str]]) -> dict[str, _Chain]:
        """`links` lists each operation after those that it links to."""
        chains: dict[str, _Chain] = {}
        for name, neighbours in links.items():
            via = max(neighbours, key=lambda other: chains[other].duration, default=None)
            rest = chains[via].duration if via else Duration(0.0, 0.0)
            own = self.durations[name]
            chains[name] = _Chain(Duration(round(rest.mean + own.mean, _TIE_PLACES), rest.variance + own.variance), via)
        return chains

    def through(self, name: str) -> RepairPath:
        """The longest path that takes an operation."""
        names = (*reversed(_follow(self._to_start, name)), name, *_follow(self._to_finish, name))
        mean = math.fsum(self.durations[each].mean for each in names)
        variance = math.fsum(self.durations[each].variance for each in names)
        return RepairPath(names, mean, variance)

    def slack(self, name: str) -> float:
        """The mean of the governing path, less that of the longest path through an operation."""
        to_start = self._to_start[name].duration.mean
        to_finish = self._to_finish[name].duration.mean
        counted_twice = self.durations[name].mean
        return max(round(self.governing.mean - to_start - to_finish + counted_twice, _SLACK_PLACES), 0)

    def rival(self, deadline: float) -> RepairPath | None:
        """A parallel path that makes the governing one optimistic, if there is any.

        It must add a twentieth to the chance of being late, or be the longer of the two in one repair of twenty.
        """
        governing = set(self.governing.names)
        governing_late = self.governing.late(deadline)
        others = {self.through(name) for name in self.durations.keys() - governing}
        for path in sorted(others, key=lambda path: (-path.late(deadline), -path.mean, path.names)):
            not_shared = governing.symmetric_difference(path.names)
            variance = sum(self.durations[name].variance for name in not_shared)
            difference = RepairPath((), path.mean - self.governing.mean, variance)
            often_longer = difference.late(0.0) > _RIVAL_SHARE
            often_late = path.late(deadline) > _RIVAL_SHARE * governing_late > 0
            if often_longer or often_late:
                return path
        return None


def _follow(chains: Mapping[str, _Chain], name: str) -> list[str]:
    """The further operations of the chain from `name`."""
    names = []
    while following := chains[name].next_operation:
        names.append(following)
        name = following
    return names
