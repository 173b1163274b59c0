"""What every part of the page has: the work that it shows, its words, and a way to notice a change."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from nicegui import run, ui

from relnorm.app.work.answers import Searches
from relnorm.app.work.case import Case
from relnorm_formulations.errors import CaseError

Action = Callable[..., Any]


class Screen:
    def __init__(self, searches: Searches) -> None:
        self.searches, self.session = searches, searches.session
        self.language, self._seen = self.session.language, dict[str, object]()

    def text(self, key: str, /, **values: object) -> str:
        return self.language.say(f"app_{key}", **values)

    def is_new(self, name: str, value: object) -> bool:
        """Whether it differs from what was last given under this name."""
        is_new = name not in self._seen or self._seen[name] != value
        self._seen[name] = value
        return is_new

    @contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except CaseError as error:
            self.session.notes = [error.message]

    def change(self, action: Callable[[Case], object]) -> None:
        with self.refusing():
            self.session.change(action)

    async def do(self, action: Action, *arguments: object) -> None:
        """Something that takes time, during which the page stays alive."""
        self.session.waiting += 1
        try:
            with self.refusing():
                await run.io_bound(action, *arguments)
        finally:
            self.session.waiting -= 1

    def button(self, key: str, action: Action | None = None, icon: str | None = None, look: str = "flat") -> ui.button:
        """`key` is that of its text, and tells it from the other buttons."""
        return named(ui.button(self.text(key), on_click=action, icon=icon), key).props(f"{look} dense no-caps")

    def icon_button(self, key: str, action: Action | None, icon: str) -> ui.button:
        button = named(ui.button(on_click=action, icon=icon), key).props("flat dense round")
        button.props.update({"aria-label": self.text(key), "title": self.text(key)})
        return button

    def text_box(self, key: str, **more: Any) -> ui.input:
        return named(ui.input(self.text(key), **more), key).props("dense outlined stack-label")


def named(element: Any, name: str) -> Any:
    element.props["data-name"] = name
    return element


def box(classes: str, tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def heading(text: str) -> None:
    ui.label(text).classes("heading").props("role=heading aria-level=2")


def choice(label: str, options: dict[Any, str], value: Any, action: Action | None = None, **more: Any) -> ui.select:
    """`action` is told only what the user chooses, and not what the page itself puts there."""
    select = ui.select(options, label=label, value=value, **more).props("dense outlined options-dense stack-label")
    if action:
        select.on("update:model-value", lambda: action(select.value))
    return select
