"""What a first page leads with: the goals, and what to change from today, or else what to buy or do."""

import operator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from relnorm.reports.answer import Records, records_of, stated_goals
from relnorm.reports.document import Document
from relnorm.reports.headline import money
from relnorm.reports.orders import with_descriptions
from relnorm.reports.sheets import Column, InForm, Sheet
from relnorm.text import format_of, lowered, printable
from relnorm.text.numbers import PLAIN_MAX, PLAIN_MIN
from relnorm_formulations.allocation.case import REPAIR_LIMITS
from relnorm_formulations.reliability.named_risks import NAMED_RISKS
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.problem import Kind
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.outcome import Status
from relnorm_optimize.present import PRESENT

LINES = 10
"""Of the table that leads. The workbook and the JSON have every change."""
_NAMES_OF_DROPPED, _CUT_SETS = 30, 5
_SPARE_WIDTH = 30
"""In characters. Of the main table, only the first columns hold decisions, and the others can wait."""
_PARTS_OF_A_SAVING = ("cash_saved", "downtime_saved", "crew_hours_saved")
_NOT_ROUNDED_UP = {"time_up": "time", "requirement": "probability"}
"""A requirement is shown rounded up, and today's figure beside it is not."""
_ADD_UP = ("saving_on_present", "added_cost", *_PARTS_OF_A_SAVING, "risk_removed", "stock_value_freed")
_PRICED, _TIMES_ALL_PRICES = ("subsystems", "options", "upgrades", "cost_points"), 1e4
"""An allocation that costs so many times all the prices in these tables has run to the end of a cost curve."""
_SMALLER_IS_BETTER = (
    *("budget", "failure_max", "delay_max", "backorders_max", "pfd_max", "system_risk"),
    *("hazard_max", "mttr_max", "repair_time_max"),
)

_RESULT_OF_INDEX = {risk.target: risk.result for risk in NAMED_RISKS.values()} | REPAIR_LIMITS


