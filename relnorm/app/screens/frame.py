"""One tab of the browser: the bar at the top, and the view under it."""

import json
import time
from importlib import resources
from typing import Any

from nicegui import ui

from relnorm.app.screens.answer import AnswerView
from relnorm.app.screens.findings import Findings
from relnorm.app.screens.screen import Screen, box, named
from relnorm.app.screens.settings import Settings
from relnorm.app.screens.start import Start
from relnorm.app.screens.studies import Studies
from relnorm.app.screens.tables import TablesView
from relnorm.app.work.answers import Searches
from relnorm.reports.writers.templates import style_of_parts
from relnorm_formulations.messages import Note, Verbatim

_SECONDS_BETWEEN_LOOKS = 0.05
_OTHER_LANGUAGE = {"en": "uk", "uk": "en"}
_OF_THE_TABLES = ("typed", "chosen", "pasted", "deleted")


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


class Frame(Screen):
    _tables: TablesView
    _answer: AnswerView

    def __init__(self, searches: Searches, uploads: dict[str, tuple[str, bytes]]) -> None:
        super().__init__(searches)
        self._uploads, self._view, self._parts = uploads, "case", list[Any]()
        for opening in (ui.menu, ui.select, ui.dialog):
            opening.default_props("transition-duration=0")
        ui.expansion.default_props("duration=0")
        ui.colors(primary="#1f5fa8", positive="#24795b", negative="#b5403c")
        ui.add_head_html(f"<style>.report {{{style_of_parts()}}}\n{_asset('page.css')}</style>")
        ui.add_head_html(f"<script>{_asset('page.js')}</script>")
        ui.add_body_html('<input id="files" type="file" multiple hidden>')
        ui.on("dropped", lambda event: self._take(event.args["tickets"]))
        ui.on("refused", lambda event: self._refused(**event.args))
        for name in _OF_THE_TABLES:
            ui.on(f"cells_{name}", lambda event, name=name: getattr(self._tables, name)(**event.args))
        ui.on("decisions_typed", lambda event: self._answer.decisions.typed(**event.args))
        ui.on("asked", lambda event: self._reply(event.args["number"]))
        self._root = box("frame")
        ui.timer(_SECONDS_BETWEEN_LOOKS, self._refresh)

    def _refresh(self) -> None:
        session = self.session
        if self.is_new("case", session.state.folder.path):
            self._view = "answer" if self.searches.answers() else "case"
        if self.is_new("page", (session.language.code, session.case.kind, session.state.folder.path)):
            self._draw()
        notes = session.notes
        self._notes.text, self._banner.visible = "\n".join(map(self.language.tell, notes)), bool(notes)
        self._show(self._view)
        self._refresh_bar()
        for part in self._parts:
            part.refresh()

    async def _reply(self, number: int) -> None:
        """Tells the browser that all it sent before has been dealt with, and whether more is to come of that."""
        was_busy = self._is_busy
        try:
            self._refresh()
        finally:
            ui.run_javascript(f"relnorm.replies[{int(number)}]({json.dumps(was_busy or self._is_busy)})")

    async def _start_search(self) -> None:
        """The view changes now and not when the answer comes, by when the user may be typing again."""
        await self.do(self.session.wait_until_read)
        self._view = "case" if self.session.is_barred() else "answer"
        await self.do(self.searches.solve)

    @property
    def _is_busy(self) -> bool:
        return bool(self.session.waiting) or not self.session.is_read or self.searches.is_searching

    def _draw(self) -> None:
        session, searches, self.language = self.session, self.searches, self.session.language
        ui.run_javascript(f"relnorm.speak('{self.language.code}', {json.dumps(self.text('connection_lost'))})")
        with self._root.clear():
            self._views: dict[str, ui.element] = {}
            self._draw_bar()
            with named(box("notes line-up"), "notes").props("role=alert") as self._banner:
                self._notes = ui.label()
                self.icon_button("dismiss", lambda: setattr(session, "notes", []), "close")
            if not session.case.kind:
                with box("view", "main"):
                    self._start, self._parts = Start(searches), []
                return
            with box("view", "main") as case, box("case"):
                with box("tables"):
                    self._tables = TablesView(searches)
                    findings = Findings(searches, self._tables)
                settings = Settings(searches)
            with box("view", "main") as answer:
                self._answer = AnswerView(searches)
            with box("view", "main") as studies:
                self._parts = [self._tables, findings, settings, self._answer, Studies(searches)]
            self._views = {"case": case, "answer": answer, "studies": studies}

    async def _leave_the_case(self) -> None:
        self.searches.leave_the_case()
        await self.do(self.session.begin, {})

    def _draw_bar(self) -> None:
        session, searches, has_case = self.session, self.searches, bool(self.session.case.kind)
        with box("bar line-up", "header"):
            ui.label("relnorm").classes("brand")
            with ui.tabs(on_change=lambda event: self._show(event.value)).props("no-caps") as self._tabs:
                for view in ("case", "answer", "studies") if has_case else ():
                    named(ui.tab(view, self.text(f"view_{view}")), f"view_{view}")
            self._title = named(ui.label().classes("title"), "case_name")
            ui.space()
            self._status = named(ui.label().props("role=status"), "status")
            self._undo = self.icon_button("undo", lambda: session.go(back=True), "undo")
            self._redo = self.icon_button("redo", lambda: session.go(back=False), "redo")
            self.button("other_language", lambda: session.speak(_OTHER_LANGUAGE[self.language.code]))
            if has_case:
                self.button("another_case", self._leave_the_case, "folder_open")
                self.button("save", icon="download").on("click", js_handler="() => relnorm.download('archive')")
                self._solve = self.button("solve", self._start_search, look="unelevated color=positive")
                self._stop = self.button("stop", searches.stop, look="unelevated color=negative")

    def _refresh_bar(self) -> None:
        session, searches = self.session, self.searches
        self._undo.enabled, self._redo.enabled = session.can_go(back=True), session.can_go(back=False)
        if searches.is_searching:
            steps = ", {}/{}".format(*searches.progress) if searches.progress[1] else ""
            self._status.text = self.text("searching", seconds=int(time.monotonic() - searches.started)) + steps
        else:
            self._status.text = self.text("reading") if self._is_busy else ""
        if self._views:
            self._title.text = self.text("revision_of", name=session.case.name, number=session.revision)
            self._solve.visible, self._stop.visible = not searches.is_searching, searches.is_searching

    def _show(self, view: str) -> None:
        self._view = self._tabs.value = view
        for name, element in self._views.items():
            element.visible = name == view

    async def _take(self, tickets: list[str]) -> None:
        files, self._view = dict(self._uploads.pop(ticket) for ticket in tickets), "case"
        if self.session.case.kind:
            await self.do(self.session.take_in, lambda intake: intake.take(files, ""))
        else:
            await self.do(self.session.begin, files, self._start.kind)

    def _refused(self, name: str = "", text: str | None = None) -> None:
        self.session.notes = [Verbatim(text) if text else Note("app_not_sent", file=name)]
