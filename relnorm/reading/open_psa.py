"""Reads a fault tree in the Open-PSA Model Exchange Format. What is not understood is refused, with its line."""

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
        raise refuse(
            Place(source),
            "is past the limit of {number:.0f} MB for a fault tree: split it",
            code="too_large",
            number=BYTES_MAX / 1e6,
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
            message = Message("begins with <{tag}>, and not <opsa-mef>: export the tree as Open-PSA XML", tag=root.tag)
            raise self._error(root, message)
        self._collect(root, "", is_private=False)
        gates = {own.name: self._formula(self._content(own.element), own.scope) for own in self._defined("gate")}
        if not gates:
            raise refuse(Place(self.source), "has no gate: add a <define-gate> for the top event")
        parameters = {own.name: self._parameter(own) for own in self._defined("parameter")}
        events = {own.name: self._event(own) for own in self._defined("basic-event")}
        for group, members in self.groups:
            events |= self._common_cause_events(group, members)
        gates, parameters = self._in_order(gates, "gate"), self._in_order(parameters, "parameter")
        return FaultTree(text, self.source, gates, events, parameters, self.uncertain)

    def _error(self, element: Element, message: Message) -> CaseError:
        return refuse(Place(self.source, line=element.line), message)

    def _not_read(self, element: Element, known: str | Message) -> CaseError:
        message = Message("<{tag}> is not read here: state the model with {known}", tag=element.tag, known=known)
        return self._error(element, message)

    def _attribute(self, element: Element, name: str) -> str:
        if not (value := element.attributes.get(name, "").strip()):
            raise self._error(element, Message('<{tag}> has no {name}: add {name}="…"', tag=element.tag, name=name))
        return value

    def _content(self, element: Element) -> Element:
        """Its one child, apart from a label and attributes."""
        if len(children := _children(element)) != 1:
            message = Message("<{tag}> holds {count} elements: give it one", tag=element.tag, count=len(children))
            raise self._error(element, message)
        return children[0]

    # Names

    def _collect(self, container: Element, scope: str, is_private: bool) -> None:
        for element in _children(container):
            role = element.attributes.get("role", "private" if is_private else "public")
            if role not in ("private", "public"):
                raise self._error(
                    element,
                    Message('the role "{role}" is not known: use "public" or "private"', code="unknown", role=role),
                )
            kind = element.tag.removeprefix("define-")
            if element.tag in _CONTAINERS:
                inner = scope if element.tag == "model-data" else f"{scope}{self._attribute(element, 'name')}."
                self._collect(element, inner, role == "private")
            elif element.tag == "define-CCF-group":
                self._collect_group(element, scope, role == "private")
            elif kind != element.tag and kind in (*_EVENT_KINDS, "parameter"):
                self._define(kind, element, scope, role == "private")
            else:
                raise self._not_read(element, Message("gates, basic and house events, parameters and β-factor groups"))

    def _collect_group(self, element: Element, scope: str, is_private: bool) -> None:
        """A group defines its members, and here also an event of its own name."""
        if (model := self._attribute(element, "model")) != "beta-factor":
            message = Message('the common-cause model "{model}" is not read: use "beta-factor"', model=model)
            raise self._error(element, message)
        members = _children(self._part(element, "members"))
        if stray := next((member for member in members if member.tag != "basic-event"), None):
            raise self._not_read(stray, Message("<basic-event> for each member"))
        if len(members) < 2:
            message = Message("a common-cause group needs two members or more: add some, or remove it")
            raise self._error(element, message)
        group = self._define("basic-event", element, scope, is_private)
        self.groups.append((group, [self._define("basic-event", member, scope, is_private) for member in members]))

    def _define(self, kind: str, element: Element, scope: str, is_private: bool) -> _Definition:
        plain = self._attribute(element, "name")
        definition = _Definition(scope + plain if is_private else plain, kind, element, scope)
        for name in dict.fromkeys([definition.name, scope + plain]):
            for rival in _EVENT_KINDS if kind in _EVENT_KINDS else [kind]:
                if earlier := self.by_name.get((rival, name)):
                    message = Message(
                        '"{value}" is defined on line {line} too: rename or remove one of them',
                        value=name,
                        line=earlier.element.line,
                    )
                    raise self._error(element, message)
            self.by_name[kind, name] = definition
        self.definitions.append(definition)
        return definition

    def _defined(self, kind: str) -> Iterator[_Definition]:
        return (own for own in self.definitions if own.element.tag == f"define-{kind}")

    def _referred_to(self, element: Element, scope: str) -> _Definition:
        """A name is looked for in its own component first, and then among the public names and the full paths."""
        name, kind = self._attribute(element, "name"), element.attributes.get("type", element.tag)
        kinds = _EVENT_KINDS if kind == "event" else (kind,)
        for path in (scope + name, name):
            for each in kinds:
                if found := self.by_name.get((each, path)):
                    return found
        known = [own.name for own in self.definitions if own.kind in kinds]
        remedy = Message("define it, or {remedy}", remedy=suggestion(name, known)) if known else Message("define it")
        message = Message(
            'the {kind} "{name}" is not defined: {remedy}', kind=_KINDS.get(kind, kind), name=name, remedy=remedy
        )
        raise self._error(element, message)

    def _in_order(self, parts: Mapping[str, Part], kind: str) -> dict[str, Part]:
        """Each after those that it uses."""
        uses = {name: [used for used in names_in(part) if used in parts] for name, part in parts.items()}
        try:
            return {name: parts[name] for name in graphlib.TopologicalSorter(uses).static_order()}
        except graphlib.CycleError as error:
            loop: list[str] = error.args[1][::-1]
            shown = loop if len(loop) <= _CYCLE_SHOWN else [*loop[:_CYCLE_SHOWN], "…", loop[0]]
            message = Message(
                "the {kind}s form a cycle ({names}): remove one of these links",
                kind=_KINDS[kind],
                names=" → ".join(shown),
            )
            raise self._error(self.by_name[kind, loop[0]].element, message) from None

    # Gates

    def _formula(self, element: Element, scope: str) -> Argument:
        if element.tag in ("event", *_EVENT_KINDS):
            found = self._referred_to(element, scope)
            if found.kind != "house-event":
                return found.name
            return bool(_children(found.element)) and self._constant(self._content(found.element))
        if element.tag == "constant":
            return self._constant(element)
        if element.tag not in ("and", "or", "atleast", "not", "xor"):
            raise self._not_read(element, Message("and, or, atleast, not and xor"))
        arguments = tuple(self._formula(child, scope) for child in element.children)
        match element.tag:
            case "not":
                self._check_count(element, 1, 1)
                return Formula("not", arguments)
            case "xor":
                self._check_count(element, 2, 2)
                return Formula("xor", arguments)
            case "atleast":
                return Formula("at_least", arguments, self._needed(element, arguments))
        self._check_count(element, 1, math.inf)
        return Formula("at_least", arguments, len(arguments) if element.tag == "and" else 1)

    def _needed(self, element: Element, arguments: tuple[Argument, ...]) -> int:
        needed = self._number(element, "min")
        if needed not in range(1, len(arguments) + 1):
            message = Message(
                "min is {needed:g}: give a whole number from 1 to {count}", needed=needed, count=len(arguments)
            )
            raise self._error(element, message)
        names = [argument for argument in arguments if isinstance(argument, str)]
        if len(set(names)) < len(names):
            message = Message(
                "<atleast> lists an event twice, which may or may not count twice: list it once", code="conflict"
            )
            raise self._error(element, message)
        return int(needed)

    def _constant(self, element: Element) -> bool:
        if element.tag != "constant":
            raise self._not_read(element, "<constant>")
        if (value := self._attribute(element, "value")) not in ("true", "false"):
            raise self._error(element, Message('"{value}" is not a constant: write "true" or "false"', value=value))
        return value == "true"

    def _check_count(self, element: Element, fewest: int, most: float) -> None:
        if not fewest <= len(element.children) <= most:
            wanted = f"{fewest}" if most == fewest else Message("{value} or more", value=fewest)
            message = Message(
                "<{tag}> has {count} arguments: give it {wanted}",
                tag=element.tag,
                count=len(element.children),
                wanted=wanted,
            )
            raise self._error(element, message)

    # Probabilities

    def _number(self, element: Element, attribute: str = "value") -> float:
        text = self._attribute(element, attribute)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self._error(element, Message('"{value}" is not a number: write it like 2 or 1.5e-4', value=text))
        return number

    def _check_unit(self, element: Element) -> None:
        if (unit := element.attributes.get("unit", "float")) not in _PLAIN_UNITS:
            message = Message('the unit "{unit}" is not read: convert the figure to hours or hours-1', unit=unit)
            raise self._error(element, message)

    def _expression(self, element: Element, scope: str) -> Expression:
        self._check_unit(element)
        if element.tag in ("float", "int"):
            return self._number(element)
        if element.tag == "parameter":
            return self._referred_to(element, scope).name
        if element.tag not in _OPERANDS:
            raise self._not_read(element, Message("float, int, parameter, {names}", names=", ".join(_OPERANDS)))
        self._check_count(element, *_OPERANDS[element.tag])
        self.uncertain |= element.tag == "lognormal-deviate"
        return Operation(element.tag, tuple(self._expression(child, scope) for child in element.children))

    def _parameter(self, own: _Definition) -> Expression:
        self._check_unit(own.element)
        return self._expression(self._content(own.element), own.scope)

    def _event(self, own: _Definition) -> Event:
        probability = self._expression(self._content(own.element), own.scope) if _children(own.element) else None
        return Event(probability, _label(own.element), own.element.line)

    def _part(self, group: Element, *tags: str) -> Element:
        if len(found := [child for child in group.children if child.tag in tags]) != 1:
            message = Message("the group has {count} of <{tag}>: give it one", count=len(found), tag=tags[0])
            raise self._error(group, message)
        return found[0]

    def _common_cause_events(self, group: _Definition, members: list[_Definition]) -> dict[str, Event]:
        """Of a member's probability Q, the common cause has β·Q, and the member's own failure has (1 − β)·Q."""
        element = group.element
        for child in _children(element):
            if child.tag not in ("members", "distribution", "factor", "factors"):
                raise self._not_read(child, Message("members, distribution and factor"))
        factor = self._part(element, "factor", "factors")
        if factor.tag == "factors":
            factor = self._content(factor)
        if "level" in factor.attributes and self._number(factor, "level") != len(members):
            message = Message("a β factor is for all the members at once: set its level to {count}", count=len(members))
            raise self._error(factor, message)
        whole, beta = (
            Operation("share", (self._expression(self._content(part), group.scope),))
            for part in (self._part(element, "distribution"), factor)
        )
        own = Operation("mul", (Operation("sub", (1.0, beta)), whole))
        events = {member.name: Event(own, None, member.element.line, group.name) for member in members}
        return events | {group.name: Event(Operation("mul", (beta, whole)), _label(element), element.line)}


def _children(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _REMARKS]


def _label(element: Element) -> str | None:
    return next((child.text for child in element.children if child.tag == "label"), None) or None
