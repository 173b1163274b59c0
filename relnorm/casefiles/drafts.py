"""`relnorm new KIND --from FILE`: a case for a user's own table, with every guess written out to be corrected."""

import json
import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from relnorm.casefiles.guesses import COLUMNS_LISTED, Guesses
from relnorm.reading.account import Column, Reason, Section
from relnorm.reading.files.grid import Grid, letters
from relnorm.reading.header_rows import HEADER_WITHIN, filled, find_header, read_columns, stated_block
from relnorm.reading.notation.cells import is_figure
from relnorm.reading.notation.headers import CENSORED, Headers
from relnorm.reading.notation.names import comparable
from relnorm.reading.notation.spellings import CYCLE, Export, dimension_of
from relnorm.reading.notation.units import is_unit
from relnorm.reading.notation.words import is_usual_for, language_of
from relnorm.reading.sheets import EVERY_SHEET, columns_on, fields_on, sheet_named
from relnorm.reading.sources import Source
from relnorm.reading.table_reader import Reader
from relnorm.records.assembly import Assembly
from relnorm.records.plant.plants import headers_of_export, is_task_list, records_of_lines, sort_of_export
from relnorm.records.plant.task_kinds import TaskKind, kind_in_words
from relnorm.records.plant.task_lists import TaskLine
from relnorm.records.plant.work_orders import WorkOrder, is_log, kind_of
from relnorm.records.system.breakdowns import BreakdownLine, headers_of_breakdown
from relnorm.records.system.indexes import Hint, hints_on
from relnorm.records.system.trees import table_of_a_tree
from relnorm.text import Language, printable
from relnorm_formulations.errors import CaseError
from relnorm_formulations.inspection.lives.work_log import Work
from relnorm_formulations.kit.tables import MIN_MAX, Part
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rows import Row

_SAMPLES = 3
_SAMPLE_LENGTH = 24
_OF_A_UNIT = ("failure_rate", "mtbf", "weibull_scale", "inspection_cost", "replacement_cost", "check_cost")
"""A sheet with one of these is a list of units, whatever else it has."""
_OF_A_FLEET = {"local_repair_share", "local_repair_time"}
_ONE_TYPE = "Unit"


def draft(problem: type[Problem], table: Path, folder: Path, sheet: str | None = None) -> str:
    """The text of a case in `folder`, whose main table, lives or log are in the file. `sheet` chooses the first."""
    text = resources.files("relnorm").joinpath("starters", "drafts.toml").read_text(encoding="utf-8")
    texts, reader = tomllib.loads(text), Reader()
    settings, sheets, joined = texts[problem.kind], _sheets(problem, table, reader), list[Grid]()
    if chosen := [grid for grid in sheets.get(problem.main, []) if sheet and grid.sheet == sheet]:
        sheets[problem.main] = chosen
    if problem.kind == Kind.KIT and (stores := _lists_of_a_store(reader.library.every_grid)):
        columns, _ = columns_on(stores[0], Headers(Part, {}, export=Export.STORE))
        is_sap = any(is_usual_for("only_in_sap", column.title) for column in columns)
        settings, sheets = texts["store"] + (texts["store_in_sap"] if is_sap else ""), {problem.main: stores}
    elif problem.kind == Kind.KIT and _OF_A_FLEET & fields_on(
        sheets["parts"][0], Headers(Part, {}, export=Export.FLEET)
    ):
        settings = texts["fleet"]
    if problem.takes_log() and (exports := _exports(reader.library.every_grid)):
        settings, joined, sheets = texts["tasks"], exports.pop("join", []), exports
        settings = re.sub(rf"# (?:{'|'.join(sheets)}) = .*\n", "", settings)
    if "gates" in problem.tables() and (of_a_tree := _tables_of_a_tree(problem, reader.library.every_grid)):
        settings, sheets = re.sub(rf"# (?:{'|'.join(of_a_tree)}) = .*\n", "", texts["tree"]), of_a_tree
    trials = [_Trial(problem, name, grids, settings, reader) for name, grids in sheets.items()]
    if trials[0].table == "units" and trials[0].record is not TaskLine and trials[0].take_as_one_kind_of_test():
        settings = re.sub("(?m)^checks_max = .*\n", texts["one_kind_of_test"], settings)
    hints: list[Hint] = []
    if trials[0].record is BreakdownLine or "gates" in sheets:
        taken = [grid for trial in trials for grid in trial.grids]
        for grid in (each for each in reader.library.every_grid if each not in taken):
            hints += (own := hints_on(grid))
            settings = _with_hints(settings, grid, own, texts["indexes"]) if own else settings
    lines = [
        f"# Drafted from {printable(table.name)}. The settings are only examples, and the columns are guesses:",
        "# correct them, and run `relnorm check` on this file to see how the table is then read.",
        f'kind = "{problem.kind}"',
        settings.rstrip(),
    ]
    if currency := reader.exchange.own:
        lines += [f"currency = {_quoted(currency)}", "# exchange = { USD = 1.0 }   # the price of each other currency"]
    if trials[0].table in ("log", "lives"):
        names = {comparable(name): name for trial in trials for name in trial.names}.values()
        units = [f"  {{ name = {_quoted(name)} }}," for name in names]
        lines += ["", texts["units"].rstrip(), "units = [", *units, "]"]
    for trial in trials:
        lines += ["", f"[{trial.table}]", f"file = {_quoted(_relative(table, folder))}", *trial.file_settings()]
        lines += _overhauls(trial, hints, texts["overhauls"])
        lines += _joins(joined) if trial.record is TaskLine else []
        lines += ["", f"[{trial.table}.columns]", *trial.column_lines()]
    return "\n".join([*lines, ""])


