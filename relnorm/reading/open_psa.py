"""Reads a fault tree in the Open-PSA Model Exchange Format.

What is not understood is refused, with its line, unless the top event does not need it.
"""

import contextlib
import graphlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from relnorm.reading.files.elements import Element, root_of
from relnorm.reading.files.text import decode, read_bytes
from relnorm_formulations.errors import CaseError, InputError, refuse, suggestion
from relnorm_formulations.messages import Message, Note, Place
from relnorm_formulations.reliability.fault_tree import (
    Argument,
    Event,
    Expression,
    FaultTree,
    Formula,
    Operation,
    Part,
    cycle_in,
    formula_of,
    in_order,
    names_in,
)
from relnorm_formulations.schema.rows import warn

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
_MANY = range(2, 10**9)
_OPERANDS: dict[str, Sequence[int]] = {
    **dict.fromkeys(("add", "sub", "mul", "div"), _MANY),
    "neg": [1],
    "exponential": [2],
    "GLM": [4],
    "Weibull": [4],
    "periodic-test": [4, 5, 11],
    "lognormal-deviate": [2, 3],
    **dict.fromkeys(("normal-deviate", "uniform-deviate", "gamma-deviate", "beta-deviate"), (2,)),
    "system-mission-time": [0],
}
"""How many each operator may take."""
_GATE_INPUTS: dict[str, Sequence[int]] = dict.fromkeys(("and", "or", "nand", "nor"), range(1, _MANY.stop))
_GATE_INPUTS |= {"not": [1], "xor": [2]}
_OF_SEQUENCES = ("event-tree", "initiating-event", "initiating-event-group", "consequence", "consequence-group", "rule")
_NOT_NEEDED = tuple(f"define-{kind}" for kind in (*_OF_SEQUENCES, "extern-library", "extern-function"))
_NOT_APPLIED = ("define-substitution", "define-alignment")
"""Another program would change the tree by these."""
_PLAIN_UNITS = ("bool", "int", "float", "demands", "hours", "hours-1")
"""Programs differ on whether they convert the others, such as years."""
_BODY = re.compile(r"<(?:\w+:)?opsa-mef\b[^>]*(?<!/)>(.*)</(?:\w+:)?opsa-mef", re.DOTALL)


def read_tree(*paths: Path) -> FaultTree:
    """Several files are one model."""
    texts = {}
    for path in paths:
        content = read_bytes(path, BYTES_MAX)
        declared = _DECLARED_ENCODING.match(content)
        texts[str(path)] = decode(content, path, declared[1].decode() if declared else None)
    if len(texts) == 1:
        return parse_tree(texts[str(paths[0])], str(paths[0]))
    roots = [root_of(text, source) for source, text in texts.items()]
    bodies = (_BODY.search(re.sub("<!--.*?-->", "", text, flags=re.DOTALL)) for text in texts.values())
    whole = "\n".join(["<opsa-mef>", *(body[1].strip() for body in bodies if body), "</opsa-mef>"])
    _check_size(whole, names := ", ".join(path.name for path in paths))
    return _TreeReader(names).read(whole, roots)


def parse_tree(text: str, source: str | Message) -> FaultTree:
    """`source` is what messages call the text."""
    _check_size(text, source)
    return _TreeReader(source).read(text, [root_of(text, source)])


