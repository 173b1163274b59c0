"""A fault tree in tables: its gates, its basic events, and the upgrades on offer for them."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator

from relnorm_formulations.errors import bad_value, missing
from relnorm_formulations.messages import Message
from relnorm_formulations.reliability import event_laws
from relnorm_formulations.reliability.fault_tree import Expression, Formula, Operation, formula_of
from relnorm_formulations.schema.fields import (
    Money,
    Name,
    Names,
    PositiveCount,
    PositiveTime,
    Probability,
    Rate,
    Time,
    described,
)
from relnorm_formulations.schema.name_lists import split, unquoted
from relnorm_formulations.schema.rates import RateFields
from relnorm_formulations.schema.rows import NamedRow, Row, RowErrors

_GATE_WORDS = {
    "and": "and|&|inhibit|і|й|та|и|заборона|запрет",
    "or": "or|або|или",
    "null": "null|transfer|pass|перенесення|перенос",
    "not": "not|не|ні",
    "xor": "xor|exclusive or|виключне або|исключающее или",
    "nand": "nand",
    "nor": "nor",
    "at_least": "at ?least|vot(e|ing)|majority|combination|[km] ?(/|of|oo|out of) ?n|мажоритарн..",
}
_VOTE = re.compile(r"(?:at least |vot(?:e|ing) )?\(?(\d+) ?(?:/|:|oo|o|of|out of|з|із|из) ?(\d+)\)?(?: vot(?:e|ing))?")
_INPUTS_OF = {"null": 1, "not": 1, "xor": 2}
_MODEL_WORDS = {
    "fixed": "fixed|constant|probability|(on |per )?demand|house|фіксован.|стал.|фиксированн..|постоянн..",
    "repairable": "repairable|monitored|revealed|відновлюван.|восстанавливаем..",
    "tested": "(periodically |proof )?tested|periodic( test)?|dormant|hidden|latent|прихован.|перевірюван.|скрыт..",
    "mission": "mission( time)?|(non ?|not |un)repairable|exponential|невідновлюван.|невосстанавливаем..",
    "": "basic|undeveloped|condition(al|ing)?|базов..?|нерозвинен.",
}
UPGRADES_MAX = 30
"""Of one event. They can make some 1,300 sets."""
_RATES = ("failure_rate", "mtbf")
_FIGURES = ("failure_rate", "test_interval", "mean_repair_time", "probability")
Model = Literal["fixed", "repairable", "tested", "mission"]


def _meaning(value: object, words: dict[str, str]) -> tuple[str | None, str]:
    """The key whose words a cell has, and the cell's text in one spelling."""
    text = " ".join(re.sub(r"[-_]|\b(?:gate|event|подія|событие)\b", " ", str(value).casefold()).split())
    return next((key for key, pattern in words.items() if re.fullmatch(pattern, text)), None), text


def _gate_type(value: object) -> str:
    word, text = _meaning(value, _GATE_WORDS)
    if vote := _VOTE.fullmatch(text):
        return f"{vote[1]} of {vote[2]}"
    if word:
        return word
    if re.match(r"\d{4} \d\d \d\d|\d{5}(\.0)?$", text):
        raise bad_value('is a date, as a spreadsheet makes of 2/3: write it like "2 of 3"')
    if re.match("pand|priority", text):
        raise bad_value("depends on the order of failures, which is not modelled: use AND, which is on the safe side")
    raise bad_value('"{value}" is no type of gate: use AND, OR, "2 of 3", INHIBIT, NOT or XOR', value=value)


def _model(value: object) -> object:
    word, _ = _meaning(value, _MODEL_WORDS)
    return value if word is None else word or None


def _inputs(value: object) -> object:
    if not isinstance(value, str):
        return value
    return [unquoted(name) for line in value.splitlines() for name in split(line, ",;|")]


class GateRow(NamedRow):
    type: Annotated[str, BeforeValidator(_gate_type)] = described(
        "AND, OR, a vote such as “2 of 3”, INHIBIT, NOT, XOR, NAND or NOR."
    )
    inputs: Annotated[Names, BeforeValidator(_inputs)] = described("Gates and basic events, between commas.")
    votes: PositiveCount | None = described("Inputs that must occur, for the type VOTE.", None)
    description: Name | None = described("What it means that the gate is true.", None)

    @property
    def _needed(self) -> int:
        if vote := _VOTE.fullmatch(self.type):
            return int(vote[1])
        return len(self.inputs) if self.type in ("and", "nand") else self.votes or 1

    @property
    def formula(self) -> Formula:
        return formula_of(self.type, tuple(self.inputs), self._needed)

    def input_errors(self) -> RowErrors:
        if not isinstance(self.type, str) or not isinstance(self.inputs, list):
            return
        vote, count = _VOTE.fullmatch(self.type), len(self.inputs)
        if self.type == "at_least":
            yield from self.need("say how many of the inputs must occur", "votes")
        elif self.votes and not (vote and self.votes == int(vote[1])):
            yield from self.unused(Message("contradicts the type of the gate"), "votes")
        wanted = int(vote[2]) if vote else _INPUTS_OF.get(self.type, count or 1)
        if count != wanted:
            message = Message(
                "are {count}, and this type of gate has {wanted}: mend one of them", count=count, wanted=wanted
            )
            yield "inputs", message
        elif len(set(self.inputs)) < count:
            yield "inputs", Message("have one name twice: list it once", code="conflict")
        elif not 1 <= self._needed <= count:
            yield (
                "votes" if self.votes else "type",
                Message("must ask for 1 to {count} of the inputs: mend it", count=count),
            )


