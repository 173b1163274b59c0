"""The reference of the manual, from the schema."""

from pydantic.fields import FieldInfo

from relnorm.problems import problem_class
from relnorm.reading.notation.spellings import is_list
from relnorm.reading.sources import BASELINE, CASE_KEYS, FILE_KEYS, HISTORY_KEYS, LOG_KEYS, PERIOD_KEYS
from relnorm.text import Language, format_of
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rows import Record

_TYPES = {"fraction": "probability or share", "count": "whole number", "limit": "table of numbers"}
_HEAD = "| key | value | default | meaning | in Ukrainian |\n|---|---|---|---|---|"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, [], {}):
        return ""
    return (
        f"{field.default:g}"
        if isinstance(field.default, float)
        else str(field.default).replace("True", "true").replace("False", "false")
    )


def _line(record: type[Record], key: str) -> str:
    field, quantity = record.model_fields[key], record.scale_of(key)
    if choices := record.choices_of(key):
        value = ", ".join(f"`{choice}`" for choice in choices)
    elif quantity:
        value = f"{_TYPES.get(quantity.dimension, quantity.dimension)}, {quantity.range}"
    else:
        value = {"flag": "true or false", "date": "date"}.get(format_of(key), "text")
    value = f"list: {value}" if is_list(record, key) else value
    return f"| `{key}` | {value} | {_default(field)} | {field.description} | {Language('uk').name(key)} |"


def _keys(meanings: dict[str, str]) -> str:
    return "| key | meaning |\n|---|---|\n" + "\n".join(f"| `{key}` | {text} |" for key, text in meanings.items())


def reference() -> str:
    common = list(Problem.model_fields)
    parts = [
        "# Reference",
        "Made from the schema by `python -m generate`. [Case files](cases.md) has the units.",
    ]
    parts += ["## Any case", "\n".join([_HEAD, *(_line(Problem, key) for key in common)])]
    parts += ["These keys say how files are read. All but `exchange` may also stand beside one file.", _keys(CASE_KEYS)]
    parts += ["## A table's file", "[Records](records.md) has examples.", _keys(FILE_KEYS)]
    parts += ["A kit's `history` takes `file`, `sheet`, `header_rows`, `where` and these:", _keys(HISTORY_KEYS)]
    parts += ["These stand beside the file that has the periods, of the history or of the parts:", _keys(PERIOD_KEYS)]
    parts += ["An inspection's `log` takes the same four and these:", _keys(LOG_KEYS)]
    for name in Kind:
        problem = problem_class(name)
        purpose = (problem.__doc__ or "").partition("\n")[0]
        settings = [key for key in problem.model_fields if key not in (*common, *problem.tables())]
        limited = ", ".join(f"`{key}`" for key in getattr(problem, "resources", ()))
        parts += [f"## {name.capitalize()}", f"{purpose} Limits: {limited}." if limited else purpose]
        parts.append("\n".join([_HEAD, *(_line(problem, key) for key in settings if key != "limits" or limited)]))
        if problem.takes_baseline():
            parts[-1] += f"\n| `baseline` | text |  | {BASELINE} | {Language('uk').name('baseline')} |"
        for table, row in problem.tables().items():
            parts += [f"### {name.capitalize()}: `{table}`", problem.model_fields[table].description or ""]
            parts.append(
                "\n".join([_HEAD, *(_line(row, key) for key in dict.fromkeys([*row.identity, *row.model_fields]))])
            )
    return "\n\n".join(parts) + "\n"
