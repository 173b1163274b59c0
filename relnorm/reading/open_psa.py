"""Reads a fault tree in the Open-PSA Model Exchange Format. What is not understood is refused, with its line."""

import contextlib
import graphlib
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

from relnorm.reading.files.elements import Element, root_of
from relnorm.reading.files.text import decode, read_bytes
from relnorm_formulations.errors import CaseError, refuse, suggestion
from relnorm_formulations.messages import Message, Place
from relnorm_formulations.reliability.fault_tree import (
    Argument,
    Event,
    Expression,
    FaultTree,
    Formula,
    Operation,
    names_in,
)

BYTES_MAX = 20_000_000
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_REMARKS = ("label", "attributes")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENT_KINDS = ("gate", "basic-event", "house-event")
_KINDS = {
    "gate": Message("gate"),
    "event": Message("event"),
    "basic-event": Message("basic-event"),
    "house-event": Message("house-event"),
    "parameter": Message("parameter"),
}
_OPERANDS = {
    "add": (2, math.inf),
    "sub": (2, math.inf),
    "mul": (2, math.inf),
    "div": (2, math.inf),
    "neg": (1, 1),
    "exponential": (2, 2),
    "lognormal-deviate": (3, 3),
    "system-mission-time": (0, 0),
}
"""The fewest and the most that each operator takes."""
_GATE_INPUTS = {"and": (1, math.inf), "or": (1, math.inf), "not": (1, 1), "xor": (2, 2)}
_PLAIN_UNITS = ("bool", "int", "float", "demands", "hours", "hours-1")
"""Programs differ on whether they convert the others, such as years."""
_CYCLE_SHOWN = 12

Part = TypeVar("Part", Argument, Expression)


def read_tree(path: Path) -> FaultTree:
    content = read_bytes(path, BYTES_MAX)
    declared = _DECLARED_ENCODING.match(content)
    return parse_tree(decode(content, path, declared[1].decode() if declared else None), str(path))


def parse_tree(text: str, source: str | Message) -> FaultTree:
    """`source` is what messages call the text."""
    if len(text) > BYTES_MAX:
        place, most = Place(source), BYTES_MAX / 1e6
        raise refuse(
            place, "is past the limit of {number:.0f} MB for a fault tree: split it", code="too_large", number=most
        )
    return _TreeReader(source).read(text)


class _Definition(NamedTuple):
    name: str
    """As the case knows it: the plain name if it is public, and the full path if it is private."""
    kind: str
    element: Element
    scope: str
    """The path of the fault tree and the components that it stands in, with a closing dot."""


