"""What the problems that can take their structure from a fault tree share."""

import math
from collections.abc import Collection, Iterator
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from relnorm_formulations.errors import InputError, bad_value, missing, suggestion
from relnorm_formulations.messages import Message, Place, joined
from relnorm_formulations.reliability.fault_tree import FaultTree
from relnorm_formulations.schema.fields import Name, described
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.rows import RowErrors, settings

_NAMES_LISTED = 10


def _tree(value: object) -> FaultTree:
    if not isinstance(value, FaultTree):
        raise bad_value('is not a file: name one in Open-PSA XML, as in fault_tree = "tree.xml"')
    return value


Tree = Annotated[
    FaultTree, PlainValidator(_tree), PlainSerializer(lambda tree: tree.text), WithJsonSchema({"type": "string"})
]


class TreeProblem(GoalProblem):
    fault_tree: Tree | None = described("A fault tree in Open-PSA XML: its file, or its text.", None)
    top_event: Name | None = described("The gate that is the system's failure; if absent, the tree's only top.", None)

    @property
    def tree_time(self) -> float | None:
        """The time over which the tree's rates act."""
        raise NotImplementedError

    @property
    def top_gate(self) -> str:
        """Empty where there is no tree, or it is not clear which gate is meant."""
        if not isinstance(self.fault_tree, FaultTree):
            return ""
        if self.top_event is not None:
            return self.top_event if self.top_event in self.fault_tree.gates else ""
        return tops[0] if len(tops := self.fault_tree.tops) == 1 else ""

    def event_probabilities(self) -> dict[str, float]:
        """The present probability of each event under the top gate; NaN where the tree gives none."""
        top = self.top_gate
        return self.fault_tree.probabilities(top, self.tree_time) if self.fault_tree and top else {}

    def needs_rows(self) -> bool:
        return self.fault_tree is None

    def data(self) -> dict[str, Any]:
        return super().data() | ({"fault_tree": self.fault_tree.text} if self.fault_tree else {})

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.fault_tree is None:
            yield from settings(self.unused("names a gate, and the case has no fault_tree", "top_event"))
            return
        yield from settings(self.unused("contradicts the fault tree, which is the whole structure", "paths"))
        if not isinstance(self.fault_tree, FaultTree) or self.top_gate:
            return
        source, tops, gate = self.fault_tree.source, self.fault_tree.tops, self.top_event
        if gate is None:
            why = Message(
                "{source} has {count} top gates ({names}): name one",
                source=source,
                count=len(tops),
                names=_listed(tops),
            )
            yield InputError("top_event", missing(why))
        elif isinstance(gate, str):
            remedy = suggestion(gate, reversed(list(self.fault_tree.gates)))
            message = Message('"{value}" is no gate of {source}: {remedy}', value=gate, source=source, remedy=remedy)
            yield InputError("top_event", message)

    def event_errors(self, time_setting: str, stated: Collection[str]) -> Iterator[InputError]:
        """The events that have no probability. For those in `stated`, the rows give one in place of the tree's."""
        if (tree := self.fault_tree) is None:
            return
        unknown = [name for name, q in self.event_probabilities().items() if math.isnan(q) and name not in stated]
        if unknown and self.tree_time is None:
            in_an_hour = tree.probabilities(self.top_gate, 1.0)
            if timed := [name for name in unknown if not math.isnan(in_an_hour[name])]:
                why = Message(
                    'in {source}, "{name}" depends on the system-mission-time: give that time here',
                    source=tree.source,
                    name=timed[0],
                )
                yield InputError(time_setting, missing(why))
                return
        for name in unknown:
            event = tree.events[name]
            message = Message("has no probability: give it one here, or a reliability in a row of the case")
            if event.probability is not None:
                message = Message("does not come to a probability from 0 to 1: check its figures and their parameters")
            yield InputError("", message, name=name, place=Place(tree.source, line=event.line))

    def event_name_errors(self, field: str, name: str, events: Collection[str]) -> RowErrors:
        """An error if a row's field does not name one of the events under the top gate."""
        if (tree := self.fault_tree) is None or name in events:
            return
        source, top = tree.source, self.top_gate
        if name in tree.gates:
            message = Message(
                '"{value}" is a gate of {source}: name one of its basic events', value=name, source=source
            )
        elif name in tree.events:
            message = Message(
                '"{value}" has no bearing on the top event "{top_gate}": remove this row', value=name, top_gate=top
            )
        else:
            remedy = suggestion(name, events)
            message = Message(
                '"{value}" is no basic event of {source}: {remedy}', value=name, source=source, remedy=remedy
            )
        yield field, message

    def negation_errors(self, field: str, remedy: Message) -> Iterator[InputError]:
        """An error if the tree has NOT or XOR, for what relies on a better item never being worse."""
        if self.fault_tree and self.top_gate and (gates := self.fault_tree.negating_gates(self.top_gate)):
            source, names = self.fault_tree.source, _listed(gates)
            why = Message(
                "{value} has NOT or XOR (in {names}), so a failure may help the system", value=source, names=names
            )
            yield InputError(field, joined([why, remedy], ": "))

    def solve_errors(self) -> Iterator[InputError]:
        yield from super().solve_errors()
        yield from self.negation_errors("fault_tree", Message("such a tree is not optimised, but evaluate takes it"))
        if self.top_gate and not self.rows:
            message = Message("has no rows: add one for each event that can be improved, or use evaluate")
            yield InputError(self.main, message)


def _listed(names: list[str]) -> str:
    shown = [f'"{name}"' for name in names[:_NAMES_LISTED]]
    return ", ".join(shown) + (", …" if len(names) > _NAMES_LISTED else "")