@dataclass
class Decision:
    document: Document

    def __post_init__(self) -> None:
        self.answer, self.language, self.say = self.document.answer, self.document.language, self.document.language.say
        self.changes = self.answer.tables.get("changes_to_make", {})

    @property
    def _is_a_purchase(self) -> bool:
        return "spares_bought" in self.answer.summary and self.answer.problem.kind == Kind.KIT

    @property
    def review(self) -> Sheet | None:
        """A store's present and proposed levels, as wholes; or a fleet's sites."""
        wanted = (own for own in self.document.shown_extras if own.key in ("review", "site_results"))
        return next((replace(own, title="").without({"availability_min", "systems"}) for own in wanted), None)

    @property
    def cut_sets(self) -> Sheet | None:
        """The likeliest few."""
        sheet = next((own for own in self.document.extras if own.key == "cut_sets"), None)
        return sheet and replace(sheet.take(range(min(len(sheet), _CUT_SETS))), key="leading_cut_sets")

    @property
    def now(self) -> str:
        """What a store's new levels call for at once."""
        keys = {"order": "value_to_order", "cancel": "value_to_cancel", "surplus": "value_to_dispose_of"}
        if "value_to_order" not in self.answer.summary or self.answer.status == Status.INFEASIBLE:
            return ""
        sums = {name: money(self.answer.summary[key], self.answer, self.document) for name, key in keys.items()}
        return printable(self.say("store_now", **sums))

    @property
    def least_life(self) -> str:
        """Of the units that have readings, the one that will wear out first."""
        lives = [own for own in records_of(self.answer.tables.get("remaining_lives", {})) if own["safe_until"]]
        if not (lives := [own for own in lives if own["remaining_life"] is not None]):
            return ""
        least = min(lives, key=lambda own: own["safe_until"])
        years = {key: round(least[key] / YEAR, 1) for key in ("remaining_life", "remaining_life_low")}
        return printable(self.say("least_life", **least | years)) if least["remaining_life"] else ""

    @cached_property
    def _goals(self) -> Records:
        return records_of(self.answer.tables.get("goals", {}))

    def _is_the_target(self, key: str) -> bool:
        return key.startswith("target") and key in stated_goals(self.answer.problem)

    def _goal_form(self, key: str) -> str:
        if key == "class" or self._is_the_target(key):
            return "achieved" if key == "class" else self.document.form("achieved")
        return "achieved" if format_of(key) == "probability" and key not in _SMALLER_IS_BETTER else format_of(key)

    def _goal_name(self, goal: dict[str, Any]) -> str:
        key = goal["requirement"]
        label = self.document.label("achieved" if self._is_the_target(key) else _RESULT_OF_INDEX.get(key, key))
        return f"{label}: {goal['name']}" if goal["name"] else label

    def _goal_cell(self, value: float | None, form: str) -> InForm:
        """A probability of success that is next to nothing has no digits worth reading."""
        if form == "achieved" and value is not None and value < PLAIN_MIN:
            return InForm(f"< {self.document.show(PLAIN_MIN, 'exact')}", "text")
        return InForm(value, form)

    @property
    def goals(self) -> Sheet:
        name, goals = self.language.name, sorted(self._goals, key=lambda goal: goal["is_met"])[:LINES]
        columns = [Column("name", name("requirement"), "text", list(map(self._goal_name, goals)))]
        for key in ("required", "today", "reached"):
            forms = ("exact" if key == "required" else self._goal_form(goal["requirement"]) for goal in goals)
            if any(goal[key] is not None for goal in goals):
                cells = [self._goal_cell(goal[key], form) for goal, form in zip(goals, forms, strict=True)]
                columns.append(Column(key, name(key), "number", cells))
        columns.append(Column("is_met", name("is_met"), "flag", [goal["is_met"] for goal in goals]))
        for key in ("binds", "cost_of_index"):
            if any(goal.get(key) is not None for goal in goals):
                columns.append(Column(key, name(key), format_of(key), [goal[key] for goal in goals]))
        more = len(self._goals) > LINES and self.say("rows_first", shown=LINES, count=len(self._goals))
        return Sheet("goals", "", columns, more or "")

    @property
    def relaxations(self) -> list[str]:
        """For an infeasible case: what each requirement that is missed must become, for the nearest design to do."""
        if self.answer.status != Status.INFEASIBLE:
            return []
        problem = self.answer.problem
        priced = [row for table in _PRICED for row in getattr(problem, table)] if problem.kind == "allocation" else []
        beyond_reason = _TIMES_ALL_PRICES * sum(row.cost or 0.0 for row in priced) or PLAIN_MAX
        is_endless, sentences = (self.answer.cost or 0.0) >= min(beyond_reason, PLAIN_MAX), []
        for goal in self._goals:
            key, reached = goal["requirement"], goal["reached"]
            if goal["is_met"] or reached is None or key in ("rows_with_floors", "rows_with_limits"):
                continue
            is_a_limit = key in _SMALLER_IS_BETTER or key in getattr(self.answer.problem, "limits", ())
            to = (
                self.document.show(rounded(reached, 5, up=True), "exact")
                if is_a_limit
                else self.document.show(reached, self._goal_form(key))
            )
            stated, what = self.document.show(goal["required"], "exact"), lowered(self._goal_name(goal))
            sentences.append(self.say("relax_well_below" if is_endless else "relax", what=what, stated=stated, to=to))
        return list(map(printable, sentences[:LINES]))

    @property
    def against_today(self) -> str:
        """How many rows change, and what that does to the cost."""
        summary, rows = self.answer.summary, self.answer.columns.get("changed", [])
        if "present_achieved" not in summary or self.answer.status == Status.INFEASIBLE:
            return ""
        if not self.changes:
            return self.say("change_nothing")
        counts = {"changed": len(self.changes["name"]), "count": sum(each is not None for each in rows)}
        key = (
            "fleet_change_some" if "spares_moved" in summary else "order_some" if self._is_a_purchase else "change_some"
        )
        sentences = [self.say(key, **counts)]
        if (saving := summary["saving_on_present"]) and summary["present_cost"]:
            amounts = {"today": summary["present_cost"], "cost": self.answer.cost, "difference": abs(saving)}
            figures = {key: money(amount, self.answer, self.document) for key, amount in amounts.items()}
            what = self.document.name("cost")
            sentences.append(self.say("cost_falls" if saving > 0 else "cost_rises", what=what, **figures))
        return printable(" ".join(sentences))

    @property
    def dropped(self) -> list[str]:
        """The tasks of today that a plan does without. Each is named, however little it weighs."""
        changes, sentences = records_of(self.changes), []
        failing = [own for own in changes if own.get("plan") == "run_to_failure"]
        dropped = {
            "routine_checks_dropped": [
                own["name"] for own in changes if own.get("present_checks") and not own["checks"]
            ],
            "replacement_dropped": [own["name"] for own in failing if own["present_plan"] != "condition_monitoring"],
            "monitoring_dropped": [own["name"] for own in failing if own["present_plan"] == "condition_monitoring"],
        }
        for key, names in dropped.items():
            if names:
                sentences.append(printable(self.say(key, names=self.document.named(names, _NAMES_OF_DROPPED))))
        return sentences

    def lead(self, width: int) -> Sheet | None:
        """The weightiest changes; with no present design, the largest orders or the rows with the most risk."""
        document = self.document
        if self.changes:
            sheet = self._changes()
        elif self._is_a_purchase and self.answer.cost:
            sheet = with_descriptions(self._orders(), self.answer, self.language)
        elif "present_achieved" in self.answer.summary or not self.answer.problem.rows:
            return None
        else:
            sheet = replace(document.narrowed(document.shown_main, width - _SPARE_WIDTH, LINES + 5), title="")
        return document.first_columns(sheet, width)

    def _orders(self) -> Sheet:
        costs = self.answer.columns["cost"]
        bought = sorted((row for row, cost in enumerate(costs) if cost), key=lambda row: -costs[row])
        sheet = self.document.shown_main.take(bought[:LINES])
        columns = [
            column for column in sheet.columns if column.key in ("name", "quantity", "price", "cost", "probability")
        ]
        more = len(bought) > LINES and self.say("orders_largest", shown=LINES, count=len(bought))
        return Sheet(sheet.key, "", columns, more or "")

    def _changes(self) -> Sheet:
        """Rows that change alike are one line, which has what they bring together."""
        document = self.document
        sheet = next(each for each in document.shown_extras if each.key == "changes_to_make")
        columns = {column.key: column for column in sheet.columns}
        if "task" in columns and "saving_on_present" in columns:  # there is no room for the parts of the saving
            columns = {key: own for key, own in columns.items() if key not in (*_PARTS_OF_A_SAVING, "risk_removed")}
        elif "downtime_saved" in columns:  # the saving is shown by its parts, and so is the risk
            columns = {key: own for key, own in columns.items() if key not in ("saving_on_present", "risk_removed")}
        elif (self.answer.summary["saving_on_present"] or 0.0) < 0 and "saving_on_present" in columns:
            own = columns["saving_on_present"]
            added = [None if each is None else 0.0 - each for each in own.values]
            label = self.language.with_unit(document.label("added_cost"), document.units.currency)
            columns[own.key] = replace(own, key="added_cost", label=label, values=added)
        decisions = [key for key in self.changes if PRESENT + key in self.changes]
        shown = [self._from_and_to(key, columns) for key in decisions if self._says_more(key)]
        names = [own for key, own in columns.items() if key in ("fleet", "subsystem", "name", "task")]
        brings = [
            own for key, own in columns.items() if own not in names and key.removeprefix(PRESENT) not in decisions
        ]
        if all(self.changes.get("task", [None])):  # beside its task, a row's asset says as much as its name
            asset_of = {row.name: row.asset or row.name for row in self.answer.problem.rows}
            names[0] = replace(names[0], values=[asset_of[name] for name in names[0].values])
        brings.sort(key=lambda column: column.key != "quantity")
        sheet = replace(sheet, title="", columns=[*names, *shown, *brings])
        sheet = document.merged(with_descriptions(sheet, self.answer, self.language), _ADD_UP)
        sheet = replace(sheet, columns=list(map(_to_a_tenth_of_an_hour, sheet.columns)))
        if len(sheet) <= LINES:
            return sheet
        more = self.say("changes_weightiest", shown=LINES, count=len(sheet))
        return replace(sheet.take(range(LINES)), footnote=more)

    def _says_more(self, key: str) -> bool:
        """Whether a decision needs a column. Running to failure shows in the period, and checks in their interval."""
        changes = self.changes
        values = [*changes[PRESENT + key], *changes[key]]
        if key == "checks" and "check_interval" in changes:
            intervals = [*changes[PRESENT + "check_interval"], *changes["check_interval"]]
            return any(checks and not interval for checks, interval in zip(values, intervals, strict=True))
        if key == "plan":
            pairs = zip(changes[PRESENT + key], changes[key], strict=True)
            return any(old != new and "run_to_failure" not in (old, new) for old, new in pairs)
        if key == "reliability" and "failure_probability" in changes:
            return False
        return key != "running_period" and any(values)

    def _from_and_to(self, key: str, columns: dict[str, Column]) -> Column:
        """As "1 year → 2 years", or the one value where it stays."""
        blank = lowered(self.language.say("run_to_failure") if key == "period" else "—")

        def shown(side: str, form: str) -> list[str]:
            values = columns[side].values if side in columns else self.changes[side]
            return [self.document.show(each, form) or blank for each in values]

        form = self.document.form(key)
        today, proposed = shown(PRESENT + key, _NOT_ROUNDED_UP.get(form, form)), shown(key, form)
        stays = map(operator.eq, self.changes[PRESENT + key], self.changes[key])
        texts = [
            old if same or old == new else f"{old}\u00a0→\u00a0{new}"
            for old, new, same in zip(today, proposed, stays, strict=True)
        ]
        if key == "period" and "running_period" in self.changes:
            pairs = zip(self.changes["present_running_period"], self.changes["running_period"], strict=True)
            texts = [
                self.say("running_hours_change", old=round(old), new=round(new)) if old and new and old != new else text
                for text, (old, new) in zip(texts, pairs, strict=True)
            ]
        return Column(key, (columns.get(key) or columns[PRESENT + key]).label, "text", texts)


def _to_a_tenth_of_an_hour(column: Column) -> Column:
    is_hours = column.key in ("downtime_saved", "crew_hours_saved")
    return replace(column, values=[round(hours, 1) for hours in column.values]) if is_hours else column