def _check_size(text: str, source: str | Message) -> None:
    if len(text) > BYTES_MAX:
        place, most = Place(source), BYTES_MAX / 1e6
        raise refuse(
            place, "is past the limit of {number:.0f} MB for a fault tree: split it", code="too_large", number=most
        )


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
        self.parameters: dict[str, Expression] = {}
        """Those that some event uses."""
        self.faults: dict[str, InputError] = {}
        self.operators: set[str] = set()
        self.passed_over: dict[str, None] = {}

    def read(self, text: str, roots: list[Element]) -> FaultTree:
        for root in roots:
            if root.tag != "opsa-mef":
                raise refuse(
                    root.place, "begins with <{tag}>, and not <opsa-mef>: export the tree as Open-PSA XML", tag=root.tag
                )
            self._collect(root, "", is_private=False)
        gates = {own.name: self._gate(own) for own in self._defined("gate")}
        if not gates:
            raise refuse(Place(self.source), "has no gate: add a <define-gate> for the top event")
        events = {own.name: self._event(own) for own in self._defined("basic-event")}
        for group, members in self.groups:
            events |= {member.name: Event(None, None) for member in members}
            with self._noting_faults(*members):
                events |= self._common_cause_events(group, members)
        gates, parameters = self._in_order(gates, "gate"), self._in_order(self.parameters, "parameter")
        labels = {own.name: _label(own.element) for own in self._defined("gate")}
        return FaultTree(text, self.source, gates, events, parameters, labels, self.faults, *self._notes())

    def _notes(self) -> tuple[list[Note], list[Note]]:
        """The assumptions and the warnings."""
        applies = {
            "deviates_at_mean": any(operator.endswith("-deviate") for operator in self.operators),
            "tests_at_a_moment": "periodic-test" in self.operators,
        }
        unneeded, unapplied = (
            [f"<{tag}>" for tag in self.passed_over if tag in own] for own in (_NOT_NEEDED, _NOT_APPLIED)
        )
        assumptions = [Note(code) for code, does in applies.items() if does]
        return [*assumptions, *warn("tree_parts_unneeded", unneeded)], list(warn("tree_parts_unapplied", unapplied))

    @contextlib.contextmanager
    def _noting_faults(self, *definitions: _Definition) -> Iterator[None]:
        try:
            yield
        except CaseError as error:
            self.faults |= {own.name: error.errors[0] for own in definitions}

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
            elif element.tag in (*_NOT_NEEDED, *_NOT_APPLIED):
                self.passed_over[element.tag] = None
            else:
                raise _not_read(element, Message("gates, basic and house events, parameters and β-factor groups"))

    def _collect_group(self, element: Element, scope: str, is_private: bool) -> None:
        """A group defines its members."""
        members = _children(_part(element, "members"))
        if stray := next((member for member in members if member.tag != "basic-event"), None):
            raise _not_read(stray, Message("<basic-event> for each member"))
        if len(members) < 2:
            raise refuse(element.place, "a common-cause group needs two members or more: add some, or remove it")
        group = self._define("group", element, scope, is_private)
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
                    if earlier.element.source != element.source:
                        message = Message(
                            '"{value}" is defined in {place} too: rename or remove one of them',
                            value=name,
                            place=earlier.element.place,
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
        try:
            return in_order(parts)
        except graphlib.CycleError as error:
            (first, names), what = cycle_in(error), _KINDS[kind]
            message = Message("the {kind}s form a cycle ({names}): remove one of these links", kind=what, names=names)
            raise refuse(self.by_name[kind, first].element.place, message) from None

    # Gates

    def _gate(self, own: _Definition) -> Argument:
        """One with a fault keeps the gates under it, lest they be taken for tops."""
        with self._noting_faults(own):
            return self._formula(_content(own.element), own.scope)
        under, waiting = [], list(own.element.children)
        while waiting:
            waiting += (element := waiting.pop()).children
            if element.tag in ("event", "gate"):
                with contextlib.suppress(CaseError):
                    under.append(self._formula(element, own.scope))
        return Formula("at_least", tuple(under))

    def _formula(self, element: Element, scope: str) -> Argument:
        if element.tag in ("event", *_EVENT_KINDS):
            found = self._referred_to(element, scope)
            if found.kind != "house-event":
                return found.name
            return bool(_children(found.element)) and _constant(_content(found.element))
        if element.tag == "constant":
            return _constant(element)
        if element.tag not in (*_GATE_INPUTS, "atleast"):
            raise _not_read(element, Message("and, or, atleast, not, xor, nand and nor"))
        arguments = tuple(self._formula(child, scope) for child in element.children)
        if element.tag == "atleast":
            return Formula("at_least", arguments, _needed(element, arguments))
        _check_count(element, _GATE_INPUTS[element.tag])
        return formula_of(element.tag, arguments)

    # Probabilities

    def _expression(self, element: Element, scope: str) -> Expression:
        _check_unit(element)
        if element.tag in ("float", "int"):
            return _number(element)
        if element.tag == "bool":
            return float(_attribute(element, "value") == "true")
        if element.tag == "parameter":
            return self._referred_to(element, scope).name
        if element.tag not in _OPERANDS:
            raise _not_read(element, Message("float, int, parameter, {names}", names=", ".join(_OPERANDS)))
        _check_count(element, _OPERANDS[element.tag])
        self.operators.add(element.tag)
        return Operation(element.tag, tuple(self._expression(child, scope) for child in element.children))

    def _figure(self, holder: Element, scope: str) -> Expression:
        """The parameters that it needs are read with it."""
        expression, found = self._expression(_content(holder), scope), dict[str, Expression]()
        waiting = list(names_in(expression))
        while waiting:
            if (name := waiting.pop()) not in self.parameters and name not in found:
                _check_unit((own := self.by_name["parameter", name]).element)
                found[name] = self._expression(_content(own.element), own.scope)
                waiting += names_in(found[name])
        self.parameters |= found
        return expression

    def _event(self, own: _Definition) -> Event:
        probability = None
        with self._noting_faults(own):
            probability = self._figure(own.element, own.scope) if _children(own.element) else None
        return Event(probability, _label(own.element), own.element.place)

    def _common_cause_events(self, group: _Definition, members: list[_Definition]) -> dict[str, Event]:
        """Of a member's probability Q, the common cause has β·Q, and the member's own failure has (1 − β)·Q."""
        element = group.element
        if (model := _attribute(element, "model")) != "beta-factor":
            raise refuse(element.place, 'the common-cause model "{model}" is not read: use "beta-factor"', model=model)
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
            Operation("share", (self._figure(part, group.scope),)) for part in (_part(element, "distribution"), factor)
        )
        own = Operation("mul", (Operation("sub", (1.0, beta)), whole))
        is_taken = any((kind, group.name) in self.by_name for kind in _EVENT_KINDS)
        cause = f"{group.name} (CCF)" if is_taken else group.name
        events = {member.name: Event(own, None, member.element.place, cause) for member in members}
        return events | {cause: Event(Operation("mul", (beta, whole)), _label(element), element.place)}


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


def _check_count(element: Element, allowed: Sequence[int]) -> None:
    tag, count = element.tag, len(element.children)
    if count not in allowed:
        is_open = isinstance(allowed, range)
        wanted = Message("{value} or more", value=allowed[0]) if is_open else " / ".join(map(str, allowed))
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
