"""A maintenance system's list of tasks, with a line for each, as a table with a row for each failure mode."""

from collections.abc import Collection, Mapping
from typing import Annotated, NamedTuple

from relnorm.reading.account import Account, Derivation, Reason, ask_fields, places
from relnorm.reading.files.grid import Value
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import key_of, keys_in
from relnorm.reading.notation.spellings import CYCLE
from relnorm.reading.notation.words import is_usual_for
from relnorm.reading.table import Table, is_given
from relnorm.reading.table_reader import UNIT_OF_CYCLE
from relnorm.records.plant.assets import names_of_assets, row_name
from relnorm.records.plant.statuses import status_errors
from relnorm.records.plant.task_kinds import TaskKind, ask_kinds, kinds_of_tasks
from relnorm.records.repeats import agree
from relnorm_formulations.arrays import positions
from relnorm_formulations.errors import CaseError, InputError, bad_value, missing
from relnorm_formulations.inspection.policies.registry import CONDITION_MONITORING, POLICIES
from relnorm_formulations.inspection.tables import CHECKED, Unit, as_yes_or_no
from relnorm_formulations.messages import Message, joined, message_of
from relnorm_formulations.schema.dates import Date
from relnorm_formulations.schema.fields import Money, Name, Several, Time, described
from relnorm_formulations.schema.units import DAY, MONTH, YEAR


class TaskLine(Unit):
    """A line of a list of tasks."""

    cycle: Time | None = described("How often the task is done today; 0 if it is not.", None)
    cycle_unit: Name | None = described("The unit of the cycle, such as MON or WK.", None)
    task_kind: Name | None = described("Whether it is a replacement, a reading, a test, or other work.", None)
    task_time: Time | None = described("How long it takes.", None)
    work_hours: Time | None = described("Its hours of work, of all the crew together.", None)
    task_cost: Money | None = described("What it costs each time.", None)
    system_condition: Name | None = described("As in SAP: 0 if it needs the shutdown, and 1 if not.", None)
    start_up: Annotated[list[Date], Several] = described("The day on which the asset was new.", [])


LINE_FIELDS = [field for field in TaskLine.model_fields if field not in Unit.model_fields]
DEFAULTS_OF_LINES = (*LINE_FIELDS, "asset", "type", "mode", "trade", "crew", "hours_per_year", "policy", "outage")
"""The other defaults go to the rows, once it is known which of them have a use for each."""
CHECK = "check"
"""The role of the more frequent of two tasks for one hidden failure. Any other task's role is its kind."""
ROUND_CHECKS = [7 * DAY, 14 * DAY, *(count * MONTH for count in (1, 2, 3, 4, 6, 12))]

_OF_THE_CHECK = {
    "task": "check_task",
    "trade": "check_trade",
    "plan_number": "check_plan_number",
    "period_limit": "check_interval_limit",
    "last_inspected": "last_checked",
}
_OF_ONE_TASK = {*_OF_THE_CHECK, *LINE_FIELDS, "outage", "crew"} - {"start_up"}
_MISSING = ("miss_probability", "detection_probability")
_TIME_AND_COST = {
    TaskKind.REPLACEMENT: ("restoration_time", "replacement_cost"),
    TaskKind.READING: ("inspection_time", "inspection_cost"),
    TaskKind.TEST: ("inspection_time", "inspection_cost"),
    CHECK: ("check_time", "check_cost"),
}
_SOURCES = {"present_period": CYCLE, "present_check_interval": CYCLE, "name": "asset"}
_SOURCES |= {own: field for field, own in _OF_THE_CHECK.items()}
_SOURCES |= {
    own: field for pair in _TIME_AND_COST.values() for field, own in zip(("work_hours", "task_cost"), pair, strict=True)
}


class Surroundings(NamedTuple):
    """What the rest of the case says that bears on its tasks."""

    task_kinds: Mapping[str, object]
    outages: list[str]
    assets_read: Collection[str] | None
    """Those that have readings, as `key_of` gives them. None if the readings could not be read."""
    has_check_intervals: bool
    defaults: Collection[str]
    """The fields that have one."""


