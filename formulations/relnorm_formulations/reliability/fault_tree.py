"""A fault tree as data, and the probabilities of its basic events. `relnorm.reading.open_psa` makes one from a file."""

import graphlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from relnorm_formulations.errors import InputError, bad_value
from relnorm_formulations.messages import Message, Note, Place
from relnorm_formulations.reliability import event_laws

_CYCLE_SHOWN = 12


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
Part = TypeVar("Part", Argument, Expression)


class Event(NamedTuple):
    probability: Expression | None
    label: str | None
    place: Place | None = None
    common_cause: str | None = None
    """For a member of a β-factor group, the event that fails all the members at once."""


@dataclass(frozen=True)
class FaultTree:
    """Two trees are equal if their texts are. One from tables has no text.

    Attributes:
        source: Where it was read from, for messages.
        gates, parameters: Each comes after all those that it uses.
        events: The basic events, and the common cause of each β-factor group.
        labels: What each gate means, where that is said.
        faults: Why a gate or an event could not be read. That matters only if the top event needs it.
        assumptions, warnings: What a reader is to be told of how the file was read.
    """

    text: str = field(repr=False)
    source: str | Message = field(compare=False)
    gates: Mapping[str, Argument] = field(compare=False, repr=False)
    events: Mapping[str, Event] = field(compare=False, repr=False)
    parameters: Mapping[str, Expression] = field(compare=False, repr=False)
    labels: Mapping[str, str | None] = field(compare=False, repr=False)
    faults: Mapping[str, InputError] = field(compare=False, repr=False, default_factory=dict)
    assumptions: Sequence[Note] = field(compare=False, repr=False, default=())
    warnings: Sequence[Note] = field(compare=False, repr=False, default=())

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


def formula_of(gate: str, arguments: tuple[Argument, ...], votes: int = 1) -> Formula:
    """`gate` is "and", "or", "not", "xor", "nand" or "nor". Any other is true when so many `votes` are."""
    if gate in ("not", "xor"):
        return Formula("not" if gate == "not" else "xor", arguments)
    formula = Formula("at_least", arguments, len(arguments) if gate in ("and", "nand") else votes)
    return Formula("not", (formula,)) if gate in ("nand", "nor") else formula


def in_order(parts: Mapping[str, Part]) -> dict[str, Part]:
    """Each after those that it uses. Raises graphlib's CycleError."""
    uses = {name: [used for used in names_in(part) if used in parts] for name, part in parts.items()}
    return {name: parts[name] for name in graphlib.TopologicalSorter(uses).static_order()}


def cycle_in(error: graphlib.CycleError) -> tuple[str, str]:
    """The first name of the cycle, and the cycle as text."""
    loop: list[str] = error.args[1][::-1]
    return loop[0], " → ".join(loop if len(loop) <= _CYCLE_SHOWN else [*loop[:_CYCLE_SHOWN], "…", loop[0]])


def probability_of_event(expression: Expression | None, mission_time: float | None) -> float:
    """For one that uses no parameter."""
    return math.nan if expression is None else _value(expression, {}, mission_time or math.nan)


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
    operands = [_value(operand, parameters, time) for operand in expression.operands]
    if any(map(math.isnan, operands)) or (expression.operator in _LAWS and min(operands) < 0):
        return math.nan
    try:
        return (
            _LAWS[expression.operator](*operands)
            if expression.operator in _LAWS
            else _result(expression.operator, operands)
        )
    except ArithmeticError:
        return math.nan


_LAWS: dict[str, Callable[..., float]] = {
    "exponential": lambda rate, time: -math.expm1(-rate * time),
    "Weibull": lambda scale, shape, start, time: -math.expm1(-((max(time - start, 0.0) / scale) ** shape)),
    "GLM": event_laws.glm,
    "periodic-test": event_laws.periodic_test,
}
"""None of their figures may be negative."""


def _result(operator: str, operands: Sequence[float]) -> float:
    """A distribution is taken at its mean."""
    first, *others = operands
    match operator:
        case "add":
            return sum(operands)
        case "sub":
            return first - sum(others)
        case "mul":
            return math.prod(operands)
        case "div":
            return first / math.prod(others)
        case "neg":
            return -first
        case "share":
            return _share(first)
        case "lognormal-deviate":  # μ and σ of its logarithm; or its mean, its error factor and the level of that
            return math.exp(first + others[0] ** 2 / 2) if len(operands) == 2 else first
        case "normal-deviate":
            return first
        case "uniform-deviate":
            return (first + others[0]) / 2
        case "gamma-deviate":  # its shape and its scale
            return first * others[0]
        case "beta-deviate":
            return first / (first + others[0])
    raise bad_value('"{value}" is not an operator', value=operator)
