"""The answer in one sentence."""

from typing import Protocol

from relnorm.reports.answer import Answer, stated_goals
from relnorm.text import Language, lowered, printable
from relnorm.text.numbers import PLAIN_MAX
from relnorm_optimize.outcome import Status


class Labels(Protocol):
    """What a document calls a figure, and how it shows one."""

    language: Language

    def name(self, key: str) -> str: ...

    def form(self, key: str) -> str: ...

    def show(self, value: object, form: str) -> str: ...


def headline_of(answer: Answer, labels: Labels) -> str:
    language, note = labels.language, answer.outcome.headline
    if note and answer.command.is_study:
        return printable(language.tell(note))
    text = ", ".join(_figures(answer, labels))
    for key, goal in stated_goals(answer.problem).items():
        text += f" ({_named(key, goal, 'exact', labels)})"
    if note:
        text = f"{language.tell(note)}; {text}"
    elif answer.status == Status.INFEASIBLE:
        text = f"{language.say('nearest_design')} {text}"
    return printable(f"{language.say(answer.status)}: {text}.")


def money(amount: float, answer: Answer, labels: Labels) -> str:
    return f"{labels.show(amount, 'money')} {answer.problem.currency or ''}".strip()


def _figures(answer: Answer, labels: Labels) -> list[str]:
    measure, figures = answer.outcome.measure, []
    if answer.cost is not None and (answer.status != Status.INFEASIBLE or answer.cost < PLAIN_MAX):
        figures.append(f"{lowered(labels.name('cost'))} {money(answer.cost, answer, labels)}")
    is_of_failure = answer.problem.given("failure_max", "fault_tree", "gates") and measure != "mtbf"
    if (key := answer.outcome.headline_figure) in answer.summary:
        figures.append(_named(key, answer.summary[key], labels.form(key), labels))
    elif answer.failure_probability is not None and is_of_failure:
        figures.append(_named("failure_probability", answer.failure_probability, "small", labels))
    elif answer.achieved is not None:
        figures.append(_named(measure, answer.achieved, labels.form(measure), labels))
    return figures


def _named(key: str, value: float, form: str, labels: Labels) -> str:
    return f"{lowered(labels.name(key))} {labels.show(value, form)} {labels.language.unit(key)}".strip()
