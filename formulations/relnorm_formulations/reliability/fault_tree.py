"""A fault tree as data, and the probabilities of its basic events. `relnorm.reading.open_psa` makes one from a file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Message


class Formula(NamedTuple):
    """It is true when at least `needed` of its arguments are. AND needs them all, and OR needs one."""

    operator: Literal["at_least", "not", "xor"]
    arguments: tuple["Argument", ...]
    needed: int = 1


class Operation(NamedTuple):
    """An operator of Open-PSA, such as "mul" or "exponential"; or "share", which holds its operand to 0 … 1."""

    operator: str
    operands: tuple["Expression", ...] = ()


Argument: TypeAlias = Formula | str | bool
"""A formula, the name of a gate or of a basic event, or a constant."""
Expression: TypeAlias = Operation | str | float
"""An operation, the name of a parameter, or a number."""


class Event(NamedTuple):
    probability: Expression | None
    label: str | None
    line: int
    common_cause: str | None = None
    """For a member of a β-factor group, the event that fails all the members at once."""


@dataclass(frozen=True)
class FaultTree:
    """Two trees are equal if their texts are.

    Attributes:
        source: Where it was read from, for messages.
        gates, parameters: Each comes after all those that it uses.
        events: The basic events, and the common cause of each β-factor group.
        uncertain: Whether some figure is a distribution, for which its mean stands.
    """

    text: str = field(repr=False)
    source: str | Message = field(compare=False)
    gates: Mapping[str, Argument] = field(compare=False, repr=False)
    events: Mapping[str, Event] = field(compare=False, repr=False)
    parameters: Mapping[str, Expression] = field(compare=False, repr=False)
    uncertain: bool = field(compare=False, repr=False, default=False)

    @property
    def tops(self) -> list[str]:
        """The gates that no other gate uses."""
        used = {name for formula in self.gates.values() for name in names_in(formula)}
        return [name for name in self.gates if name not in used]

    def under(self, top: str) -> set[str]:
        """The top gate, and every gate and event that it depends on."""
        found = {top}
        for name in reversed(list(self.gates)):
            if name in found:
                found.update(names_in(self.gates[name]))
        causes = (event.common_cause for name, event in self.events.items() if name in found)
        return found | set(filter(None, causes))

    def negating_gates(self, top: str) -> list[str]:
        """The gates with NOT or XOR, through which a failure can help the system."""
        used = self.under(top)
        return [name for name, formula in self.gates.items() if name in used and _negates(formula)]

    def probabilities(self, top: str, mission_time: float | None) -> dict[str, float]:
        """Of each event under the top, in the file's order. NaN where one cannot be computed."""
        time = math.nan if mission_time is None else mission_time
        parameters: dict[str, float] = {}
        for name, expression in self.parameters.items():
            parameters[name] = _value(expression, parameters, time)
        used = self.under(top)
        return {
            name: math.nan if event.probability is None else _share(_value(event.probability, parameters, time))
            for name, event in self.events.items()
            if name in used
        }


def names_in(part: Argument | Expression) -> Iterator[str]:
    """The gates and events in a formula, or the parameters in an expression."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, Formula):
        for argument in part.arguments:
            yield from names_in(argument)
    elif isinstance(part, Operation):
        for operand in part.operands:
            yield from names_in(operand)


def _negates(argument: Argument) -> bool:
    return isinstance(argument, Formula) and (argument.operator != "at_least" or any(map(_negates, argument.arguments)))


def _share(value: float) -> float:
    return value if 0 <= value <= 1 else math.nan


def _value(expression: Expression, parameters: Mapping[str, float], time: float) -> float:
    if isinstance(expression, str):
        return parameters[expression]
    if not isinstance(expression, Operation):
        return expression
    if expression.operator == "system-mission-time":
        return time
    return _result(expression.operator, [_value(operand, parameters, time) for operand in expression.operands])


def _result(operator: str, operands: Sequence[float]) -> float:
    first, *others = operands
    match operator:
        case "add":
            return sum(operands)
        case "sub":
            return first - sum(others)
        case "mul":
            return math.prod(operands)
        case "div":
            return first / divisor if (divisor := math.prod(others)) else math.nan
        case "neg":
            return -first
        case "share":
            return _share(first)
        case "lognormal-deviate":  # its operands are the mean, the error factor and the level of that factor
            return first
        case "exponential":  # 1 − exp(−λ·t)
            return -math.expm1(-first * others[0]) if first >= 0 and others[0] >= 0 else math.nan
    raise bad_value('"{value}" is not an operator', value=operator)
