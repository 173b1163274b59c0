"""Figures far outside real life, which most often were meant in another unit than hours."""

import statistics
from collections.abc import Iterator

from relnorm.reading.notation.spellings import LIVES
from relnorm.records.origin import origin_of
from relnorm_formulations.messages import Note, Remedy
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Record
from relnorm_formulations.schema.units import MONTH, YEAR

_SHORTEST_LIFE = 24.0
"""Hours. Equipment that fails more often than this is suspect, unless its task is shorter still."""
_LONGEST_LIFE = 1e13
"""Hours: a ten-thousandth of a FIT, which is what a multiplier applied twice gives."""
_USUAL_LIFE = 1e5
"""Hours. The unit that is suggested is the one that brings a suspect life nearest to this."""
_PERIODS = ("period", "periods", "period_max")
_SHORTEST_SPAN = dict.fromkeys(_PERIODS, 60.0) | {"horizon": 24.0, "service_life": 100.0, "replenish_period": 24.0}
"""Hours. A span below this is suspect beside a life of years."""
_NEAR_ONE = (
    "reliability",
    "reliability_min",
    "reliability_max",
    "approved_reliability",
    "capability",
    "promptness",
    "support",
)
_ONE_PERCENT = 0.01
_RATE_UNITS = {"/year": YEAR, "/1000 h": 1e3, "/million hours": 1e6, "FIT": 1e9}
_TIME_UNITS = {"days": 24.0, "months": MONTH, "years": YEAR, "thousand hours": 1e3}
_LIVES_SAMPLED = 1001
"""Enough for a median, and quick for any number of rows."""
_SHORTEST_DEMAND_GAP = 2.0
"""Hours. A demand with no stated unit that comes more often than this was probably meant per month or per year."""
_MOST_YEARS = 5
"""A span that is too short as hours was probably meant in years up to this number, and in months above it."""


def implausible(problem: Problem) -> Iterator[Note]:
    task = getattr(problem, "mission_time", None) or getattr(problem, "operating_time", None) or _SHORTEST_LIFE
    every_life: list[float] = []
    for table, record in problem.tables().items():
        rows = getattr(problem, table)
        for field in ("failure_rate", "demand_rate", *LIVES):
            if rows and field in record.model_fields:
                lives = {
                    at: 1 / value if field.endswith("rate") else value
                    for at, row in enumerate(rows)
                    if (value := getattr(row, field))
                }
                yield from _odd_lives(problem, table, field, lives, min(task, _SHORTEST_LIFE))
                if field != "demand_rate":
                    every_life += lives.values()
        yield from _small_percentages(problem, table)
    if every_life and statistics.median(every_life[:_LIVES_SAMPLED]) > YEAR:
        yield from _short_spans(problem)


def _small_percentages(problem: Problem, table: str) -> Iterator[Note]:
    """Under "Reliability, %", 0.95 is seldom meant as less than one in a hundred."""
    for field in _NEAR_ONE:
        if field in problem.tables()[table].model_fields and _has_stated_unit(problem, table, field):
            rows = getattr(problem, table)
            if names := [row.label for row in rows if 0 < (getattr(row, field) or 0) <= _ONE_PERCENT]:
                yield Note("small_percentage", field=field, names=names)


def _has_stated_unit(problem: Problem, table: str, field: str) -> bool:
    origin = origin_of(problem)
    sections = origin.tables[table].sections if origin and table in origin.tables else []
    return any(column.unit for section in sections if (column := section.column_of(field)))


def _ask_unit(problem: Problem, table: str, field: str) -> list[Remedy]:
    """Of each column that gives the field, in the table's own file or in a joined list."""
    origin = origin_of(problem)
    sections = [each for each in origin.account.sections if each.table == table] if origin else []
    return [section.ask_unit(column) for section in sections if (column := section.column_of(field))]


def _odd_lives(problem: Problem, table: str, field: str, lives: dict[int, float], shortest: float) -> Iterator[Note]:
    """`lives` has the mean time between failures, or between demands, by the index of the row."""
    rows = getattr(problem, table)
    if field == "demand_rate":  # a whole fleet may well use a part daily
        shortest = 0.0 if _has_stated_unit(problem, table, field) else _SHORTEST_DEMAND_GAP
    if short := [at for at, life in lives.items() if life < shortest]:
        typical = statistics.median(lives[at] for at in short)
        usual = MONTH if field == "demand_rate" else _USUAL_LIFE
        choices = _RATE_UNITS if field.endswith("rate") else _TIME_UNITS
        likely = min(choices, key=lambda unit: max(typical * choices[unit] / usual, usual / (typical * choices[unit])))
        yield Note(
            "fails_too_often",
            field=field,
            names=[rows[at].label for at in short],
            hours=typical,
            unit=likely,
            asks=_ask_unit(problem, table, field),
        )
    if long := [at for at, life in lives.items() if life > _LONGEST_LIFE]:
        yield Note(
            "fails_too_rarely",
            field=field,
            names=[rows[at].label for at in long],
            asks=_ask_unit(problem, table, field),
        )


def _short_spans(problem: Problem) -> Iterator[Note]:
    def longest(record: Record, field: str) -> float:
        value = getattr(record, field, None)
        return max(value, default=0.0) if isinstance(value, list) else value or 0.0

    row_fields = problem.tables()[problem.main].model_fields
    for field, shortest in _SHORTEST_SPAN.items():
        records: list[Record] = [problem, *problem.rows] if field in row_fields else [problem]
        hours = max(longest(record, field) for record in records)
        if 0 < hours < shortest and not _has_stated_unit(problem, problem.main, field):
            is_in_years = hours <= _MOST_YEARS or field == "service_life"
            yield Note(
                "span_too_short",
                field=field,
                hours=hours,
                unit="years" if is_in_years else "months",
                asks=_ask_unit(problem, problem.main, field),
            )
