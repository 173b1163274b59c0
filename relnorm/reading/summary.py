"""The account of a reading as plain values, in a language: what JSON holds under `reading`."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

from relnorm.reading.account import Account, Column, Derivation, Section, Use, rows_by_grid
from relnorm.reading.files.grid import Grid
from relnorm.text import Language
from relnorm_formulations.arrays import grouped


def summary_of(account: Account, language: Language) -> dict[str, list[dict[str, Any]]]:
    by_row = grouped(account.derivations, lambda each: (each.table, each.name))
    name_of = functools.cache(lambda grid: str(grid.name))
    return {
        "tables": [_section(section, language) for section in account.sections],
        "skipped_sheets": [
            {"file": grid.path.name, "sheet": grid.sheet, "reason": language.say(f"reason_{reason}"), "cells": cells}
            for grid, reason, cells in account.skipped_sheets
        ],
        "derived": [_derivation(each, language, name_of) for own in by_row.values() for each in own],
    }


def _section(section: Section, language: Language) -> dict[str, Any]:
    grid, cells = section.grid, section.skipped_cells
    shown = [column for column in section.columns if column.cells or column.texts]
    # The columns of a history that follow one another are one entry.
    runs = itertools.groupby(shown, key=lambda column: column.use if column.period else column)
    return {
        "table": section.table,
        "file": grid.path.name,
        "sheet": grid.sheet,
        "header": str(grid.rows_named(section.header)) if section.header else None,
        "rows": len(section.rows),
        "columns": [_columns(list(run), section, language) for _, run in runs],
        "skipped": [
            {"lines": str(grid.rows_named(rows)), "reason": language.say(f"reason_{why}"), "cells": cells[why]}
            for why, rows in section.skipped.items()
        ],
        "cells": {use.value: count for use, count in section.cells.items()},
    }


def _columns(run: list[Column], section: Section, language: Language) -> dict[str, Any]:
    first, ends = run[0], list(dict.fromkeys([run[0], run[-1]]))
    unit = first.unit.text if first.use == Use.USED else ""
    if first.period:
        unit = language.say(f"per_{first.period.unit}")
    elif first.use == Use.USED and first.field and not first.gives_unit:
        unit = unit or language.unit(first.field)
    return {
        "column": "–".join(section.grid.column_name(column.index) for column in ends),
        "header": " … ".join(column.title for column in ends),
        "use": first.use.value,
        "field": first.field,
        "gives_unit": first.gives_unit,
        "unit": unit or None,
        "reason": language.say(f"reason_{first.reason}") if first.reason else None,
        "cells": sum(column.cells for column in run),
    }


def _derivation(derivation: Derivation, language: Language, name_of: Callable[[Grid], str]) -> dict[str, Any]:
    table, name, fields, how, lines, values = derivation
    return {
        "table": table,
        "name": name,
        "fields": list(fields),
        "how": language.say(f"derived_{how}", **(values or {})),
        "source": "; ".join(f"{name_of(grid)}, {grid.rows_named(rows)}" for grid, rows in rows_by_grid(lines).items()),
    }
