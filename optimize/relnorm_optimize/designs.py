"""Moves a design between an outcome and the rows of a problem."""

from itertools import compress
from typing import Any, TypeVar

from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict, given_columns
from relnorm_optimize.outcome import Columns, Outcome, plain, scalar

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def with_design(problem: AnyProblem, columns: dict[str, list[Any]], settings: dict[str, Any]) -> AnyProblem:
    """The problem with other decisions in its rows. `columns` has a value, or None, for every row."""
    rows = [as_dict(row) for row in problem.rows]
    for field in problem.decisions:
        if field not in columns:
            continue
        for row, value, is_open in zip(rows, columns[field], problem.open_rows(field, columns), strict=True):
            if is_open:
                row[field] = value
    return problem.replace(**{problem.main: rows}, **settings)


def decided(problem: AnyProblem, outcome: Outcome) -> AnyProblem:
    """The problem with an outcome's design in it, ready to be evaluated."""
    columns = _decisions(problem, outcome)
    if settings := decided_settings(problem, outcome):
        return with_design(problem, columns, settings)
    rows, chosen = [], [(field, values, problem.open_rows(field, columns)) for field, values in columns.items()]
    for at, row in enumerate(problem.rows):
        rows.append(row.with_own_values({field: values[at] for field, values, is_open in chosen if is_open[at]}))
    return problem.with_own_values({problem.main: rows})


def decided_settings(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    """What a design has beside its rows: settings, and further tables."""
    settings = {key: scalar(outcome.summary[key]) for key in problem.open_settings() if key in outcome.summary}
    for name in problem.design_tables:
        if table := outcome.tables.get(name):
            fields = [field for field in table if field in problem.tables()[name].model_fields]
            lines = zip(*(table[field] for field in fields), strict=True)
            settings[name] = [dict(zip(fields, line, strict=True)) for line in lines]
    return settings


def decided_columns(problem: Problem, outcome: Outcome) -> Columns:
    """The columns that the main table of `decided` fills in. No row is copied, which on a long list takes time."""
    record, columns = problem.tables()[problem.main], _decisions(problem, outcome)
    given = given_columns(problem.rows, record)
    for field, values in columns.items():
        scale, cells = record.scale_of(field), given.setdefault(field, [None] * len(values))
        for at in compress(range(len(values)), problem.open_rows(field, columns)):
            cells[at] = scale.read(values[at]) if scale and values[at] is not None else values[at]
    return {field: given[field] for field in record.model_fields if any(v is not None for v in given.get(field, ()))}


def _decisions(problem: Problem, outcome: Outcome) -> Columns:
    return {field: plain(outcome.rows[field]) for field in problem.decisions if field in outcome.rows}
