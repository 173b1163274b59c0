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
    mean_allowed: float | None = None
    repair_within: float | None = None
    long_repairs_allowed: int | None = None
    normative_scale: float | None = None
    weibull_shape: float | None = None
    overhaul_period: float | None = None
    follows: bool | None = None
    """Whether it follows from another requirement on the item."""
    verify_by: str | None = None
    """None for the system and for a group."""
    is_proposed: bool | None = None
    producer_risk: float | None = None
    cost_of_test: float | None = None

    @property
    def is_certain(self) -> bool:
        """Whether it is a probability of 1, which is an assumption and no requirement."""
        return self.normative == 1 and not self.index.endswith(("mtbf", "share"))


def figure(index: str, value: float | None, language: Language) -> str:
    """With all its digits, and its unit if it is a time."""
    if value is None:
        return _NONE
    if index.endswith(("mtbf", "mean_repair_time", "scale")):
        return language.say("in_hours", time=value).replace(" ", "\u00a0")
    return language.localised(f"{Decimal(repr(float(value))).normalize():f}")


def index_name(index: str, time: float | None, language: Language, shape: float | None = None) -> str:
    span = language.say("span_hours", time=time) if time else language.say("span_operation")
    return language.say(f"index_{index}", span=span, time=time, shape=shape)


def tests_of(clause: Clause, language: Language) -> dict[str, str]:
    """Those that are planned, by what their length is counted in."""
    say, failures, tests = language.say, clause.failures_allowed, {}
    if clause.hours:
        tests["hours"] = say("test_hours", hours=clause.hours, failures=failures)
    if clause.trials and clause.overhaul_period:
        tests["trials"] = say("test_runs", trials=clause.trials, time=clause.overhaul_period, failures=failures)
    elif clause.trials:
        tests["trials"] = say("test_trials", trials=clause.trials, failures=failures)
    if clause.mean_allowed:
        tests["repairs"] = say("test_repairs", repairs=clause.repairs, time=clause.mean_allowed)
    elif clause.repairs:
        long = {"time": clause.repair_within, "count": clause.long_repairs_allowed}
        tests["repairs"] = say("test_long_repairs", repairs=clause.repairs, **long)
    return tests


def rows_of(clause: Clause, language: Language) -> list[Row]:
    """A probability has a second row for its MTBF, and a life one for its scale."""
    say, tests = language.say, tests_of(clause, language)

    def row(index: str, normative: float | None, control: float | None, length: str) -> Row:
        sign = "≤" if index in ("mean_repair_time", "hazardous_share") or index.startswith("not_") else "≥"
        confidence = clause.confidence
        if clause.follows:
            test = say("test_follows")
        elif clause.verify_by in ("analysis", "datasheet"):
            test, control, confidence = language.name(clause.verify_by), None, None
        else:
            test = tests.get(length) or say("test_none" if clause.verify_by else "test_calculated")
        levels = [
            _NONE if each is None else f"{sign}\u00a0{figure(index, each, language)}" for each in (normative, control)
        ]
        return (
            index_name(index, clause.repair_within or clause.operating_time, language, clause.weibull_shape),
            language.show(clause.operating_time, "given") or _NONE,
            levels[0],
            levels[1],
            language.show(confidence, "exact") or _NONE,
            test,
        )

    if clause.index == "mean_repair_time":
        return [row(clause.index, clause.normative_repair_time, clause.control_repair_time, "repairs")]
    rows = [row(clause.index, clause.normative, clause.control, "repairs" if clause.repairs else "trials")]
    if clause.normative_mtbf:
        rows.append(row(_MTBF_OF[clause.index], clause.normative_mtbf, clause.control_mtbf, "hours"))
    if clause.normative_scale:
        rows.append(row("scale", clause.normative_scale, None, "trials"))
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
