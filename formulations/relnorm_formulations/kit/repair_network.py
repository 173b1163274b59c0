"""The network of a repair's operations: the chance that it ends in time, its governing path, and the slack.

The mean and the variance of a path are the sums of those of its operations. The path of longest mean governs, but the
work is late if any path is. The published method looks at the governing path alone.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from relnorm_formulations.kit.operations import Operation, precedence
from relnorm_formulations.reliability.probability import risk_limit, risk_of
from relnorm_formulations.reliability.repair_time import RepairPath
from relnorm_formulations.roots import last_good

_TIE_PLACES = 9
"""Means are rounded to so many decimal places, so that paths of equal length tie and the greater variance decides."""
_SLACK_PLACES = 6
"""Coarser than the means, so that their rounding leaves no slack on the governing path."""
_UNSEEN = 1e-5
"""Other paths that add less than this share to the chance of being late are below the precision of `late_finish`."""
_LIKELY_PATHS = 32
_AMPLE_DEVIATIONS = 10
_HOURS_APART = 1e-3
"""A deadline is sought to this precision."""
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
        self.predecessors = predecessors = precedence(operations)
        successors: dict[str, list[str]] = {name: [] for name in reversed(predecessors)}
        for name, earlier in predecessors.items():
            for other in earlier:
                successors[other].append(name)
        self._to_start = self._longest_chains(predecessors)
        self._to_finish = self._longest_chains(successors)
        last = max(self._to_start, key=lambda name: self._to_start[name].duration)
        self.governing = self.through(last)
        self.counts_every_path = not published and len(self.governing.names) < len(operations)

    def risk(self, deadline: float) -> float:
        """−ln Pr(the work ends by the deadline)."""
        if not self.counts_every_path:
            return self.governing.risk(deadline)
        paths = {self.through(name) for name in self.durations}
        worst = max(path.risk(deadline) for path in paths)
        uncertain = [path for path in paths if path.variance]
        if not uncertain or self._others_late_at_most(paths, deadline) <= _UNSEEN * self.governing.late(deadline):
            return worst
        from relnorm_formulations.kit.shortages.late_finish import Graph, late_and_on_time

        uncertain.sort(key=lambda path: ((deadline - path.mean) / math.sqrt(path.variance), path.names))
        number = {name: at for at, name in enumerate(self._in_fixed_order())}
        graph = Graph(
            means=tuple(self.durations[name].mean for name in number),
            deviations=tuple(math.sqrt(self.durations[name].variance) for name in number),
            predecessors=tuple(tuple(sorted(number[other] for other in self.predecessors[name])) for name in number),
            likely_paths=tuple(tuple(number[name] for name in path.names) for path in uncertain[:_LIKELY_PATHS]),
        )
        return max(float(risk_of(*late_and_on_time(graph, deadline))), worst)

    def _others_late_at_most(self, paths: set[RepairPath], deadline: float) -> float:
        """A bound on the chance that the governing path is in time and another is not; 1 if `paths` are not all.

        Another path would have to be both late and the longer of the two.
        """
        ways: dict[str, int] = {}
        for name, earlier in self.predecessors.items():
            ways[name] = sum(ways[other] for other in earlier) or 1
        last = ways.keys() - {name for earlier in self.predecessors.values() for name in earlier}
        if sum(ways[name] for name in last) > len(paths):
            return 1.0
        return sum(min(path.late(deadline), self._often_longer(path)) for path in paths - {self.governing})

    def _often_longer(self, path: RepairPath) -> float:
        """The chance that a path takes longer than the governing one."""
        not_shared = set(self.governing.names).symmetric_difference(path.names)
        variance = math.fsum(self.durations[name].variance for name in not_shared)
        return RepairPath((), path.mean - self.governing.mean, variance).late(0.0)

    def _in_fixed_order(self) -> list[str]:
        """Each operation after its predecessors, in an order that does not depend on that of the rows."""
        depth: dict[str, int] = {}
        for name, earlier in self.predecessors.items():
            depth[name] = 1 + max((depth[other] for other in earlier), default=0)
        return sorted(depth, key=lambda name: (depth[name], name))

    def deadline_for(self, probability: float) -> float:
        """The shortest deadline that the work meets with this probability."""
        short = self.governing.deadline_for(probability)
        if not self.counts_every_path:
            return short
        every_deviation = sum(math.sqrt(duration.variance) for duration in self.durations.values())
        ample = self.governing.mean + _AMPLE_DEVIATIONS * every_deviation
        return last_good(lambda deadline: self.risk(deadline) <= risk_limit(probability), ample, short, _HOURS_APART)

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
            often_longer = self._often_longer(path) > _RIVAL_SHARE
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
