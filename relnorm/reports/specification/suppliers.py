"""What the specification for one supplier says. It is drawn from that supplier's clauses, which have no prices."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from relnorm.reports.answer import Answer, records_of
from relnorm.reports.sheets import Column, Sheet
from relnorm.reports.specification.clauses import figure
from relnorm.text import Language
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.items import Items
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.verified import IssuedClause
from relnorm_formulations.arrays import grouped

_NAME_LENGTH_MAX = 40
"""Of each part of a file's name."""
_IN_HOURS = ("mtbf", "critical_mtbf", "mean_repair_time")
_TEST_OF = {
    "mtbf": "hours",
    "critical_mtbf": "critical_hours",
    "reliability": "trials",
    "critical_reliability": "critical_trials",
    "life": "runs",
    "mean_repair_time": "repairs",
    "percentile_repair_time": "long_repairs",
}


class Clause(IssuedClause):
    """With what its test confirms."""

    control: float | None = None
    confidence: float | None = None
    producer_risk: float | None = None


@dataclass(frozen=True)
class Item:
    number: str
    name: str
    heading: str
    clauses: list[tuple[str, str]]
    """Numbers and sentences."""


def document_number(problem: AllocationProblem, serial: int) -> str:
    return f"{problem.document_number}-{serial:02}"


def specifications_of(answer: Answer, language: Language) -> list["SupplierSpecification"]:
    """A supplier whose last item has just been withdrawn gets one more issue, which says so."""
    problem = answer.problem
    assert isinstance(problem, AllocationProblem)
    clauses = [Clause.model_construct(**record) for record in records_of(answer.tables.get("clauses", {}))]
    documents = [own for own in grouped(clauses, "document").values() if any(each.standing != "void" for each in own)]
    return [SupplierSpecification(problem, own, language) for own in documents]


