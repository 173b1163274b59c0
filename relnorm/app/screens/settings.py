"""The job, its goal, its settings and its pins. The controls come from the schema."""

from functools import partial

from nicegui import ui

from relnorm.app.screens.fields import Field, KeyedList
from relnorm.app.screens.screen import Screen, box, choice, heading, named
from relnorm.app.screens.start import jobs
from relnorm.app.work.answers import Searches
from relnorm.app.work.case import Case, Keys
from relnorm.app.work.choosing import TIMES, pinned_cells, value_of
from relnorm.app.work.editing import put_cells
from relnorm.app.work.tables import as_typed
from relnorm.casefiles.controls import Control, setting_controls
from relnorm.text import CALENDAR, lowered
from relnorm_formulations.messages import Note

_USUAL_GOALS = ("target", "budget")


class Settings(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        case, self._currencies = self.session.case, dict[str, None]()
        self._controls = sorted(setting_controls(case.problem, self.language), key=lambda each: not each.is_goal)
        self._unfolded: list[Control] = []
        with box("settings stack", "aside"):
            job = choice(self.text("job"), jobs(self.language), case.kind, self._change_job)
            named(job, "job").enabled = not case.workbook
            self._pins = Pins(searches)
            self._usual, self._rates = KeyedList("stack", self._draw), KeyedList("stack", self._draw)
            self._currency = self.text_box("other_currency")
            self._currency.on("keydown.enter", self._add_currency).on("blur", self._add_currency)
            with named(ui.expansion(self.text("more_settings")).props("dense"), "more_settings"):
                self._others = KeyedList("stack full-width", self._draw)

    async def _change_job(self, kind: str) -> None:
        if kind != self.session.case.kind:
            await self.do(self.session.take_in, lambda intake: intake.change_job(kind))
            self.session.notes = self.session.notes or [Note("app_job_changed")]

    def _draw(self, control: Control) -> list[Field]:
        return [Field(self, control)]

    def _add_currency(self) -> None:
        if code := self._currency.value.strip():
            self._currencies[code], self._currency.value = None, ""

    def _is_usual(self, control: Control) -> bool:
        is_stated = value_of(self.session.case, self.session.reading, control) not in (None, "")
        goals = ("failure_max", "budget") if self.session.case.has_tree else _USUAL_GOALS
        return is_stated or (control.keys[0] in goals if control.is_goal else control.is_needed)

    def refresh(self) -> None:
        """What is folded away is settled once, so that no box moves while it is in use."""
        session = self.session
        self._pins.refresh()
        if not self.is_new("state", (session.version, session.version_read, len(self._currencies))):
            return
        if self.is_new("tree", session.case.has_tree):
            self._unfolded = []
        if not self._unfolded and (session.is_read or not session.case.workbook):
            self._unfolded = list(filter(self._is_usual, self._controls))
        self._usual.show(self._unfolded)
        self._others.show(each for each in self._controls if self._unfolded and each not in self._unfolded)
        stated = session.case.keys.get("exchange")
        self._currencies |= dict.fromkeys(stated if isinstance(stated, dict) else ())
        self._rates.show(
            Control(("exchange", own), self.text("rate_of", code=own), "figure") for own in self._currencies
        )


class Pins(Screen):
    """Every pin of the case, whether or not it can be kept, and wherever it stands."""

    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        with named(box("stack"), "pins") as self._box:
            heading(self.text("pins"))
            self._list = KeyedList("", self._draw)

    def refresh(self) -> None:
        session = self.session
        if self.is_new("state", (session.version, session.version_read)):
            stated, in_tables = session.case.keys.get("pins"), pinned_cells(session.state.tables, session.reading)
            pins = [(name, self._told(own)) for name, own in stated.items()] if isinstance(stated, dict) else []
            pins += [(name, self.text("pinned_in_table")) for name, _, _ in in_tables]
            self._list.show(pins)
            self._box.visible = bool(pins)

    def _told(self, design: Keys) -> str:
        own = {key: value for key, value in design.items() if value != ""}
        times = {key: self.language.span(own[key], CALENDAR) for key in TIMES if isinstance(own.get(key), int | float)}
        return ", ".join(f"{lowered(self.language.name(key))} {as_typed(text)}" for key, text in (own | times).items())

    def _draw(self, pin: tuple[str, str]) -> None:
        with box("line-up"):
            ui.label(": ".join(pin))
            ui.space()
            self.button("release", partial(self._release, pin[0]))

    async def _release(self, name: str) -> None:
        def release(case: Case) -> None:
            case.put(("pins", name), None)
            for own, table, cell in pinned_cells(self.session.state.tables, self.session.reading):
                if own == name:
                    put_cells(case, table, [cell])

        was_solved = self.searches.is_solved
        self.change(release)
        if was_solved:
            await self.do(self.searches.solve)
