"""One requirement as rows of a table: the index in full, its time, its two levels, the confidence and the test."""

from dataclasses import dataclass
from decimal import Decimal

from relnorm.reports.sheets import Column, Sheet
from relnorm.text import Language

_NONE = "—"
_MTBF_OF = {"reliability": "mtbf", "critical_reliability": "critical_mtbf"}
Row = tuple[str, str, str, str, str, str]


@dataclass(frozen=True)
class Clause:
    """A line of the issue that the allocation job draws up. Its figures are already rounded."""

    index: str
    stage: str | None = None
    name: str | None = None
    """None for the system."""
    operating_time: float | None = None
    normative: float | None = None
    control: float | None = None
    confidence: float | None = None
    failures_allowed: int | None = None
    trials: int | None = None
    normative_mtbf: float | None = None
    control_mtbf: float | None = None
    hours: float | None = None
    normative_repair_time: float | None = None
    control_repair_time: float | None = None
    repairs: int | None = None

    @property
    def is_certain(self) -> bool:
        """Whether it is a probability of 1, which is an assumption and no requirement."""
        return self.normative == 1 and not self.index.endswith("mtbf")


def figure(index: str, value: float | None, language: Language) -> str:
    """With all its digits, and its unit if it is a time."""
    if value is None:
        return _NONE
    if index.endswith(("mtbf", "time")):
        return language.say("in_hours", time=value).replace(" ", "\u00a0")
    return language.localised(f"{Decimal(repr(float(value))).normalize():f}")


def index_name(index: str, time: float | None, language: Language) -> str:
    span = language.say("span_hours", time=time) if time else language.say("span_operation")
    return language.say(f"index_{index}", span=span)


def rows_of(clause: Clause, language: Language) -> list[Row]:
    """A probability has a second row for its MTBF."""
    say, failures = language.say, clause.failures_allowed

    def row(index: str, normative: float | None, control: float | None, test: str | None) -> Row:
        sign = "≤" if index == "mean_repair_time" or index.startswith("not_") else "≥"
        levels = [
            _NONE if each is None else f"{sign}\u00a0{figure(index, each, language)}" for each in (normative, control)
        ]
        return (
            index_name(index, clause.operating_time, language),
            language.show(clause.operating_time, "given") or _NONE,
            levels[0],
            levels[1],
            language.show(clause.confidence, "exact") or _NONE,
            test or say("test_calculated" if index in ("availability", "analogue") else "test_none"),
        )

    if clause.index == "mean_repair_time":
        repairs = say("test_repairs", repairs=clause.repairs) if clause.repairs else None
        return [row(clause.index, clause.normative_repair_time, clause.control_repair_time, repairs)]
    trials = say("test_trials", trials=clause.trials, failures=failures) if clause.trials else None
    rows = [row(clause.index, clause.normative, clause.control, trials)]
    if clause.normative_mtbf:
        hours = say("test_hours", hours=clause.hours, failures=failures) if clause.hours else None
        rows.append(row(_MTBF_OF[clause.index], clause.normative_mtbf, clause.control_mtbf, hours))
    return rows


def sheet_of(title: str, rows: list[Row], has_tests: bool, language: Language) -> Sheet:
    labels = {key: language.label(key) for key in ("index", "operating_time", "normative")}
    if has_tests:
        labels |= {key: language.label(key) for key in ("control_level", "confidence")}
        labels["test"] = language.say("spec_test")
    columns = [
        Column(key, label, "text" if key in ("index", "test") else "exact", [row[at] for row in rows])
        for at, (key, label) in enumerate(labels.items())
    ]
    return Sheet("specification", title, columns)
