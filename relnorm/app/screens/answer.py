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
from relnorm.app.work.case import Case
from relnorm.app.work.reading import Finding
from relnorm.casefiles.controls import remedy_controls
from relnorm.reports.document import Document
from relnorm.reports.first_page import FirstPage
from relnorm.reports.layout import first_page_parts
from relnorm.reports.writers.templates import parts_as_html
from relnorm.result import answer_of
from relnorm_formulations.messages import Note

_REPORTS = ("html", "docx", "xlsx", "write_back", "ics", "csv", "json", "md", "png", "svg")
_PICTURES = ("png", "svg")


def download_button(screen: Screen, what: str, answer: Answer) -> ui.button:
    """It names the answer that it stands beside, whatever has been solved since."""
    button = screen.button(f"as_{what}", look="outline")
    return button.on("click", js_handler=f"() => relnorm.download('{what}', {answer.number})")


def label_of(screen: Screen, answer: Answer) -> str:
    status, cost = screen.language.say(answer.result.status), screen.language.show(answer.result.cost, "money")
    return screen.say("answer_of", number=answer.revision, status=status, cost=cost).strip(", ")


class AnswerView(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        self._answer: Answer | None = None
        self._none = ui.label(self.say("no_answer")).classes("q-pa-lg")
        with box("answer-view") as self._box:
            with box("card stack") as self._card:
                self._stale = named(ui.label(self.say("stale")).classes("finding warning"), "stale")
                self._against = named(ui.label().classes("finding warning"), "against")
                self._page = named(ui.html(sanitize=False).classes("report"), "first_page")
                with named(ui.expansion(self.say("to_mend")).props("dense"), "remedies") as self._fold:
                    self._remedies = KeyedList("full-width", partial(draw_finding, self))
            with box("stack"):
                with box("card stack"):
                    self._earlier = named(choice(self.say("shown_answer"), {}, None, self._choose), "shown_answer")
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
            return
        if self.is_new("answer", answer):
            self._draw(answer)
        if self.is_new("case", (answer, self.session.version)):
            self._stale.visible = is_stale = answer.case != self.session.case
            self._card.classes(replace="card stack stale" if is_stale else "card stack")
            self._remedies.show(self._findings)
        for button in self._of_pictures:
            button.enabled = answer.is_traced.is_set()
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
        offered = {"ics": "calendar" in document.answer.tables, "write_back": is_a_design}
        with self._downloads.clear():
            buttons = {what: download_button(self, what, answer) for what in _REPORTS if offered.get(what, True)}
            if answer.case.problem.takes_baseline() and is_a_design:
                self.button("as_baseline", partial(self.do, self._take_as_baseline, answer), "verified")
        self._of_pictures = [buttons[what] for what in _PICTURES]
        self.decisions.show(answer, document)

    def _take_as_baseline(self, answer: Answer) -> None:
        def action(case: Case) -> None:
            case.files[name], case.keys["baseline"] = content, name

        name, content = self.searches.download(answer, "json")
        self.session.change(action)
        self.session.notes = [Note("app_baseline_taken", file=name)]

    def _against_optimum(self, answer: Answer) -> str:
        result, optimum, document = answer.result, answer.optimum, self._document
        if not optimum:
            return ""
        if result.cost is None or optimum.cost is None or document.outcome.bound_on != "cost":
            pinned, best = (document.show(each.achieved, document.form("achieved")) for each in (result, optimum))
            return self.say("pins_achieve", index=document.outcome.measure, pinned=pinned, best=best)
        more = max(result.cost - optimum.cost, 0.0)
        return self.say("pins_cost", more=more, share=more / (optimum.cost or math.inf), cost=optimum.cost)
