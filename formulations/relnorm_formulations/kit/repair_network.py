"""The network of a repair's operations: its governing path, and the slack of the others."""

import math
from collections.abc import Sequence

from relnorm_formulations.kit.operations import Operation, precedence
from relnorm_formulations.reliability.repair_time import RepairPath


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

    def through(self, name: str) -> RepairPath:
        back, ahead = [name], [name]
        for chain, longest in ((back, self._back), (ahead, self._ahead)):
            while via := longest[chain[-1]][2]:
                chain.append(via)
        names = (*back[::-1], *ahead[1:])
        return RepairPath(names, *(math.fsum(self.moments[name][at] for name in names) for at in (0, 1)))

    def slack(self, name: str) -> float:
        return max(
            round(self.governing.mean - self._back[name][0] - self._ahead[name][0] + self.moments[name][0], 6), 0
        )

    def rival(self, deadline: float) -> RepairPath | None:
        """A parallel path that makes the governing one optimistic, if there is any.

        It must add a twentieth to the chance of being late, or be the longer of the two in one repair of twenty.
        """
        main = set(self.governing.names)
        others = {self.through(name) for name in self.moments.keys() - main}
        for path in sorted(others, key=lambda path: (-path.late(deadline), -path.mean, path.names)):
            apart = sum(self.moments[name][1] for name in main.symmetric_difference(path.names))
            overtakes = RepairPath((), path.mean - self.governing.mean, apart).late(0.0)
            if overtakes > 0.05 or path.late(deadline) > 0.05 * self.governing.late(deadline) > 0:
                return path
        return None
