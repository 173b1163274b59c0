"""Finds the fault tree that a case names: in files, on a sheet of the case's workbook, or in the setting itself."""

import os
import re
from pathlib import Path
from typing import Any

from relnorm.reading.account import Account, Column, Section
from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.words import normal
from relnorm.reading.open_psa import parse_tree, read_tree
from relnorm.reading.sheets import fields_on
from relnorm.reading.sources import path_in
from relnorm.records.origin import Origin
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.reliability.fault_tree import FaultTree
from relnorm_formulations.schema.tree_tables import BasicEvent, GateRow, Upgrade
from relnorm_formulations.schema.trees import NO_FILE


def tree_named(given: object, origin: Origin, sheets: list[Grid]) -> FaultTree:
    """`given` is a file, several files, a sheet's name or the XML itself."""
    files: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not files or not all(isinstance(each, str | os.PathLike) for each in files):
        raise refuse("fault_tree", NO_FILE)
    text, *others = texts = [os.fsdecode(each) for each in files]
    folder = (origin.path or Path()).parent
    if text.lstrip().startswith("<") and not others:
        tree = parse_tree(text, f"{origin.path}, fault_tree" if origin.path else Message("the fault tree"))
    elif not others and (sheet := next((grid for grid in sheets if normal(grid.sheet) == normal(text)), None)):
        sheets.remove(sheet)
        tree = _on_sheet(sheet, origin.account)
    else:
        names = [name for each in texts for name in re.split(r"(?i)(?<=\.xml)\s*;\s*", each)]  # as a cell lists them
        paths = list(dict.fromkeys(path_in(folder, name) for name in names))
        origin.files += [path.absolute() for path in paths]
        tree = read_tree(*paths)
    for note in tree.assumptions:
        origin.account.assume(note.code, **note.values)
    for note in tree.warnings:
        origin.account.warn(note.code, **note.values)
    return tree


def _on_sheet(grid: Grid, account: Account) -> FaultTree:
    """The XML is in the first column, a line to a row, as a result's workbook holds it."""
    rows = list(range(len(grid.rows)))
    columns = [Column(at, []) for at in range(max(map(len, grid.rows), default=0))]
    for column in columns[:1]:
        column.take("fault_tree")
    account.sections.append(Section(grid, "fault_tree", [], columns, rows))
    return parse_tree("\n".join(text_of(grid.cell(row, 0)) for row in rows), grid.place.message)


def table_of_a_tree(grid: Grid, has_gates: bool = False) -> str | None:
    """Which table of a fault tree a sheet is, by its headers. Events and upgrades are sought only beside gates."""
    if {"name", "type", "inputs"} <= fields_on(grid, Headers(GateRow, {})):
        return "gates"
    if not has_gates:
        return None
    figures = {"failure_rate", "mtbf", "probability", "test_interval", "mean_repair_time"}
    of_upgrades, of_events = (fields_on(grid, Headers(record, {})) for record in (Upgrade, BasicEvent))
    if {"basic_event", "cost"} <= of_upgrades and figures & of_upgrades and "model" not in of_events:
        return "upgrades"
    is_priced = "cost" in of_upgrades and not {"model", "test_interval", "probability"} & of_events
    return "basic_events" if "name" in of_events and figures & of_events and not is_priced else None
