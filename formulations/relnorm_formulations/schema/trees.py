"""What the problems that can take their structure from a fault tree share."""

import graphlib
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from relnorm_formulations.errors import InputError, missing, needless, suggestion, unknown
from relnorm_formulations.messages import Message, Note, Remedy, joined
from relnorm_formulations.reliability.fault_tree import (
    Argument,
    Event,
    FaultTree,
    cycle_in,
    in_order,
    probability_of_event,
)
from relnorm_formulations.schema.fields import Name, described
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.rows import Row, RowErrors, settings, warn
from relnorm_formulations.schema.tree_tables import BasicEvent, GateRow
from relnorm_formulations.schema.validation import UNREADABLE

_NAMES_LISTED, _LOW_TARGET = 10, 0.5
_AGREEMENT = 0.02
"""A stated probability agrees with that of its rate within this share, as it may have been rounded."""
_IN_XML = Message("contradicts the fault_tree, which has its own gates and events")
NO_FILE = Message('is not a file: name one in Open-PSA XML, as in fault_tree = "tree.xml"')


def _tree(value: object) -> FaultTree:
    if not isinstance(value, FaultTree):
        raise ValueError(NO_FILE)
    return value


Tree = Annotated[
    FaultTree,
    PlainValidator(_tree),
    PlainSerializer(lambda tree: tree.text),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


class TreeProblem(GoalProblem):
    fault_tree: Tree | None = described("A fault tree in Open-PSA XML: its file, its files, or its text.", None)
    top_event: Name | None = described("The gate that is the system's failure; if absent, the tree's only top.", None)
    gates: list[GateRow] = described("A fault tree in tables: one row for each gate.", [])
    basic_events: list[BasicEvent] = described("One row for each basic event of those gates.", [])

    @property
    def has_tree(self) -> bool:
        return self.fault_tree is not None or bool(self.gates)

    @property
    def tree(self) -> FaultTree | None:
        """From XML or from the tables. None if there is none, or it has mistakes."""
        if self.fault_tree is not None:
            return self.fault_tree if isinstance(self.fault_tree, FaultTree) else None
        return self.derived(_from_tables) if self.gates else None

    @property
    def tree_time(self) -> float | None:
        """The time over which the tree's rates act."""
        raise NotImplementedError

    @property
    def top_gate(self) -> str:
        """Empty where there is no tree, or it is not clear which gate is meant."""
        return self.derived(_top_gate) if self.has_tree else ""

    def event_probabilities(self) -> dict[str, float]:
        """The present probability of each event under the top gate; NaN where the tree gives none."""
        top = self.top_gate
        return self.tree.probabilities(top, self.tree_time) if self.tree and top else {}

    def event_laws(self, options: Mapping[str, str | None]) -> dict[str, BasicEvent]:
        """The rows of the basic events, as they are with these options taken."""
        return {row.name: row for row in self.basic_events}

    def needs_rows(self) -> bool:
        return not self.has_tree and not self.basic_events

    def data(self) -> dict[str, Any]:
        return super().data() | ({"fault_tree": self.fault_tree.text} if self.fault_tree else {})

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.fault_tree is not None:
            yield from (InputError(key, needless(_IN_XML)) for key in ("gates", "basic_events") if getattr(self, key))
        elif bool(self.gates) != bool(self.basic_events):
            lacking = "basic_events" if self.gates else "gates"
            yield InputError(lacking, missing("a fault tree in tables has one of gates and one of basic events"))
        elif self.gates:
            yield from self.derived(_link_errors)
        if not self.has_tree:
            yield from settings(self.unused("names a gate, and the case has no fault_tree", "top_event"))
            return
        yield from settings(self.unused("contradicts the fault tree, which is the whole structure", "paths"))
        if (tree := self.tree) is None:
            return
        if tree.faults and (self.top_gate or self.top_event is None):
            needed = tree.under(self.top_gate) if self.top_gate else tree.gates.keys()
            yield from {id(fault): fault for name, fault in tree.faults.items() if name in needed}.values()
        if self.top_gate:
            return
        source, tops, gate = tree.source, tree.tops, self.top_event
        if gate is None:
            why = Message(
                "{source} has {count} top gates ({names}): name one",
                source=source,
                count=len(tops),
                names=_listed(tops),
            )
            yield InputError("top_event", missing(why))
        elif isinstance(gate, str):
            remedy = suggestion(gate, reversed(list(tree.gates)))
            message = Message('"{value}" is no gate of {source}: {remedy}', value=gate, source=source, remedy=remedy)
            yield InputError("top_event", message)

    def event_errors(self, time_setting: str, stated: Collection[str]) -> Iterator[InputError]:
        """The events that have no probability. For those in `stated`, the rows give one in place of the tree's."""
        if (tree := self.tree) is None:
            return
        if not (events := self.event_probabilities()):
            yield InputError(
                "top_event", Message('"{name}" has no basic event under it: name another gate', name=self.top_gate)
            )
        lacking = [name for name, q in events.items() if math.isnan(q) and name not in stated]
        if lacking and self.tree_time is None:
            in_an_hour = tree.probabilities(self.top_gate, 1.0)
            if timed := [name for name in lacking if not math.isnan(in_an_hour[name])]:
                why = Message(
                    'in {source}, "{name}" depends on the system-mission-time: give that time here',
                    source=tree.source,
                    name=timed[0],
                )
                if self.gates:
                    why = Message(
                        '"{name}" has a rate, and no repair time or test interval: give the time over which it acts',
                        name=timed[0],
                    )
                yield InputError(time_setting, missing(why))
                return
        for name in lacking:
            event = tree.events[name]
            message = Message("has no probability: give it one here, or a reliability in a row of the case")
            if event.probability is not None:
                message = Message("does not come to a probability from 0 to 1: check its figures and their parameters")
            yield InputError("", message, name=name, place=event.place)

    def event_name_errors(self, field: str, name: str, events: Collection[str]) -> RowErrors:
        """An error if a row's field does not name one of the events under the top gate."""
        if (tree := self.tree) is None or name in events:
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
        if self.tree and self.top_gate and (gates := self.tree.negating_gates(self.top_gate)):
            source, names = self.tree.source, _listed(gates)
            why = Message(
                "{value} has NOT or XOR (in {names}), so a failure may help the system", value=source, names=names
            )
            yield InputError(field, joined([why, remedy], ": "))

    def solve_errors(self) -> Iterator[InputError]:
        if self.has_tree and not self.has_index:
            why = missing("give the greatest probability of the top event, or a budget", asks=[Remedy("budget")])
            yield InputError("failure_max", why)
        else:
            yield from super().solve_errors()
        yield from self.negation_errors(
            "gates" if self.gates else "fault_tree", Message("such a tree is not optimised, but evaluate takes it")
        )
        if self.top_gate and not self.rows and not getattr(self, "upgrades", None):
            message = Message("has no rows: add one for each event that can be improved, or use evaluate")
            yield InputError("upgrades" if self.gates and "upgrades" in self.tables() else self.main, message)

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if self.has_tree and (self.target or 1.0) < _LOW_TARGET:
            yield Note("tree_target_low", target=self.target, asks=[Remedy("failure_max")])

    def contradictions(self) -> Iterator[Note]:
        yield from super().contradictions()
        both = [row for row in self.basic_events if row.rate is not None and row.probability is not None]
        yield from warn("event_rate_unused", [row.name for row in both if row.law == "fixed"])
        differ = [
            row.name
            for row in both
            if not math.isclose(
                probability_of_event(row.expression, self.tree_time), row.probability or 0.0, rel_tol=_AGREEMENT
            )
        ]
        yield from warn("figures_disagree", differ, used="failure_rate", unused="probability")
        if self.tree and self.basic_events:
            used = {name for row in self.gates for name in row.inputs}
            yield from warn("events_unused", [row.name for row in self.basic_events if row.name not in used])


def _top_gate(problem: TreeProblem) -> str:
    if (tree := problem.tree) is None:
        return ""
    if problem.top_event is not None:
        return problem.top_event if problem.top_event in tree.gates else ""
    return tops[0] if len(tops := tree.tops) == 1 else ""


def _link_errors(problem: TreeProblem) -> list[InputError]:
    """A name that is both a gate and an event, an input that is neither, and a cycle."""
    gates = {row.name: at for at, row in enumerate(problem.gates)}
    known = dict.fromkeys([*gates, *(row.name for row in problem.basic_events)])
    if UNREADABLE in known:  # any input might be the row whose name is not known
        return []
    listed = {row.name: row.inputs for row in problem.gates if isinstance(row.inputs, list)}
    is_both = Message("is a gate too: rename or remove one of them", code="duplicate")
    input_errors = [
        *problem.each("basic_events", lambda row: [("name", is_both)] if row.name in gates else []),
        *problem.each(
            "gates",
            lambda row: [("inputs", unknown(name, known)) for name in listed.get(row.name, []) if name not in known],
        ),
    ]
    try:
        graphlib.TopologicalSorter(listed).prepare()
    except graphlib.CycleError as error:
        first, names = cycle_in(error)
        message = Message("form a cycle ({names}): remove one of these links", names=names)
        input_errors.append(InputError("inputs", message, "gates", gates[first], first))
    return input_errors


def is_whole(row: Row) -> bool:
    return not any(value is UNREADABLE for value in row.__dict__.values()) and not any(row.input_errors())


def _from_tables(problem: TreeProblem) -> FaultTree | None:
    if not all(map(is_whole, [*problem.gates, *problem.basic_events])) or problem.derived(_link_errors):
        return None
    formulas: dict[str, Argument] = {row.name: row.formula for row in problem.gates}
    events = {row.name: Event(row.expression, row.description) for row in problem.basic_events}
    labels = {row.name: row.description for row in problem.gates}
    return FaultTree("", Message("the fault tree"), in_order(formulas), events, {}, labels)


def _listed(names: list[str]) -> str:
    shown = [f'"{name}"' for name in names[:_NAMES_LISTED]]
    return ", ".join(shown) + (", …" if len(names) > _NAMES_LISTED else "")