class SupplierSpecification:
    def __init__(self, problem: AllocationProblem, clauses: list[Clause], language: Language) -> None:
        self.problem, self.language, self.say = problem, language, language.say
        self._by_number: dict[str, list[Clause]] = grouped(clauses, "clause")
        """A clause has a line for each stage, and the last is the requirement itself."""
        self.in_force = [clause for clause in clauses if clause.is_in_force]
        first = (self.in_force or clauses)[0]
        self.supplier = first.supplier or self.say("no_supplier")
        self.number, self.revision = document_number(problem, first.document), first.revision
        self._before = grouped([old for old in problem.issued_clauses if old.document == first.document], "clause")
        self._rows = {row.name: row for row in problem.subsystems}

    @property
    def file_name(self) -> str:
        """Of letters, digits and hyphens only. The document's number keeps it apart from the others."""
        stem, own = self.number.rsplit("-", 1)
        parts = (
            re.sub(r"\W+", "-", text)[:_NAME_LENGTH_MAX].strip("-") for text in (stem, self.revision, self.supplier)
        )
        stem, revision, supplier = parts
        return f"{stem or 'RS'}-{own}_rev-{revision}_{supplier}".rstrip("_-") + ".docx"

    def _sheet(self, keys: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> Sheet:
        """Less its empty columns."""
        columns = [
            Column(key, self.say(f"srs_{key}"), "text", [row[at] for row in rows]) for at, key in enumerate(keys)
        ]
        return Sheet("supplier", "", [column for column in columns if any(column.values)])

    @cached_property
    def items(self) -> list[Item]:
        items = []
        for name, own in grouped([lines[-1] for lines in self._by_number.values()], "name").items():
            code = self._rows[name].code if name in self._rows else None
            sentences = [(each.clause, self._shall(each)) for each in own]
            items.append(Item(own[0].clause.rpartition(".")[0], name, f"{name} ({code})" if code else name, sentences))
        return items

    def _shall(self, clause: IssuedClause) -> str:
        if not clause.is_in_force:
            return self.say("srs_withdrawn")
        index = "no_hazard" if clause.index == "hazardous_share" and not clause.figure else clause.index
        return self.say(f"shall_{index}", names=[clause.name], **self._figures(clause))

    def _figures(self, clause: IssuedClause) -> dict[str, object]:
        say, condition = self.say, clause.condition
        return {
            "figure": figure("", clause.figure, self.language) if "reliability" in clause.index else clause.figure,
            "percent": 100 * (clause.figure if clause.index == "hazardous_share" else condition or 0.0),
            "span": say("span_hours", time=condition) if condition else say("span_operation"),
            "period": condition,
            "shape": clause.weibull_shape,
        }

    def _brief(self, clause: IssuedClause) -> str:
        return self.say(f"brief_{clause.index}", **self._figures(clause))

    def _test(self, clause: IssuedClause) -> str:
        """Or else the evidence that is asked for."""
        if clause.verify_by != "test":
            return self.say("evidence_hazard" if clause.index == "hazardous_share" else f"evidence_{clause.verify_by}")
        if not clause.test_length:
            return self.say("evidence_test")
        time = clause.figure if clause.index == "percentile_repair_time" else clause.condition
        return self.say(f"pass_{_TEST_OF[clause.index]}", length=clause.test_length, most=clause.test_allows, time=time)

    @property
    def scope(self) -> Sheet:
        show, times = self.language.show, self.problem.derived(Items).times
        copies, names = Hierarchy(self.problem.subsystems).copies(), {clause.name for clause in self.in_force}
        rows = []
        for item in (item for item in self.items if item.name in names):
            row = self._rows[item.name]
            count = row.units * copies.get(row.name, (1, 1))[0]
            rows.append(
                (item.number, row.name, row.code or "", show(count, "count"), show(times.get(row.name), "given"))
            )
        return self._sheet(("clause", "item", "code", "count", "time"), rows)

    @property
    def terms(self) -> list[str]:
        """Only those that its clauses use."""
        indexes = {clause.index for clause in self.in_force}
        has = {
            "failure": True,
            "mtbf": indexes & {"mtbf", "critical_mtbf"},
            "critical": indexes & {"critical_mtbf", "critical_reliability"},
            "hazard": "hazardous_share" in indexes,
            "life": "life" in indexes,
            "repair": "mean_repair_time" in indexes,
        }
        return [self.say(f"term_{term}") for term, is_used in has.items() if is_used]

    @property
    def rules(self) -> Iterator[tuple[int, str]]:
        """Of verification. Each keeps its number whether or not the others apply."""
        means = {clause.verify_by for clause in self.in_force}
        yield 1, self.say("rule_matrix")
        for number, each in enumerate(("test", "analysis", "datasheet"), 2):
            yield number, self.say(f"rule_{each}" if each in means else "srs_not_used")

    @property
    def matrix(self) -> Sheet:
        language = self.language
        rows = [
            (
                each.clause,
                each.name,
                each.stage or "",
                self._brief(each),
                language.name(each.verify_by),
                self._test(each),
            )
            for each in self.in_force
        ]
        return self._sheet(("clause", "item", "stage", "requirement", "means", "criterion"), rows)

    @property
    def risks(self) -> Sheet:
        """Of each test."""
        language, rows = self.language, []
        for each in (clause for clause in self.in_force if clause.test_length):
            control = figure("mtbf" if each.index in _IN_HOURS else "", each.control, language)
            risks = (language.show(risk, "share") for risk in (1 - (each.confidence or 0.0), each.producer_risk))
            level = self.say(f"control_{_TEST_OF[each.index].removeprefix('critical_')}", figure=control)
            rows.append((each.clause, each.name, each.stage or "", level, *risks))
        return self._sheet(("clause", "item", "stage", "control", "customer_risk", "supplier_risk"), rows)

    @property
    def last_revision(self) -> str | None:
        """That of this document, if it has been issued before."""
        return next((own[0].revision for own in self._before.values()), None)

    @property
    def changes(self) -> Sheet:
        had = {own[0].name for own in self._before.values() if own[0].is_in_force}
        has, rows = {clause.name for clause in self.in_force}, []
        for number, lines in self._by_number.items():
            name, standing = lines[0].name, lines[0].standing
            if standing in ("unchanged", "void"):
                continue
            what = "item_added" if name not in had else "item_removed" if name not in has else f"clause_{standing}"
            before, now = self._differences(self._before.get(number, []), lines)
            rows.append((number, name, self.say(f"srs_{what}"), before, now))
        return self._sheet(("clause", "item", "change", "before", "now"), rows)

    def _differences(self, before: Sequence[IssuedClause], now: Sequence[IssuedClause]) -> tuple[str, str]:
        """A test follows from its requirement, so it is quoted only if nothing else has changed."""

        def in_words(lines: Sequence[IssuedClause], has_test: bool) -> list[str]:
            return [
                f"{each.stage}: {text}" if each.stage else text
                for each in lines
                if each.is_in_force
                for text in (
                    [self._test(each)] if has_test else [self._brief(each), self.language.name(each.verify_by)]
                )
            ]

        has_test = in_words(before, False) == in_words(now, False)
        old, new = in_words(before, has_test), in_words(now, has_test)
        gone, come = ([text for text in own if text not in other] for own, other in ((old, new), (new, old)))
        return "; ".join(gone) or "—", "; ".join(come) or "—"
