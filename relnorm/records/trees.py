"""Finds the fault tree that a case names: in a file, on a sheet of the case's workbook, or in the setting itself."""

import os
from pathlib import Path

from relnorm.reading.account import Account, Column, Section
from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import normal
from relnorm.reading.open_psa import parse_tree, read_tree
from relnorm.reading.sources import path_in
from relnorm.records.origin import Origin
from relnorm_formulations.messages import Message
from relnorm_formulations.reliability.fault_tree import FaultTree


def tree_named(given: str | os.PathLike[str], origin: Origin, sheets: list[Grid]) -> FaultTree:
    text = os.fsdecode(given)
    if text.lstrip().startswith("<"):
        tree = parse_tree(text, f"{origin.path}, fault_tree" if origin.path else Message("the fault tree"))
    elif sheet := next((grid for grid in sheets if normal(grid.sheet) == normal(text)), None):
        sheets.remove(sheet)
        tree = _on_sheet(sheet, origin.account)
    else:
        path = path_in((origin.path or Path()).parent, text)
        origin.files.append(path.absolute())
        tree = read_tree(path)
    if tree.uncertain:
        origin.account.assume("deviates_at_mean")
    return tree


def _on_sheet(grid: Grid, account: Account) -> FaultTree:
    """The XML is in the first column, a line to a row, as a result's workbook holds it."""
    rows = list(range(len(grid.rows)))
    columns = [Column(at, []) for at in range(max(map(len, grid.rows), default=0))]
    for column in columns[:1]:
        column.take("fault_tree")
    account.sections.append(Section(grid, "fault_tree", [], columns, rows))
    return parse_tree("\n".join(text_of(grid.cell(row, 0)) for row in rows), grid.place.message)