class _TreeReader:
    def __init__(self, source: str | Message) -> None:
        self.source = source
        self.definitions: list[_Definition] = []
        self.by_name: dict[tuple[str, str], _Definition] = {}
        """By its kind, and by its name or its full path."""
        self.groups: list[tuple[_Definition, list[_Definition]]] = []
        """Each common-cause group, with its members."""
        self.uncertain = False

    def read(self, text: str) -> FaultTree:
        root = root_of(text, self.source)
        if root.tag != "opsa-mef":
            raise refuse(
                root.place, "begins with <{tag}>, and not <opsa-mef>: export the tree as Open-PSA XML", tag=root.tag
            )
        self._collect(root, "", is_private=False)
        gates = {own.name: self._formula(_content(own.element), own.scope) for own in self._defined("gate")}
        if not gates:
            raise refuse(Place(self.source), "has no gate: add a <define-gate> for the top event")
        parameters = {own.name: self._parameter(own) for own in self._defined("parameter")}
        events = {own.name: self._event(own) for own in self._defined("basic-event")}
        for group, members in self.groups:
            events |= self._common_cause_events(group, members)
        gates, parameters = self._in_order(gates, "gate"), self._in_order(parameters, "parameter")
        return FaultTree(text, self.source, gates, events, parameters, self.uncertain)

    # Names

    def _collect(self, container: Element, scope: str, is_private: bool) -> None:
        for element in _children(container):
            role = element.attributes.get("role", "private" if is_private else "public")
            if role not in ("private", "public"):
                message = Message(
                    'the role "{role}" is not known: use "public" or "private"', code="unknown", role=role
                )
                raise refuse(element.place, message)
            kind = element.tag.removeprefix("define-")
            if element.tag in _CONTAINERS:
                inner = scope if element.tag == "model-data" else f"{scope}{_attribute(element, 'name')}."
                self._collect(element, inner, role == "private")
            elif element.tag == "define-CCF-group":
                self._collect_group(element, scope, role == "private")
            elif kind != element.tag and kind in (*_EVENT_KINDS, "parameter"):
                self._define(kind, element, scope, role == "private")
            else:
                raise _not_read(element, Message("gates, basic and house events, parameters and β-factor groups"))

    def _collect_group(self, element: Element, scope: str, is_private: bool) -> None:
        """A group defines its members, and here also an event of its own name."""
        if (model := _attribute(element, "model")) != "beta-factor":
            raise refuse(element.place, 'the common-cause model "{model}" is not read: use "beta-factor"', model=model)
        members = _children(_part(element, "members"))
        if stray := next((member for member in members if member.tag != "basic-event"), None):
            raise _not_read(stray, Message("<basic-event> for each member"))
        if len(members) < 2:
            raise refuse(element.place, "a common-cause group needs two members or more: add some, or remove it")
        group = self._define("basic-event", element, scope, is_private)
        self.groups.append((group, [self._define("basic-event", member, scope, is_private) for member in members]))

    def _define(self, kind: str, element: Element, scope: str, is_private: bool) -> _Definition:
        plain = _attribute(element, "name")
        definition = _Definition(scope + plain if is_private else plain, kind, element, scope)
        for name in dict.fromkeys([definition.name, scope + plain]):
            for rival in _EVENT_KINDS if kind in _EVENT_KINDS else [kind]:
                if earlier := self.by_name.get((rival, name)):
                    message = Message(
                        '"{value}" is defined on line {line} too: rename or remove one of them',
                        value=name,
                        line=earlier.element.line,
                    )
                    raise refuse(element.place, message)
            self.by_name[kind, name] = definition
        self.definitions.append(definition)
        return definition

    def _defined(self, kind: str) -> Iterator[_Definition]:
        return (own for own in self.definitions if own.element.tag == f"define-{kind}")

    def _referred_to(self, element: Element, scope: str) -> _Definition:
        """A name is looked for in its own component first, and then among the public names and the full paths."""
        name, kind = _attribute(element, "name"), element.attributes.get("type", element.tag)
        kinds = _EVENT_KINDS if kind == "event" else (kind,)
        for path in (scope + name, name):
            for each in kinds:
                if found := self.by_name.get((each, path)):
                    return found
        known = [own.name for own in self.definitions if own.kind in kinds]
        remedy = Message("define it, or {remedy}", remedy=suggestion(name, known)) if known else Message("define it")
        what = _KINDS.get(kind, kind)
        raise refuse(element.place, 'the {kind} "{name}" is not defined: {remedy}', kind=what, name=name, remedy=remedy)

    def _in_order(self, parts: Mapping[str, Part], kind: str) -> dict[str, Part]:
        """Each after those that it uses."""
        uses = {name: [used for used in names_in(part) if used in parts] for name, part in parts.items()}
        try:
            return {name: parts[name] for name in graphlib.TopologicalSorter(uses).static_order()}
        except graphlib.CycleError as error:
            loop: list[str] = error.args[1][::-1]
            shown = loop if len(loop) <= _CYCLE_SHOWN else [*loop[:_CYCLE_SHOWN], "…", loop[0]]
            what, names = _KINDS[kind], " → ".join(shown)
            message = Message("the {kind}s form a cycle ({names}): remove one of these links", kind=what, names=names)
            raise refuse(self.by_name[kind, loop[0]].element.place, message) from None

    # Gates

    def _formula(self, element: Element, scope: str) -> Argument:
        if element.tag in ("event", *_EVENT_KINDS):
            found = self._referred_to(element, scope)
            if found.kind != "house-event":
                return found.name
            return bool(_children(found.element)) and _constant(_content(found.element))
        if element.tag == "constant":
            return _constant(element)
        if element.tag not in (*_GATE_INPUTS, "atleast"):
            raise _not_read(element, Message("and, or, atleast, not and xor"))
        arguments = tuple(self._formula(child, scope) for child in element.children)
        if element.tag == "atleast":
            return Formula("at_least", arguments, _needed(element, arguments))
        _check_count(element, *_GATE_INPUTS[element.tag])
        if element.tag in ("and", "or"):
            return Formula("at_least", arguments, len(arguments) if element.tag == "and" else 1)
        return Formula("not" if element.tag == "not" else "xor", arguments)

    # Probabilities

    def _expression(self, element: Element, scope: str) -> Expression:
        _check_unit(element)
        if element.tag in ("float", "int"):
            return _number(element)
        if element.tag == "parameter":
            return self._referred_to(element, scope).name
        if element.tag not in _OPERANDS:
            raise _not_read(element, Message("float, int, parameter, {names}", names=", ".join(_OPERANDS)))
        _check_count(element, *_OPERANDS[element.tag])
        self.uncertain |= element.tag == "lognormal-deviate"
        return Operation(element.tag, tuple(self._expression(child, scope) for child in element.children))

    def _parameter(self, own: _Definition) -> Expression:
        _check_unit(own.element)
        return self._expression(_content(own.element), own.scope)

    def _event(self, own: _Definition) -> Event:
        probability = self._expression(_content(own.element), own.scope) if _children(own.element) else None
        return Event(probability, _label(own.element), own.element.line)

    def _common_cause_events(self, group: _Definition, members: list[_Definition]) -> dict[str, Event]:
        """Of a member's probability Q, the common cause has β·Q, and the member's own failure has (1 − β)·Q."""
        element = group.element
        for child in _children(element):
            if child.tag not in ("members", "distribution", "factor", "factors"):
                raise _not_read(child, Message("members, distribution and factor"))
        factor = _part(element, "factor", "factors")
        if factor.tag == "factors":
            factor = _content(factor)
        if "level" in factor.attributes and _number(factor, "level") != len(members):
            raise refuse(
                factor.place, "a β factor is for all the members at once: set its level to {count}", count=len(members)
            )
        whole, beta = (
            Operation("share", (self._expression(_content(part), group.scope),))
            for part in (_part(element, "distribution"), factor)
        )
        own = Operation("mul", (Operation("sub", (1.0, beta)), whole))
        events = {member.name: Event(own, None, member.element.line, group.name) for member in members}
        return events | {group.name: Event(Operation("mul", (beta, whole)), _label(element), element.line)}