def _sheets(problem: type[Problem], path: Path, reader: Reader) -> dict[str, list[Grid]]:
    """For each table that the file has, the sheets that could be it. The main table is first."""
    headers, source = Headers(problem.tables()[problem.main], {}), Source(problem.main, path, sheets=(EVERY_SHEET,))
    fitting = reader.library.choose(source, headers)
    if not problem.takes_log():
        return {problem.main: fitting}
    records = _by_sort(reader.library.every_grid, lambda grid: _kind_of_records(problem, grid))
    taken = [grid for grids in records.values() for grid in grids]
    others = [grid for grid in reader.library.every_grid if grid not in taken and not grid.hidden]
    units = [grid for grid in fitting if grid not in taken]
    units = units or [grid for grid in others if len(fields_on(grid, headers)) > 1]
    return ({problem.main: units} if units else {}) | records


def _by_sort(grids: list[Grid], sort_of: Callable[[Grid], str | None]) -> dict[str, list[Grid]]:
    """The visible sheets that are of some sort."""
    found: dict[str, list[Grid]] = {}
    for grid in grids:
        if not grid.hidden and (sort := sort_of(grid)):
            found.setdefault(sort, []).append(grid)
    return found


def _exports(grids: list[Grid]) -> dict[str, list[Grid]]:
    """If there is a list of tasks: that, and the other sheets by what they are."""
    tasks = [grid for grid in grids if not grid.hidden and is_task_list(grid, {})]
    return {"units": tasks} | _by_sort(grids, sort_of_export) if tasks else {}


def _tables_of_a_tree(problem: type[Problem], grids: list[Grid]) -> dict[str, list[Grid]]:
    """If there is a sheet of gates: that, and those of its events and upgrades."""
    if not any(table_of_a_tree(grid) for grid in grids if not grid.hidden):
        return {}
    found = _by_sort(grids, lambda grid: table_of_a_tree(grid, has_gates=True))
    return {name: own for name, own in found.items() if name in problem.tables()}


def _with_hints(settings: str, grid: Grid, hints: list[Hint], heading: str) -> str:
    """They take the place of the examples of the same settings."""
    if language_of(cell for row in grid.rows for cell in row) == "uk" and "language" not in settings:
        settings += 'language = "uk"\n'
    own = [hint for hint in hints if not hint.setting.startswith("defaults")]
    settings = re.sub(rf"(?m)^(?:# )?(?:{'|'.join(hint.setting for hint in own if hint.setting)}) = .*\n", "", settings)
    return settings + heading.format(sheet=_quoted(grid.sheet or "")) + "".join(f"{_hinted(hint)}\n" for hint in own)


def _hinted(hint: Hint) -> str:
    value = hint.value if re.fullmatch(r"(?:0|[1-9]\d*)(?:\.\d+)?(?:e-?\d+)?", hint.value) else _quoted(hint.value)
    setting = f"{hint.setting} = {value}   #" if hint.setting else "No setting is known for this:"
    return f"# {setting} {printable(hint.words)}"


def _overhauls(trial: "_Trial", hints: list[Hint], words: str) -> list[str]:
    if trial.record is not BreakdownLine or not trial.distinct("weibull_scale") or trial.distinct("overhaul_period"):
        return []
    example = Hint("defaults.overhaul_period", "500 h", words)
    return [_hinted(next((hint for hint in hints if hint.setting == example.setting), example))]


def _joins(sheets: list[Grid]) -> list[str]:
    named = ", ".join(f"{{ sheet = {_quoted(grid.sheet or '')} }}" for grid in sheets)
    return [
        "# Lists by asset, type, mode or task give the rest, such as repair_cost, repair_time and pf_interval:",
        f"join = [{named}]" if sheets else '# join = [{ file = "assets.xlsx" }, { file = "modes.csv" }]',
    ]


