"""A control on the page: the right sort of box for it, with its unit and its line of help."""

import datetime
from collections.abc import Callable, Iterable
from typing import Any

from nicegui import ui

from relnorm.app.screens.screen import Screen, box, choice, named
from relnorm.app.work.choosing import set_value, value_of
from relnorm.app.work.editing import in_ukrainian_hours
from relnorm.app.work.tables import as_typed
from relnorm.casefiles.controls import Control
from relnorm.reading.sources import as_list


class Field:
    """What is typed counts on Enter or on leaving the box. Until then nothing is written into it."""

    def __init__(self, screen: Screen, control: Control, with_help: bool = True) -> None:
        self.screen, self.control, self._held = screen, control, None
        label, self._choices = screen.language.with_unit(control.label, control.unit), list(control.choices)
        if control.sort == "flag":
            self._choices = [(each, screen.language.show(each, "flag")) for each in (True, False)]
        with box("field"):
            self.element: Any = self._list(label) if self._choices else self._box(label)
            named(self.element, ".".join(control.keys))
            usual = screen.text("if_blank", value=control.default) if self._choices and control.default else ""
            if with_help and (line := f"{control.help} {usual}".strip()):
                ui.label(line).classes("help")
        self.refresh()

    def _list(self, label: str) -> ui.select:
        options, many = dict(enumerate(text for _, text in self._choices)), self.control.sort == "choices"
        return choice(label, options, [] if many else None, self._chosen, multiple=many, clearable=True)

    def _box(self, label: str) -> ui.input:
        element, self._text = ui.input(label, placeholder=self.control.default).props("dense outlined stack-label"), ""
        if self.control.sort == "date" and isinstance(self._value, datetime.date | None):
            element.props("type=date")
        return element.on("blur", self._typed).on("keydown.enter", self._typed)

    @property
    def _value(self) -> Any:
        return value_of(self.screen.session.case, self.screen.session.reading, self.control)

    def refresh(self) -> None:
        """Shows a value that came from elsewhere, such as an undo or another tab."""
        if (value := self._value) == self._held:
            return
        if self._choices:
            held = [str(each).casefold() for each in as_list(value)] if value is not None else []
            found = [at for at, (own, _) in enumerate(self._choices) if str(own).casefold() in held]
            self.element.value = found if self.control.sort == "choices" else next(iter(found), None)
        elif self.element.value == self._text:
            self.element.value = self._text = "" if value is None else as_typed(value)
        self._held = value

    def _typed(self) -> None:
        if self.element.value != self._text:
            self._text = self.element.value
            is_ukrainian = self.screen.language.code == "uk" and self.control.sort == "figure"
            self._set((in_ukrainian_hours(self._text.strip()) if is_ukrainian else self._text.strip()) or None)

    def _chosen(self, chosen: Any) -> None:
        if isinstance(chosen, list):
            self._set([self._choices[at][0] for at in chosen] or None)
        else:
            self._set(None if chosen is None else self._choices[chosen][0])

    def _set(self, value: object) -> None:
        self.screen.change(lambda case: set_value(case, self.control, value))
        self._held = self._value


class KeyedList:
    """Things drawn one under another. One that stays is left alone, with whatever is being typed into it."""

    def __init__(self, classes: str, draw: Callable[[Any], Iterable[Field] | None]) -> None:
        self.container, self._draw = box(classes), draw
        self._drawn: dict[str, tuple[ui.element, list[Field]]] = {}

    def show(self, things: Iterable[Any]) -> None:
        wanted = {repr(thing): thing for thing in things}
        for key in self._drawn.keys() - wanted.keys():
            self._drawn.pop(key)[0].delete()
        for at, (key, thing) in enumerate(wanted.items()):
            if key not in self._drawn:
                with self.container, box("item") as item:
                    self._drawn[key] = item, list(self._draw(thing) or ())
                item.move(target_index=at)
            for field in self._drawn[key][1]:
                field.refresh()
