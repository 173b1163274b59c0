"""The answer: the report's first page, with the cost curve and the downloads beside it, and the decisions under it."""

import math
from functools import partial

from nicegui import ui

from relnorm.app.screens.curve import Curve
from relnorm.app.screens.decisions import Decisions
from relnorm.app.screens.fields import KeyedList
from relnorm.app.screens.findings import draw_finding
from relnorm.app.screens.screen import Screen, box, choice, heading, named
from relnorm.app.screens.settings import Pins
from relnorm.app.work.answers import Answer, Searches
from relnorm.app.work.case import Case, value_at
from relnorm.app.work.reading import Finding
from relnorm.casefiles.controls import Control, remedy_controls, setting_controls
from relnorm.reports.document import Document
from relnorm.reports.first_page import FirstPage
from relnorm.reports.layout import first_page_parts
from relnorm.reports.writers.templates import parts_as_html
from relnorm.result import answer_of
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Kind

_REPORTS = ("html", "docx", "zip", "xlsx", "write_back", "ics", "csv", "json", "md", "png", "svg")


def download_button(screen: Screen, what: str, answer: Answer) -> ui.button:
    """It names the answer that it stands beside, whatever has been solved since."""
    button = screen.button(f"as_{what}", look="outline")
    return button.on("click", js_handler=f"() => relnorm.download('{what}', {answer.number})")


def label_of(screen: Screen, answer: Answer) -> str:
    status, cost = screen.language.say(answer.result.status), screen.language.show(answer.result.cost, "money")
    return screen.text("answer_of", number=answer.revision, status=status, cost=cost).strip(", ")


class AnswerView(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        self._answer: Answer | None = None
        self._none = ui.label(self.text("no_answer")).classes("q-pa-lg")
        with box("answer-view") as self._box:
            with box("card stack") as self._card:
                self._stale = named(ui.label(self.text("stale")).classes("finding warning"), "stale")
                self._against = named(ui.label().classes("finding warning"), "against")
                self._goals = KeyedList("", partial(draw_finding, self))
                self._page = named(ui.html(sanitize=False).classes("report"), "first_page")
                with named(ui.expansion(self.text("to_mend")).props("dense"), "remedies") as self._fold:
                    self._remedies = KeyedList("full-width", partial(draw_finding, self))
            with box("stack"):
                with box("card stack"):
                    self._earlier = named(choice(self.text("shown_answer"), {}, None, self._choose), "shown_answer")
                    self._downloads = box("line-up wrapping")
                    self._pins = Pins(searches)
                self._curve = Curve(searches)
            with box("card stack whole"):
                heading(self.language.say("heading_decisions"))
                self.decisions = Decisions(searches)

    def _choose(self, number: int) -> None:
        self._answer = next((each for each in self.searches.answers() if each.number == number), self._answer)

    def refresh(self) -> None:
        if self.is_new("answers", answers := self.searches.answers()):
            self._answer = answers[-1] if answers else None
            self._earlier.set_options({each.number: label_of(self, each) for each in reversed(answers)})
            self._none.visible, self._box.visible = not answers, bool(answers)
        if not (answer := self._answer):
            self._none.text = self.text("answer_coming" if self.searches.is_searching else "no_answer")
            return
        if self.is_new("answer", answer):
            self._draw(answer)
        if self.is_new("case", (answer, self.session.version)):
            self._stale.visible = is_stale = answer.case != self.session.case
            self._card.classes(replace="card stack stale" if is_stale else "card stack")
            self._remedies.show(self._findings)
            self._goals.show(self._to_relax)
        self._pins.refresh()
        self._curve.refresh(answer, self._document)
        self.decisions.refresh()

    def _draw(self, answer: Answer) -> None:
        self._document = document = Document(answer_of(answer.result), self.language)
        page, self._earlier.value = FirstPage(document), answer.number
        self._page.content = parts_as_html(first_page_parts(page, []), document, document.verdict)
        self._against.text = self._against_optimum(answer)
        self._against.visible = bool(self._against.text)
        findings = (
            Finding("warning", text, tuple(remedy_controls(answer.case.problem, note, self.language)))
            for note, text in zip(document.answer.notes, document.warnings, strict=True)
        )
        self._findings = [each for each in findings if each.controls or each.text not in page.warnings]
        self._fold.visible, self._fold.value = bool(self._findings), True
        is_a_design = answer.result.status != "infeasible"
        goals = () if is_a_design else self._goals_of(answer)
        self._to_relax = [Finding("warning", self.text("relax"), goals)] if goals else []
        offered = {"ics": "calendar" in document.answer.tables, "write_back": is_a_design}
        offered["zip"] = "clauses" in document.answer.tables and answer.result.status != "not_met"
        with self._downloads.clear():
            for what in (each for each in _REPORTS if offered.get(each, True)):
                download_button(self, what, answer)
            if answer.case.problem.takes_baseline() and (is_a_design or offered["ics"]):
                self.button("as_baseline", partial(self.do, self._take_as_baseline, answer), "verified")
        self.decisions.show(answer, document)

    def _goals_of(self, answer: Answer) -> tuple[Control, ...]:
        problem = self._document.problem
        stated = {key: getattr(problem, key, None) for key in getattr(problem, "goals", ())}
        stated["limits"] = getattr(problem, "limits", None)
        controls = setting_controls(answer.case.problem, self.language)
        return tuple(each for each in controls if value_at(stated, each.keys) is not None)

    def _take_as_baseline(self, answer: Answer) -> None:
        def action(case: Case) -> None:
            case.files[name], case.keys["baseline"] = content, name
            case.results = list(dict.fromkeys([*case.results, name]))

        name, content = self.searches.download(answer, "json")
        self.session.change(action)
        self.session.notes = [
            Note("issue_taken" if answer.case.problem.kind == Kind.INSPECTION else "app_baseline_taken", file=name)
        ]

    def _against_optimum(self, answer: Answer) -> str:
        result, optimum, document = answer.result, answer.optimum, self._document
        if not optimum:
            return ""
        if result.cost is None or optimum.cost is None or document.outcome.bound_on != "cost":
            pinned, best = (document.show(each.achieved, document.form("achieved")) for each in (result, optimum))
            return self.text("pins_achieve", index=document.outcome.measure, pinned=pinned, best=best)
        more = max(result.cost - optimum.cost, 0.0)
        return self.text("pins_cost", more=more, share=more / (optimum.cost or math.inf), cost=optimum.cost)