def _lists_of_a_store(grids: list[Grid]) -> list[Grid]:
    """The sheets that have levels and lead times."""
    headers, wanted = Headers(Part, {}, export=Export.STORE), {"present_min", "present_max", "delivery_time"}
    return [grid for grid in grids if not grid.hidden and wanted <= fields_on(grid, headers)]


def _kind_of_records(problem: type[Problem], grid: Grid) -> str | None:
    """Whether a sheet is a table of lives or a log, by its headers."""
    of_units, of_lives = (fields_on(grid, Headers(problem.tables()[name], {})) for name in (problem.main, "lives"))
    if not of_units.isdisjoint(_OF_A_UNIT) or sheet_named(problem.main, [grid]):
        return None
    if "age" in of_lives and {"failed", "sound_age"} & of_lives:
        return "lives"
    return "log" if is_log(grid, {}) else None


def _quoted(text: str) -> str:
    return json.dumps(printable(text), ensure_ascii=False)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


@dataclass
class _Trial:
    """Reads the file as a case would. Where that fails, the header is guessed, and the error is passed on."""

    problem: type[Problem]
    table: str
    grids: list[Grid]
    settings: str
    reader: Reader

    def __post_init__(self) -> None:
        self.record: type[Row] = WorkOrder if self.table == "log" else self.problem.tables()[self.table]
        self.grid = sheet_named(self.table, self.grids) or self.grids[0]
        self.export = Export.STORE if "holding_rate" in tomllib.loads(self.settings) else None
        is_beside_tasks = self.table == "log" and "check_intervals" in tomllib.loads(self.settings)
        export = Export.WORK if is_beside_tasks else self.export
        headers, source = Headers(self.record, {}, export=export), Source(self.table, self.grid.path)
        if self.problem.takes_log() and (own := headers_of_export(self.table, self.grid, {}, None)):
            headers, self.record = own, records_of_lines(self.problem)[self.table]
        if self.problem.kind == Kind.ALLOCATION and (own := headers_of_breakdown(self.grid, {}, is_drafted=True)):
            headers, self.record = own, BreakdownLine
        sections = self.reader.account.sections
        self.error, before = "", len(sections)
        try:
            if self.table == "log":
                self.reader.read(source, headers, lambda name, _: name, [self.grid])
            else:
                Assembly(self.problem, tomllib.loads(self.settings), self.reader, is_drafted=True).read(
                    source, [self.grid]
                )
            self.section = sections[before]
        except CaseError as error:
            self.error = str(error.errors[0].message) if find_header(self.grid, headers) is not None else ""
            self.section = _guessed_section(self.grid, self.table, headers)
        self.guesses = Guesses(self.section, self.record)

    def distinct(self, name: str) -> list[str]:
        columns = [column for column in self.section.columns if self.guesses.field_of(column) == name]
        return list(dict.fromkeys(self.guesses.filled(columns[0]))) if columns else []

    def take_as_one_kind_of_test(self) -> bool:
        """Where only one job has a price, it is the inspection. The other would be free, and be done at every turn."""
        read = {self.guesses.field_of(column): column for column in self.section.columns}
        checks, inspections = ({f"{job}_cost", f"{job}_time"} & read.keys() for job in ("check", "inspection"))
        if bool(checks) == bool(inspections) or read.keys() & {
            "checks",
            "check_interval",
            "present_checks",
            "present_check_interval",
        }:
            return False
        self.guesses.fields |= {read[key]: key.replace("check", "inspection") for key in checks}
        return True

    @property
    def names(self) -> list[str]:
        """The units that a log or a table of lives is about."""
        return self.distinct("equipment") if self.table == "log" else self.distinct("type") or [_ONE_TYPE]

    def file_settings(self) -> list[str]:
        lines = [f"# As it stands, the file is refused: {printable(self.error)}"] if self.error else []
        if len(self.grids) > 1 and not sheet_named(self.table, self.grids):
            sheets = ", ".join(_quoted(grid.sheet or "") for grid in self.grids)
            lines.append(f'# sheet = "*"   # {sheets} have such headers: name those to read, or read them all so')
        elif self.grid.sheet is not None:
            lines.append(f"sheet = {_quoted(self.grid.sheet)}")
        if len(self.section.header) != 1:
            lines.append(f"header_rows = {len(self.section.header)}")
        if self.table == "log":
            return lines + self._log_settings()
        if self.table in ("readings", "gates", "basic_events", "upgrades"):
            return lines
        if self.table == "lives":
            return lines if self.distinct("type") else [*lines, f'defaults = {{ type = "{_ONE_TYPE}" }}']
        if self.record is TaskLine:
            return lines + self._task_settings()
        keys = [column for column in self.section.columns if self.guesses.field_of(column) in self.record.identity]
        names = Counter(zip(*(map(comparable, self.guesses.texts(key)) for key in keys), strict=True))
        repeated = [name[-1] for name, count in names.items() if count > 1 and name[-1]]
        if repeated and self.record is not BreakdownLine:
            lines.append(f'repeats = "sum"   # a guess: {_quoted(str(repeated[0]))} is on more than one line')
        if self.export:
            lines.append(f'defaults = {{ strategy = "{MIN_MAX}" }}')
        lines.append('# join = [{ file = "prices.csv" }]   # other lists, with columns for the rows of the same name')
        return lines

    def _task_settings(self) -> list[str]:
        unclear = [text for text in self.distinct("task") if kind_in_words(text) is None][:COLUMNS_LISTED]
        lines = [f'# task_kinds.{_quoted(text)} = ""' for text in unclear]
        return [f"# Say what each of these tasks is: {', '.join(TaskKind)}.", *lines] if lines else []

    def _log_settings(self) -> list[str]:
        lines = ['# same_failure_within = "3 days"   # if one failure may have several lines']
        if unknown := [text for text in self.distinct("work") if kind_of(text) is None][:COLUMNS_LISTED]:
            lines.append(f"# Say what each of these words for work means: {', '.join(Work)}.")
            lines += [f'# work_kinds.{_quoted(text)} = ""' for text in unknown]
        return lines

    def column_lines(self) -> list[str]:
        shown = [column for column in self.section.columns if not column.period and self.guesses.filled(column)]
        titles = Counter(column.title for column in self.section.columns)
        lines = [self._column_line(column, is_unique=titles[column.title] == 1) for column in shown[:COLUMNS_LISTED]]
        if periods := [column for column in self.section.columns if column.period]:
            ends = f"{letters(periods[0].index)} to {letters(periods[-1].index)}"
            lines.append(f"# The columns {ends} are read as a history of demand, in {len(periods)} periods.")
        return lines

    def _column_line(self, column: Column, is_unique: bool) -> str:
        known = [text for text in column.texts if Headers(self.record, {}).match(text)]
        is_named_once = len(known) == 1 and sum(known[0] in each.texts for each in self.section.columns) == 1
        title = known[0] if is_named_once else column.title
        key = _quoted(title) if column.texts and is_unique else letters(column.index)
        distinct = list(dict.fromkeys(self.guesses.filled(column)))
        samples = printable("; ".join(text[:_SAMPLE_LENGTH] for text in distinct[:_SAMPLES]))
        name = self.guesses.field_of(column)
        if column.gives_unit:
            return f"# {key} gives the unit of {name}: {samples}"
        if name is None:
            why = Language().say(f"reason_{column.reason}")
            if doubt := self.guesses.doubts.get(column):
                why = f"it may be {doubt}, but that is too doubtful"
            return f'# {key} = ""   # not read ({why}): {samples}'
        if not name:
            return f'{key} = ""   # carried along, as a code is the better key: {samples}'
        if column.match and column.match.marks_survivors:
            name = CENSORED
        remark = ""
        if column in self.guesses.fields:
            remark = "a guess"
        elif column.unit:
            remark = f"in {column.unit.text}"
            if len(self.section.header) > 1 and is_unit(column.unit.text, dimension_of(self.record, name) or ""):
                key, name = letters(column.index), f"{name} ({column.unit.text})"  # it may stand over another column
        if (self.export or name == CYCLE) and dimension_of(self.record, name) == "time" and not column.unit:
            remark = f'state its unit, as in "{name} (days)"'
        if (unit := Language().unit(name)) and not column.unit and not remark and not self.error:
            name, remark = f"{name} ({unit})", "the unit is a guess"
        return f"{key} = {_quoted(name)}   # {printable(remark) + ': ' if remark else ''}{samples}"


def _guessed_section(grid: Grid, table: str, headers: Headers) -> Section:
    """With the first row of several cells as the header, unless that row has numbers."""
    top = find_header(grid, headers)
    first = next((row for row, cells in enumerate(grid.rows[:HEADER_WITHIN]) if len(filled(cells)) > 1), 0)
    has_numbers = top is None and bool(grid.rows) and any(map(is_figure, filled(grid.rows[first]).values()))
    header = [] if has_numbers else stated_block(grid, headers, 1)
    section = Section(grid, table, header, read_columns(grid, header, headers), export=headers.export)
    section.rows = list(range(header[-1] + 1 if header else 0, len(grid.rows)))
    for column in sorted(section.columns, key=lambda column: column.match.rank if column.match else (0, 0)):
        if column.match and column.match.field in headers.record.model_fields:
            if section.column_of(column.match.field):
                column.leave(Reason.RIVAL)
            else:
                column.take(column.match.field)
    return section