class _Figures(RateFields):
    failure_rate: Rate | None = described("Its failure rate.", None)
    probability: Probability | None = described("A fixed probability, in place of a rate.", None)
    mean_repair_time: Time | None = described("Mean time to repair it, once the failure is known.", None)
    test_interval: PositiveTime | None = described("Time between the tests that find a hidden failure.", None)


class BasicEvent(_Figures, NamedRow):
    description: Name | None = described("What fails, and how.", None)
    model: Annotated[Model | None, BeforeValidator(_model)] = described("If absent, what its figures imply.", None)

    @property
    def law(self) -> Model:
        if self.model or self.rate is None:
            return self.model or "fixed"
        return "tested" if self.test_interval else "repairable" if self.mean_repair_time else "mission"

    @property
    def expression(self) -> Expression | None:
        """Its probability. That of a failure in a mission is 1 − e^(−λt), with the case's time."""
        if self.law == "fixed" or (rate := self.rate) is None:
            return self.probability
        if self.law == "mission":
            return Operation("exponential", (rate, Operation("system-mission-time")))
        if self.law == "repairable":
            return event_laws.repairable(rate, self.mean_repair_time or 0.0)
        return event_laws.tested(rate, self.test_interval or math.nan, self.mean_repair_time or 0.0)

    def input_errors(self) -> RowErrors:
        yield from self.clash(*_RATES)
        law = self.law
        if law == "fixed" and (self.model or not self.given("test_interval", "mean_repair_time", "probability")):
            yield from self.need("give it, or a failure rate", "probability")
        elif self.rate is None and (law != "fixed" or self.probability is None):
            yield "failure_rate", missing("a repair time or a test interval needs it")
        elif law == "repairable":
            yield from self.need("a repairable event depends on it", "mean_repair_time")
        elif law == "tested":
            yield from self.need("a tested event depends on it", "test_interval")
        idle = {"tested": [], "repairable": ["test_interval"]}.get(law, ["test_interval", "mean_repair_time"])
        if self.rate is not None or self.probability is not None:
            why = Message("has no part in the model of this event")
            yield from self.unused(why, *(field for field in idle if getattr(self, field)))


class Upgrade(_Figures, Row):
    """The figures that it gives take the place of the event's."""

    identity: ClassVar = ("basic_event", "name")
    basic_event: Name = described("The event that it makes rarer.")
    name: Name = described("Unique among that event's upgrades.")
    cost: Money = described("Its price.")

    @property
    def changes(self) -> dict[str, float]:
        stated = {field: getattr(self, field) for field in _FIGURES} | {"failure_rate": self.rate}
        return {field: value for field, value in stated.items() if value is not None}

    def input_errors(self) -> RowErrors:
        yield from self.clash(*_RATES)
        yield from self.clash("probability", *self.given(*_RATES, "test_interval", "mean_repair_time")[:1])
        if not self.changes:
            yield "failure_rate", missing("give the new rate, test interval, repair time or probability")

    def errors_on(self, event: BasicEvent) -> RowErrors:
        if event.law == "fixed":
            why = Message("has no part in an event whose probability is fixed, or is in XML: give a new probability")
            yield from self.unused(why, *_RATES, "test_interval", "mean_repair_time")
        elif event.law != "tested":
            idle = ["test_interval", *(["mean_repair_time"] if event.law == "mission" else [])]
            yield from self.unused(Message("has no part in the model of this event"), *idle)


def combinations(event: BasicEvent, upgrades: Sequence[Upgrade]) -> Iterator[tuple[str, float, BasicEvent]]:
    """The name and the cost of each set of upgrades that can be bought together, and the event with them.

    Upgrades that change the same figure are alternatives. A new probability replaces every figure.
    """
    in_order = sorted(upgrades, key=lambda upgrade: upgrade.name)
    for size in range(1, len(_FIGURES)):
        for together in itertools.combinations(in_order, size):
            changed = [field for upgrade in together for field in upgrade.changes]
            if len(set(changed)) == len(changed) and (size == 1 or "probability" not in changed):
                figures: dict[str, object] = {"failure_rate": event.rate, "mtbf": None}
                figures["model"] = "fixed" if "probability" in changed else event.law
                figures |= {field: value for upgrade in together for field, value in upgrade.changes.items()}
                cost = math.fsum(upgrade.cost for upgrade in together)
                yield " + ".join(upgrade.name for upgrade in together), cost, event.model_copy(update=figures)