def fold_tasks(table: Table, case: Surroundings, account: Account) -> None:
    """Leave one row for each asset and mode. The days of the start-ups stay among the aids."""
    table.require("asset", Message("assets"))
    if "plan_number" not in table.fields:
        table.require("task", Message("tasks"))
    if input_errors := list(status_errors(table, are_orders=False)):
        raise CaseError(input_errors)
    kinds = kinds_of_tasks(table, case.task_kinds, account)
    for line in table.source_lines([row for row, kind in enumerate(kinds) if kind == TaskKind.OTHER]):
        line.skip(Reason.OTHER_TASK)
    table.keep([row for row, kind in enumerate(kinds) if kind != TaskKind.OTHER])
    folder = _Folder(table, [kind for kind in kinds if kind != TaskKind.OTHER], case, account)
    folder.check_lines()
    renamed = {table.label(row): name for row, name in enumerate(folder.names)}  # a joined list may have given a mode
    account.derivations = [
        each._replace(name=renamed[each.name]) if each.table == table.name else each
        for each in account.derivations
        if each.table != table.name or each.name in renamed
    ]
    rows = [folder.fold(lines) for lines in folder.groups()]
    folder.check_readings()
    if folder.input_errors:
        raise CaseError(folder.input_errors)
    folder.report()
    table.keep(rows)
    table.aids |= {field: table.fields.pop(field) for field in LINE_FIELDS if field in table.fields}
    table.fields = {"name": table.column("name")} | table.fields
    for section in table.sections:
        section.sources = _SOURCES


def has_use_for(table: Table, row: int, field: str) -> bool:
    """Whether a folded row's policy takes this field."""
    own = next((each for each in POLICIES if each.name == table.value(row, "policy")), CONDITION_MONITORING)
    is_of_checks = field in CHECKED and table.value(row, "checks_max") == 0
    return not is_of_checks and (field in own.fields or not any(field in policy.fields for policy in POLICIES))


