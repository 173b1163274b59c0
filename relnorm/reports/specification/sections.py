"""The sections of a specification, in the order of the tree, and the tables that lead to them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from relnorm.reports.answer import records_of
from relnorm.reports.document import Document
from relnorm.reports.sheets import Column, Sheet
from relnorm.reports.specification.clauses import Clause, Row, figure, index_name, rows_of, sheet_of
from relnorm.reports.specification.suppliers import document_number
from relnorm.reports.tree import Branch
from relnorm.reports.tree_sheets import IN_THE_TREE
from relnorm.text import format_of, lowered
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.problem import AllocationProblem, is_constant
from relnorm_optimize.outcome import Outcome

DEPTH_MAX = 7
"""Word has nine levels of headings, and the tree starts at the second. Deeper rows are numbered on at this one."""


@dataclass(frozen=True)
class Section:
    number: str
    depth: int
    heading: str
    description: str
    change: str | None
    """What is to be said of it in a re-issue."""
    tables: list[Sheet]
    """One for each stage, under its title."""


class Specification:
    """`issue` is what the allocation job draws up for the document. `chapter` is the number of the requirements."""

    def __init__(self, document: Document, problem: AllocationProblem, issue: Outcome, chapter: int) -> None:
        self.document, self.problem, self.issue, self.language = document, problem, issue, document.language
        self.has_tests = problem.has_tests
        self._chapter = chapter
        self._listed = document.answer.branches or [Branch(row.name, code=row.code) for row in problem.subsystems]
        self._branches = [branch for branch in self._listed if not branch.is_repeat]
        self._rows = {row.name: row for row in problem.subsystems}
        self._members = problem.groups
        self._hierarchy = Hierarchy(problem.subsystems)
        self._offers = dict(zip(problem.names, document.answer.columns.get("option", ()), strict=False))
        self._bought = set(issue.tables["bought"]["name"])
        self._groups = {each["name"]: each for each in records_of(issue.tables["groups"])}
        self._changed = {each["name"]: each for each in records_of(issue.tables["approved"])}
        clauses = records_of(document.answer.tables.get("clauses", {}))
        self._issued = {each["name"]: each for each in clauses if each["standing"] not in ("withdrawn", "void")}
        self._is_reissue = is_reissue(problem)
        self._clauses: dict[str | None, list[Clause]] = defaultdict(list)
        for record in records_of(issue.rows):
            self._clauses[record["name"]].append(Clause(**record))

    @cached_property
    def numbers(self) -> dict[str, str]:
        """Of each row's section. The system's is the first."""
        numbers, path = {}, [1]
        for branch in self._branches:
            depth = min(branch.depth, DEPTH_MAX)
            path = [*path[:depth], path[depth] + 1 if depth < len(path) else 1]
            numbers[branch.name] = ".".join(map(str, [self._chapter, *path]))
        return numbers

    @cached_property
    def sections(self) -> list[Section]:
        say, remarks = self.language.say, []
        if self.problem.budget is not None or not self.problem.has_index:
            remarks.append(say("spec_no_goal"))
        if not self._branches:
            remarks.append(say("spec_no_rows"))
        if self.problem.target_mtbf:
            remarks.append(say("spec_mission_mtbf", time=self.problem.mission_time))
        remarks += self._certainties(None)
        system = Section(f"{self._chapter}.1", 0, say("spec_system"), " ".join(remarks), None, self._tables(None))
        return [system, *map(self._section, self._branches)]

    def _section(self, branch: Branch) -> Section:
        sentences = [*self._place(branch), *(self._group(branch) if branch.is_group else self._item(branch))]
        sentences += self._certainties(branch.name)
        return Section(
            self.numbers[branch.name],
            min(branch.depth, DEPTH_MAX),
            f"{branch.name} ({branch.code})" if branch.code else branch.name,
            " ".join(sentences),
            self._change(branch) if self._is_reissue else None,
            self._tables(branch.name),
        )

    def _tables(self, name: str | None) -> list[Sheet]:
        rows: dict[str | None, list[Row]] = defaultdict(list)
        for clause in self._clauses[name]:
            if not clause.is_certain:
                rows[clause.stage] += rows_of(clause, self.language)
        return [
            sheet_of(self.language.say("spec_stage", name=stage) if stage else "", own, self.has_tests, self.language)
            for stage, own in rows.items()
        ]

    def _certainties(self, name: str | None) -> list[str]:
        certain = {clause.index for clause in self._clauses[name] if clause.is_certain}
        key = "spec_never_critical" if certain == {"critical_reliability"} else "spec_never_fails"
        return [self.language.say(key)] if certain else []

    def _place(self, branch: Branch) -> Iterator[str]:
        say, tree = self.language.say, self.problem.tree
        if tree and (label := tree.events[branch.name].label):
            yield f"{label.rstrip('.')}."
        if branch.code:
            yield say("spec_code", code=branch.code)
        if parents := self._rows[branch.name].parents:
            yield say("spec_shared_by" if branch.is_shared else "spec_part_of", names=parents)

    def _group(self, branch: Branch) -> Iterator[str]:
        say, group = self.language.say, self._groups[branch.name]
        is_repeated = self._rows[branch.name].units > 1
        yield say("spec_copies" if is_repeated else "spec_members", needed=branch.needed, count=branch.count)
        yield from self._standby(branch)
        if shared := [row.name for row in self._members[branch.name] if len(row.parents) > 1]:
            places = [f"{self.language.format_field([name], '')} ({self.numbers[name]})" for name in shared]
            yield say("spec_also_needs", sections=", ".join(places))
        yield say(f"standing_{group['standing']}", names=group["shared"])

    def _item(self, branch: Branch) -> Iterator[str]:
        say = self.language.say
        if branch.count > 1:
            yield say("spec_units", needed=branch.needed, count=branch.count)
        yield from self._standby(branch)
        if share := self._rows[branch.name].common_cause:
            yield say("spec_common_cause", share=share)
        if branch.name in self._bought:
            yield say("spec_bought")
        if offer := self._offers.get(branch.name):
            yield say("spec_offer", names=[self.language.show(offer, "text")])
        if clause := self._issued.get(branch.name):
            number, section = document_number(self.problem, clause["document"]), clause["clause"].rpartition(".")[0]
            yield say(
                "spec_supplied", supplier=clause["supplier"] or say("no_supplier"), number=number, section=section
            )

    def _standby(self, branch: Branch) -> Iterator[str]:
        if (row := self._rows[branch.name]).standby == "cold":
            yield self.language.say("spec_cold", chance=row.switch_probability)

    def _change(self, branch: Branch) -> str | None:
        say, name, row = self.language.say, branch.name, self._rows[branch.name]
        if branch.is_group:
            inside = self._hierarchy.under([name]) if self._changed else set()
            names = [each for each in self._changed if each in inside]
            return say("spec_changed_inside", names=names) if names else None
        if name in self._changed:
            values = [f"{lowered(index)} — {then}" for index, then, _ in self._then_and_now(name)]
            return say("spec_changed", values="; ".join(values))
        is_chosen = self._offers.get(name) or not is_constant(row)
        return say("spec_new") if is_chosen and not row.is_approved else None

    def _then_and_now(self, name: str) -> Iterator[tuple[str, str, str]]:
        change, language, time = self._changed[name], self.language, self._clauses[name][0].operating_time
        if change["approved_option"]:
            yield language.name("option"), change["approved_option"], change["option"] or ""
        for index, now in (("reliability", "normative"), ("mtbf", "normative_mtbf")):
            if (then := change.get(f"approved_{index}")) is not None:
                before, after = figure(index, then, language), figure(index, change[now], language)
                yield index_name(index, time, language), before, after

    @property
    def changes(self) -> Sheet | None:
        say, label = self.language.say, self.language.label
        rows = [
            (number, name, *figures)
            for name, number in self.numbers.items()
            if name in self._changed
            for figures in self._then_and_now(name)
        ]
        labels = {"section": say("spec_section"), "name": label("name"), "index": label("index")}
        labels |= {"approved": say("spec_approved"), "now": say("spec_now")}
        columns = [
            Column(key, text, "text", [row[at] for row in rows]) for at, (key, text) in enumerate(labels.items())
        ]
        return Sheet("changes", "", columns) if rows else None

    @property
    def added_and_removed(self) -> list[str]:
        keys = {"baseline_lacks": "spec_items_added", "baseline_has_more": "spec_items_removed"}
        notes = [note for note in self.document.answer.notes if note.code in keys]
        return [self.language.say(keys[note.code], names="; ".join(note.values["names"])) for note in notes]

    @property
    def verification(self) -> Sheet | None:
        """The tests of the items, and those that analysis replaces, with what they risk and cost."""
        planned = (clause for name in self.numbers for clause in self._clauses[name] if clause.producer_risk)
        clauses = [
            each for each in planned if each.verify_by == "test" or (each.verify_by == "analysis" and not each.repairs)
        ]
        language, document = self.language, self.document
        cells: dict[str, list[Any]] = {
            key: [getattr(clause, key) for clause in clauses]
            for key in ("stage", "name", "index", "verify_by", "producer_risk", "cost_of_test")
        }
        cells["producer_risk"] = [each.producer_risk if each.verify_by == "test" else None for each in clauses]
        columns = [Column(key, language.label(key), format_of(key), own) for key, own in cells.items() if any(own)]
        section = Column(
            "section", language.say("spec_section"), "text", [self.numbers[name] for name in cells["name"]]
        )
        return document.shown(Sheet("verification", "", [section, *columns])) if clauses else None

    @property
    def contents(self) -> Sheet | None:
        """The tree with the section of each row, or the outline of a fault tree."""
        document = self.document
        if document.answer.gates:
            return document.trees[0]
        main = document.trees[0] if document.trees else document.main
        numbers = [self.numbers[branch.name] for branch in self._listed]
        columns = [each for each in main.columns if each.key in IN_THE_TREE]
        section = Column("section", self.language.say("spec_section"), "text", numbers)
        return replace(main, title="", columns=[section, *columns]) if numbers else None

    @property
    def assumed_events(self) -> Sheet | None:
        tree, table = self.problem.tree, self.issue.tables["assumed"]
        if not tree or not table:
            return None
        cells = {"name": table["name"], "event_label": [tree.events[name].label for name in table["name"]]}
        columns = [Column(key, self.language.label(key), "text", own) for key, own in cells.items() if any(own)]
        key = "failure_probability"
        return Sheet("assumed", "", [*columns, Column(key, self.language.label(key), "small", table[key])])


def is_reissue(problem: AllocationProblem) -> bool:
    return any(row.is_approved for row in problem.subsystems)
