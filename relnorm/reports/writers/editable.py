"""The table of a result that can be edited and read again. Each input stands in it once, so that no edit is lost."""

from dataclasses import replace

from relnorm.reading.earlier_results import RESULT_PREFIX, UNREAD_PREFIX, is_result_label
from relnorm.reading.notation.cells import is_number
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import is_period
from relnorm.reading.notation.spellings import Sureness
from relnorm.reports.document import Document
from relnorm.reports.sheets import Column, Role, Sheet
from relnorm_optimize.designs import decided_columns

_CELLS_SAMPLED = 20
"""So many of a carried column's first cells tell whether it has numbers."""


def editable_sheet(document: Document) -> Sheet:
    """The results, then the inputs, then the columns that were only carried.

    A result that is the same as an input is that input. One that only shares an input's name is marked as a result.
    """
    if not document.answer.is_design or not document.problem.rows:
        return document.main
    problem, say = document.problem, document.language.say
    record = problem.tables()[problem.main]
    inputs = {column.key: column for column in document.given(decided_columns(problem, document.outcome), record)}
    for key in inputs.keys() & set(problem.decisions):
        inputs[key] = replace(inputs[key], role=Role.DECISION)
    columns = []
    for column in document.main.columns:
        twin = inputs.get(key := document.kind.twins.get(column.key, column.key))
        if twin and _are_equal(twin, column, record.model_fields[key].default):
            del inputs[key]
            columns.append(replace(column, key=key, label=twin.label, role=twin.role, values=twin.values))
        elif key in record.model_fields:
            columns.append(replace(column, key=RESULT_PREFIX + column.key, label=say("result_of", label=column.label)))
            if twin and twin.role == Role.DECISION:
                columns.append(replace(inputs.pop(key), form=column.form))
        else:
            columns.append(column)
    headers = Headers(record, {})
    for column in document.carried.columns:
        if _could_mislead(column, headers, document.kind.own_columns(problem)):
            column = replace(column, key=UNREAD_PREFIX + column.key, label=say("unread_column", label=column.label))
        inputs[column.key] = column
    return replace(document.main, columns=[*columns, *inputs.values()])


def _are_equal(given: Column, found: Column, default: object) -> bool:
    pairs = zip(given.values, found.values, strict=True)
    return all(mine == theirs or (mine is None and theirs == default) for mine, theirs in pairs)


def _could_mislead(column: Column, headers: Headers, own_columns: list[str]) -> bool:
    """Whether a carried column could be taken for a figure of the answer, by a person or by the reader."""
    if column.key in own_columns:
        return False
    match = headers.match(column.key)
    if match and match.field == "name":
        return match.sureness != Sureness.USUAL
    has_numbers = any(map(is_number, column.values[:_CELLS_SAMPLED]))
    return bool(match) or has_numbers or is_result_label(column.key) or is_period(column.key)
