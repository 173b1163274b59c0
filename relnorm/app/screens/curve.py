"""What each level costs, and the means to solve for another."""

from typing import Any

from nicegui import ui

from relnorm.app.screens.screen import Screen, box, choice, heading, named
from relnorm.app.work.answers import Answer, Searches
from relnorm.reports.answer import records_of
from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import plots_of
from relnorm.reports.plots import Lines
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.goals import GoalProblem

_DIGITS, _LONG_FIGURE = 3, 1e5
_GOAL_OF_MEASURE = {"mtbf": "target_mtbf", "delay": "delay_max", "backorders": "backorders_max"}


class Curve(Screen):
    def __init__(self, searches: Searches) -> None:
        super().__init__(searches)
        with box("card stack") as self._card:
            heading(self.language.say("plot_curve"))
            self._body = named(box("stack"), "curve")

    def refresh(self, answer: Answer, document: Document) -> None:
        is_coming = not answer.is_traced and bool(self.searches.phase) and [answer] == self.searches.answers()[-1:]
        if not self.is_new("curve", (answer, is_coming)):
            return
        plots = plots_of(document.answer, answer.curve) if answer.curve else []
        plot = next((each for each in plots if isinstance(each, Lines) and each.title == "plot_curve"), None)
        self._card.visible = bool(plot) or is_coming
        with self._body.clear():
            if plot and answer.curve:
                chart = self._chart(plot, document)
                ui.echart(chart, on_point_click=lambda event: self._move(event.value[0]), renderer="svg")
                self._offer_levels(plot, records_of(answer.curve.rows), document)
            else:
                ui.label(self.text("tracing")).classes("help")

    def _chart(self, plot: Lines, document: Document) -> dict[str, Any]:
        x_name, y_name = (document.units.axis(key, document.label(key))[0] for key in (plot.x, plot.y))
        (line,), y_name = plot.lines, ": ".join(filter(None, [y_name, plot.y_of]))
        points = [[float(x), float(y)] for x, y in zip(list(line.x), list(line.y), strict=True)]
        notation = "compact" if max(x for x, _ in points) >= _LONG_FIGURE else "standard"
        form = f"{{maximumSignificantDigits: 6, notation: '{notation}'}}"
        numbers = f"value => value.toLocaleString('{self.language.code}', {form})"
        axis = {"scale": True, "splitNumber": 3, "axisLabel": {":formatter": numbers, "hideOverlap": True}}
        return {
            "animation": False,
            "grid": {"left": 8, "right": 24, "top": 28, "bottom": 28, "containLabel": True},
            "xAxis": axis | {"name": x_name, "nameLocation": "middle", "nameGap": 26},
            "yAxis": axis | {"name": y_name, "nameTextStyle": {"align": "left"}},
            "series": [
                {"type": "line", "data": points, "color": "#1f5fa8", "symbolSize": 8},
                {
                    "type": "scatter",
                    "data": [line.mark] if line.mark else [],
                    "color": "#e08a1e",
                    "symbolSize": 14,
                    "z": 5,
                },
            ],
        }

    def _offer_levels(self, plot: Lines, points: list[dict[str, Any]], document: Document) -> None:
        """A curve of a kit's classes moves several targets at once, so it has no one level to go to."""
        goals = document.problem.main_goals() if isinstance(document.problem, GoalProblem) else []
        usual = "target_availability" if "target_availability" in goals else "target"
        self._setting = _GOAL_OF_MEASURE.get(plot.y, usual)
        reached = (each for each in points if each.get("goal") is not None and each["cost"] is not None)
        self._goals = {each["cost"]: _as_a_goal(each["goal"], self._setting) for each in reached}
        levels = {
            cost: f"{document.show(goal, 'exact')} — {document.show(cost, 'money')}"
            for cost, goal in sorted(self._goals.items())
        }
        if levels:
            named(choice(self.text("another_level"), levels, None, self._move), "level")

    async def _move(self, cost: float) -> None:
        if cost in self._goals:
            self.change(lambda case: case.put((self._setting,), self._goals[cost]))
            await self.do(self.searches.solve)


def _as_a_goal(level: float, setting: str) -> float:
    """With no more digits than a person would type, and no harder to meet."""
    if setting in ("target", "target_availability"):
        return round(1 - rounded(1 - level, _DIGITS, up=True), 15) or level
    return rounded(level, _DIGITS, up=setting != "target_mtbf")
