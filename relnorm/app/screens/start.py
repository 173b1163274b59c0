"""What the page shows while there is no case."""

from functools import partial

from nicegui import ui

from relnorm.app.screens.screen import Screen, box, choice, heading, named
from relnorm.app.work.answers import Searches
from relnorm.app.work.session import WORKED_CASES
from relnorm.app.work.storage import Kept, kept_cases
from relnorm.text import Language
from relnorm_formulations.schema.problem import Kind

_NAME_LENGTH = 32


def jobs(language: Language) -> dict[str, str]:
    return {kind.value: language.say(f"heading_{kind}") for kind in Kind}


class Start(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        with box("start"):
            ui.label(self.text("lead")).classes("lead")
            with box("card stack"):
                heading(self.text("own_tables"))
                self._job = named(choice(self.text("job"), jobs(self.language), Kind.KIT.value), "job")
                with box("drop stack"):
                    ui.label(self.text("how_to_drop"))
                    adding = self.button("add_files", icon="upload_file", look="unelevated")
                    adding.on("click", js_handler="relnorm.chooseFiles")
                self.button("start_empty", lambda: self.do(self.session.begin_empty, self.kind), "table_chart")
                ui.label(self.text("stays_here")).classes("help")
            with box("stack"):
                if kept := kept_cases():
                    with box("card stack kept"):
                        heading(self.text("go_on"))
                        for each in kept:
                            self._draw_kept(each)
                with box("card stack"):
                    heading(self.text("worked_cases"))
                    for name in WORKED_CASES:
                        self.button(name, partial(self.do, self.session.open_worked, name), "play_arrow")
                    ui.label(self.text("are_illustrative")).classes("help")

    @property
    def kind(self) -> str:
        return self._job.value

    def _draw_kept(self, kept: Kept) -> None:
        def discard() -> None:
            kept.folder.remove()
            line.delete()

        with box("line-up") as line:
            name = kept.name if len(kept.name) <= _NAME_LENGTH else f"{kept.name[:_NAME_LENGTH]}…"
            opening = ui.button(name, on_click=lambda: self.do(self.session.open_kept, kept.folder))
            named(opening, "kept").props("flat dense no-caps")
            ui.space()
            ui.label(self.language.show(kept.time, "date")).classes("help")
            with self.icon_button("discard", None, "delete_outline"), ui.menu():
                named(ui.menu_item(self.text("discard_for_good"), discard), "discard_for_good")
