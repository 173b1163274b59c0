"""Tests of the answer, and the comparison of two answers."""

import re
from collections.abc import Callable
from html import escape
from typing import Any

from nicegui import background_tasks, ui

from relnorm.app.screens.answer import download_button, label_of
from relnorm.app.screens.screen import Screen, box, choice, heading, named
from relnorm.app.work.answers import DRAWING, Answer, Searches
from relnorm.app.work.comparing import compared, results_among
from relnorm.app.work.editing import in_ukrainian_hours
from relnorm.casefiles.controls import setting_controls
from relnorm.changes.writing import parts_of
from relnorm.defaults import UNCERTAINTY_SAMPLES
from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import plots_of
from relnorm.reports.first_page import FirstPage
from relnorm.reports.layout import first_page_parts, tables_of
from relnorm.reports.writers.pictures import with_pictures
from relnorm.reports.writers.templates import parts_as_html
from relnorm.result import answer_of
from relnorm_formulations.errors import refuse

_ROWS_SHOWN = 60


class Studies(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        with box("studies"):
            with box("stack"):
                with self._card("compare"):
                    self._sides = [named(choice(self.text(key), {}, None), key) for key in ("earlier", "later")]
                    self.button("run_compare", self._compare, look="unelevated")
                self._draw_studies()
            with box("card stack"):
                self._downloads = box("line-up")
                self._result = named(ui.html(escape(self.text("no_study")), sanitize=False).classes("report"), "study")

    def _draw_studies(self) -> None:
        problem = self.session.case.problem
        with self._card("sweep"):
            figures = (each for each in setting_controls(problem, self.language) if each.sort == "figure")
            labels = {".".join(each.keys): self.language.with_unit(each.label, each.unit) for each in figures}
            swept = named(choice(self.text("setting"), labels, next(iter(labels))), "swept")
            values = self.text_box("values")
            self._runner("sweep", lambda: {"vary": {swept.value: _listed(values.value)}})
        with self._card("uncertainty"):
            samples = self.text_box("samples", value=str(UNCERTAINTY_SAMPLES))
            self._runner("uncertainty", lambda: {"samples": int(samples.value) if samples.value.isdecimal() else 0})
        if problem.takes_history():
            with self._card("backtest"):
                holdout = self.text_box("holdout")
                self._runner("backtest", lambda: {"holdout": in_ukrainian_hours(holdout.value) or None})
        for study in ("simulate", "evaluate"):
            with self._card(study):
                self._runner(study, dict)

    def _card(self, key: str) -> ui.element:
        with box("card stack") as card:
            heading(self.text(key))
            ui.label(self.text(f"about_{key}")).classes("help")
        return card

    def _runner(self, study: str, options: Callable[[], dict[str, Any]]) -> None:
        button = self.button("run", lambda: self.do(lambda: self.searches.study(study, options())), look="unelevated")
        named(button, f"run_{study}")

    def refresh(self) -> None:
        answers, files = self.searches.answers(), results_among(self.session.case)
        if self.is_new("sides", (answers, files)):
            options: dict[Any, str] = {name: name for name in files}
            options |= {each.number: label_of(self, each) for each in answers}
            for side, value in zip(self._sides, [None, None, *options][-2:], strict=True):
                side.set_options(options, value=value)
        if self.is_new("study", latest := self.searches.answers(studies=True)[-1:]) and latest:
            background_tasks.create(self._show_study(latest[0]))

    async def _show(self, html: Callable[[], str]) -> None:
        drawn: list[str] = []
        await self.do(lambda: drawn.append(html()))
        self._result.content = "".join(drawn)
        self._downloads.clear()
        self._result.client.run_javascript("document.querySelector('.studies').parentElement.scrollTo(0, 0)")

    async def _show_study(self, study: Answer) -> None:
        def as_html() -> str:
            document = Document(answer_of(study.result), self.language)
            question, answer, *others = first_page_parts(FirstPage(document), plots_of(document.answer, None)[:1])
            main, *tables = (document.shortened(sheet, _ROWS_SHOWN) for sheet in tables_of(document))
            lacking = [] if study.study == "evaluate" else [main]
            with DRAWING:
                return with_pictures([question, answer, *lacking, *others, *tables], document)

        await self._show(as_html)
        with self._downloads:
            for what in ("html", "docx", "xlsx", "json"):
                download_button(self, what, study)

    async def _compare(self) -> None:
        def as_html() -> str:
            document = compared(self.searches, *(side.value for side in self._sides))
            return parts_as_html(parts_of(document, _ROWS_SHOWN), document)

        await self._show(as_html)


def _listed(text: str) -> list[str]:
    """A comma that cannot part thousands is a decimal one. One with a space after it parts two values."""
    text = text.replace(", ", ";")
    text = re.sub(r"(?<=\b0),|,(?!\d{3}\b)(?=\d)", ".", text)
    if not (values := [in_ukrainian_hours(each.strip()) for each in text.split(";") if each.strip()]):
        raise refuse("", "type the values to try, with semicolons between them")
    return values