class _Folder:
    """Puts the tasks of one failure mode into the line of the one with the longest cycle."""

    def __init__(self, table: Table, kinds: list[TaskKind], case: Surroundings, account: Account) -> None:
        self.table, self.kinds, self.case, self.account = table, kinds, case, account
        self.input_errors: list[InputError] = []
        self.texts = [text_of(table.value(row, "task") or table.value(row, "plan_number")) for row in range(len(table))]
        self.names = [
            row_name(table.value(row, "asset"), table.value(row, "mode"), text) for row, text in enumerate(self.texts)
        ]
        if any(section.column_of("name") for section in table.sections):
            self.names = list(map(table.label, range(len(table))))
        self.assets = names_of_assets(table)
        self.shared = [field for field in table.fields if field not in (*_OF_ONE_TASK, "name")]
        self.unexplained: dict[str, int] = {}
        """The first line of each task that is a reading, and has nothing to be judged by."""
        self.notes: dict[str, dict[str, None]] = {}
        """The rows that each note is about, and the texts of the tasks in each role."""

    def _error(self, row: int, field: str, message: Message) -> None:
        place = self.table.line_of(row, field).where(field)
        self.input_errors.append(InputError(field, message, name=self.names[row], place=place))

    def _note(self, key: str, name: str) -> None:
        self.notes.setdefault(key, {})[name] = None

    def check_lines(self) -> None:
        """What the folding computes with must be sound. The other cells are checked with the rows that they go to."""
        table = self.table
        for field in (CYCLE, "task_time", "work_hours", "task_cost", "hours_per_year", "crew", "detection_probability"):
            scale = TaskLine.scale_of(field)
            for row, value in enumerate(table.fields.get(field, [])):
                try:
                    table.fields[field][row] = scale.read(value) if scale and is_given(value) else None
                except ValueError as error:
                    self._error(row, field, message_of(error))
        for row, days in enumerate(table.fields.get("start_up", [])):
            for wrong in (day for day in days or [] if isinstance(day, ValueError)):
                self._error(row, "start_up", message_of(wrong))
        for row, line in enumerate(table.lines):
            if not key_of(table.value(row, "asset")):
                self._error(row, "asset", missing("name the task's asset, or remove the line"))
            cycle, column = table.value(row, CYCLE), line.section.column_of(CYCLE)
            if type(cycle) is float and cycle and not table.aids[UNIT_OF_CYCLE][row] and column:
                asks = [] if column.unit else [line.section.ask_unit(column), *ask_fields([line.section], "cycle_unit")]
                self._error(
                    row, CYCLE, Message("has no unit: give it in the header, or in a column beside it", asks=asks)
                )
        if self.input_errors:
            raise CaseError(self.input_errors)

    def groups(self) -> list[list[int]]:
        """With no mode, each task is taken to be against a failure of its own."""
        table, found = self.table, positions(keys_in(list(self.names)))
        tasks: dict[str, set[str]] = {}
        types = keys_in(table.fields.get("type", []))
        uncoded = [row for row, own in enumerate(types) if own and not key_of(table.value(row, "mode"))]
        for row in uncoded:
            tasks.setdefault(types[row], set()).add(key_of(self.texts[row]))
        for row in uncoded:
            if len(tasks[types[row]]) > 1:  # or the lives of one type would be pooled over its tasks
                table.column("mode")[row] = self.texts[row]
        return [sorted(rows, key=lambda row: self._cycle(row) or 0) for rows in found.values()]

    def _cycle(self, row: int) -> float | None:
        """On the calendar."""
        cycle, hours = self.table.value(row, CYCLE), self.table.value(row, "hours_per_year")
        return cycle * YEAR / hours if cycle and hours and self.table.aids[UNIT_OF_CYCLE][row] == 1 else cycle

    def fold(self, lines: list[int]) -> int:
        """Returns the line that has become the row."""
        table, (*others, row) = self.table, lines
        roles: list[str] = [self.kinds[line] for line in lines]
        if others and not self._go_together(lines):
            return row
        if others and TaskKind.TEST in roles:
            roles = [CHECK, TaskKind.TEST]
        for other in others:
            for field in self.shared:
                if roles[0] == CHECK and field in _MISSING and is_given(table.value(other, field)):
                    table.column(field)[row] = None
                self._put(row, field, table.value(other, field), other, field)
            table.summed_lines[table.lines[row]] = own = [table.lines[line] for line in lines]
            self.account.derivations.append(Derivation(table.name, self.names[row], ("task",), "tasks", own))
        table.column("name")[row] = self.names[row]
        for line, role in zip(lines, roles, strict=True):
            self._take_task(row, line, role)
        table.column("outage")[row] = self._outage(row)
        if roles[-1] == TaskKind.TEST:
            self._as_hidden(row, others[0] if others else None)
        else:
            self._as_a_part(row)
        return row

    def _go_together(self, lines: list[int]) -> bool:
        """A check and an inspection do. So do a reading and a replacement, if only one of them is done today."""
        first, last = (self.kinds[line] for line in (lines[0], lines[-1]))
        cycles = [self._cycle(line) for line in lines]
        is_hidden = first == TaskKind.TEST and last != TaskKind.READING and None not in cycles
        is_either = {first, last} == {TaskKind.READING, TaskKind.REPLACEMENT} and cycles[0] == 0
        if len(lines) == 2 and cycles[0] != cycles[1] and (is_hidden or is_either):
            return True
        message = Message(
            "has several tasks ({lines}), and only a test and a rarer test or overhaul can share a failure mode: "
            "give each its own mode, or state task_kinds for one of them",
            lines=places([self.table.lines[line] for line in lines], in_full=True),
            asks=ask_kinds(self.table, [self.texts[line] for line in lines]),
        )
        self._error(lines[-1], "mode", message)
        return False

    def _put(self, row: int, field: str, value: Value, line: int, source: str) -> None:
        """`value` stands on this line, under `source`."""
        table, own = self.table, self.table.value(row, field)
        if not is_given(value) or isinstance(own, ValueError):
            return
        origin = table.line_of(line, source)
        if is_given(own) and not isinstance(value, ValueError) and not agree(own, value):
            lines = places([table.line_of(row, field), origin], in_full=True)
            value = bad_value("is stated twice, with different values ({lines}): make them agree", lines=lines)
        table.set_value(row, field, value, origin)

    def _take_task(self, row: int, line: int, role: str) -> None:
        table, (time, cost) = self.table, _TIME_AND_COST[role]
        duration, work, crew = (table.value(line, field) for field in ("task_time", "work_hours", "crew"))
        if duration is None and work is not None:
            self._put(row, time, work / (crew or 1), line, "work_hours")
        elif duration and work and line == row and crew is None:
            self._put(row, "crew", work / duration, line, "work_hours")
        self._put(row, time, duration, line, "task_time")
        self._put(row, cost, table.value(line, "task_cost"), line, "task_cost")
        if line == row:
            self._put(row, "present_period", self._cycle(line), line, CYCLE)
        if table.value(line, CYCLE) and table.aids[UNIT_OF_CYCLE][line] == 1:
            self._note("cycles_running" if table.value(line, "hours_per_year") else "cycles_in_hours", self.names[row])
        if self.texts[line]:
            self._note(role, self.texts[line])

    def _as_hidden(self, row: int, check: int | None) -> None:
        table = self.table
        self._default(row, "policy", "proof_test" if is_given(table.value(row, "architecture")) else "inspection")
        has_checks = any(is_given(table.value(row, field)) for field in ("check_cost", "check_time"))
        if check is None and not has_checks and table.value(row, "policy") == "inspection":
            self._default(row, "checks_max", 0)
        found = table.value(row, "detection_probability")
        if found is not None and (found == 1 or check is not None):
            self._put(row, "miss_probability", round(1 - found, 12), row, "detection_probability")
            table.fields["detection_probability"][row] = None
        if check is None:
            return
        for field, own in _OF_THE_CHECK.items():
            self._put(row, own, table.value(check, field), check, field)
        self._put(row, "present_check_interval", self._cycle(check) or None, check, CYCLE)
        if not self.case.has_check_intervals and not self._has(row, "check_intervals"):
            self._default(row, "check_intervals", sorted({*ROUND_CHECKS, self._cycle(check) or MONTH}))
        if not self._has(row, "miss_probability"):
            self._note("check_taken_as_perfect", self.names[row])
        if self._outage(check):
            self._note("check_needs_shutdown", self.names[row])

    def _as_a_part(self, row: int) -> None:
        """A row with a P-F interval is given no policy, so that replacement by age is tried for it too."""
        table, is_reading, read = self.table, self.kinds[row] == TaskKind.READING, self.case.assets_read
        if is_given(table.value(row, "pf_interval")):
            if not is_reading:
                self._default(row, "present_by_age", True)
                self._put(row, "last_replaced", table.value(row, "last_inspected"), row, "last_inspected")
                table.column("last_inspected")[row] = None
        elif not is_reading:
            is_in_outage = table.value(row, "outage") and self.case.outages
            self._default(row, "policy", "block_replacement" if is_in_outage else "age_replacement")
        elif is_given(table.value(row, "reading_limit")) or read is None or self.assets[row].intersection(read):
            self._default(row, "policy", "residual_life")
        elif "pf_interval" not in self.case.defaults:
            self.unexplained.setdefault(self.texts[row], row)

    def check_readings(self) -> None:
        if texts := list(self.unexplained):
            message = Message(
                "is missing for tasks that are taken as readings ({tasks}): give it in a joined list, or add a table "
                "of readings, or state task_kinds",
                tasks=joined(f'"{text}"' for text in texts),
                asks=[self.table.ask("defaults.pf_interval"), *ask_kinds(self.table, texts)],
            )
            place = self.table.lines[self.unexplained[texts[0]]].where("task")
            self.input_errors.append(InputError("pf_interval", message, place=place))

    def _has(self, row: int, field: str) -> bool:
        return is_given(self.table.value(row, field)) or field in self.case.defaults

    def _default(self, row: int, field: str, value: Value) -> None:
        if value is not None and not is_given(self.table.value(row, field)):
            self.table.column(field)[row] = value

    def _outage(self, row: int) -> str | None:
        """The column of outages may only say yes or no."""
        stated, condition = text_of(self.table.value(row, "outage")), key_of(self.table.value(row, "system_condition"))
        is_needed = True if is_usual_for("ticked", stated) else as_yes_or_no(stated.casefold())
        if key_of(stated) and is_needed is None:
            return stated
        if condition not in ("", "0", "1"):
            message = Message('"{value}" is neither 0, for the shutdown, nor 1: correct it', value=condition)
            self._error(row, "system_condition", message)
        if not is_needed and condition != "0":
            return None
        if len(outages := self.case.outages) > 1:
            self._error(row, "outage", missing("the task needs a shutdown, and there are several, so name its own"))
        self._note("tasks_in_shutdown", self.names[row])
        return outages[0] if outages else "Shutdown"

    def report(self) -> None:
        table, account, notes = self.table, self.account, {key: list(own) for key, own in self.notes.items()}
        for role in filter(notes.__contains__, _TIME_AND_COST):
            account.assume(f"tasks_as_{role}", names=notes[role], asks=ask_kinds(table, notes[role]))
        if "type" not in table.fields:
            account.assume("tasks_without_types", asks=ask_fields(table.sections, "type"))
        for key in ("cycles_running", "tasks_in_shutdown"):
            account.assume(key, names=notes.get(key))
        for key in ("cycles_in_hours", "check_taken_as_perfect", "check_needs_shutdown"):
            account.warn(key, names=notes.get(key))