def _not_read(element: Element, known: str | Message) -> CaseError:
    return refuse(element.place, "<{tag}> is not read here: state the model with {known}", tag=element.tag, known=known)


def _attribute(element: Element, name: str) -> str:
    if not (value := element.attributes.get(name, "").strip()):
        raise refuse(element.place, '<{tag}> has no {name}: add {name}="…"', tag=element.tag, name=name)
    return value


def _content(element: Element) -> Element:
    """Its one child, apart from a label and attributes."""
    if len(children := _children(element)) != 1:
        raise refuse(element.place, "<{tag}> holds {count} elements: give it one", tag=element.tag, count=len(children))
    return children[0]


def _part(group: Element, *tags: str) -> Element:
    if len(found := [child for child in group.children if child.tag in tags]) != 1:
        raise refuse(group.place, "the group has {count} of <{tag}>: give it one", count=len(found), tag=tags[0])
    return found[0]


def _needed(element: Element, arguments: tuple[Argument, ...]) -> int:
    needed, count = _number(element, "min"), len(arguments)
    if needed not in range(1, count + 1):
        raise refuse(
            element.place, "min is {needed:g}: give a whole number from 1 to {count}", needed=needed, count=count
        )
    names = [argument for argument in arguments if isinstance(argument, str)]
    if len(set(names)) < len(names):
        message = Message(
            "<atleast> lists an event twice, which may or may not count twice: list it once", code="conflict"
        )
        raise refuse(element.place, message)
    return int(needed)


def _constant(element: Element) -> bool:
    if element.tag != "constant":
        raise _not_read(element, "<constant>")
    if (value := _attribute(element, "value")) not in ("true", "false"):
        raise refuse(element.place, '"{value}" is not a constant: write "true" or "false"', value=value)
    return value == "true"


def _check_count(element: Element, fewest: int, most: float) -> None:
    tag, count = element.tag, len(element.children)
    if not fewest <= count <= most:
        wanted = f"{fewest}" if most == fewest else Message("{value} or more", value=fewest)
        raise refuse(
            element.place, "<{tag}> has {count} arguments: give it {wanted}", tag=tag, count=count, wanted=wanted
        )


def _number(element: Element, attribute: str = "value") -> float:
    text = _attribute(element, attribute)
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise refuse(element.place, '"{value}" is not a number: write it like 2 or 1.5e-4', value=text)


def _check_unit(element: Element) -> None:
    if (unit := element.attributes.get("unit", "float")) not in _PLAIN_UNITS:
        raise refuse(element.place, 'the unit "{unit}" is not read: convert the figure to hours or hours-1', unit=unit)


def _children(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _REMARKS]


def _label(element: Element) -> str | None:
    return next((child.text for child in element.children if child.tag == "label"), None) or None
