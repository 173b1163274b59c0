"""The operations of a repair, as the user states them."""

import graphlib
from collections.abc import Iterator, Sequence

from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import Name, Names, Time, described
from relnorm_formulations.schema.rows import NamedRow, RowErrors


class Operation(NamedRow):
    time_mean: Time | None = described("Mean duration.", None)
    time_sd: Time | None = described("Standard deviation of the duration; 0 if absent.", None)
    time_min: Time | None = described("Shortest estimate, in place of the mean and deviation.", None)
    time_max: Time | None = described("Longest estimate.", None)
    predecessors: Names = described("Operations to finish first. If no row has any, the rows run in sequence.", [])
    area: Name | None = described("Repair area, for the subtotals.", None)
    workplace: Name | None = described("Workplace within the area.", None)

    def input_errors(self) -> RowErrors:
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


def precedence(operations: Sequence[Operation]) -> dict[str, list[str]]:
    """The predecessors of each operation, in an order in which they can be done."""
    names = [operation.name for operation in operations]
    if not any(operation.predecessors for operation in operations):
        return {name: names[max(at - 1, 0) : at] for at, name in enumerate(names)}
    before = {operation.name: operation.predecessors for operation in operations}
    return {name: before[name] for name in graphlib.TopologicalSorter(before).static_order()}


def cycle_errors(operations: Sequence[Operation]) -> Iterator[InputError]:
    """An error if some operations wait for one another."""
    try:
        precedence(operations)
    except graphlib.CycleError as error:
        loop = error.args[1]
        row = [operation.name for operation in operations].index(loop[0])
        message = Message("form a cycle ({names}): remove one link", names=" → ".join(loop))
        yield InputError("predecessors", message, "operations", row, loop[0])
