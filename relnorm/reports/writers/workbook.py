"""Workbooks: a result, which is also a whole case that `evaluate` can read, and the template of a case."""

import re
from dataclasses import replace

from xlsxwriter.worksheet import Worksheet

from relnorm.reading.earlier_results import RESULT_PREFIX
from relnorm.reports.document import Document
from relnorm.reports.sheets import Column, Role, Sheet
from relnorm.reports.tree_sheets import outline_of
from relnorm.reports.writers.book import CELL_LENGTH_MAX, ROWS_MAX, Book
from relnorm.reports.writers.editable import editable_sheet
from relnorm.reports.writers.order_sheets import write_orders, write_reasons
from relnorm.reports.writers.year_planner import write_year_planner
from relnorm.reports.year_planner import year_planner_of
from relnorm.text import Language, format_of
from relnorm_formulations.errors import refuse
from relnorm_formulations.reliability.fault_tree import FaultTree
from relnorm_formulations.reliability.named_risks import NAMED_RISKS
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict
from relnorm_formulations.schema.trees import TreeProblem

_TITLE_SIZE = 14
_SUMMARY_WIDTHS = (44, 70)
_FIRST_FIGURE_ROW = 3
"""On the summary, under the title, the headline and a blank row."""
_TOTALLED = {"quantity", "cost", "mass", "volume"}


def _rounds_up(problem: Problem) -> bool | None:
    """A target needs a reliability shown no lower than it is, and a budget no higher. Both together leave no room."""
    if not isinstance(problem, GoalProblem) or problem.budget is None:
        return True
    return None if problem.given("analogue_probability", *(risk.target for risk in NAMED_RISKS.values())) else False


def as_workbook(document: Document) -> bytes:
    answer, problem = document.answer, document.answer.designed_settings
    book = Book(document.language, _rounds_up(document.problem))
    _write_main_table(book, document)
    _write_summary(book, document)
    if year_planner := year_planner_of(problem, answer.outcome):
        _lock(write_year_planner(book, year_planner))
    trees = [outline_of(answer.gates[:ROWS_MAX], document.language, is_whole=True)] if answer.gates else document.trees
    for sheet in (*trees, *document.grids):
        page = book.table(sheet)
        if sheet.footnote:
            book.text(page, len(sheet) + 2, 0, sheet.footnote)
        _lock(page)
    for page in write_orders(book, document):
        _lock(page)
    if reasons := [
        document.shown(sheet, in_cells=True) for sheet in document.extras if sheet.key in document.kind.reasons
    ]:
        _lock(write_reasons(book, document, reasons))
    for sheet in [document.indented(each) for each in document.extras if each.key not in document.kind.reasons]:
        decisions = problem.tables()[sheet.key].model_fields if sheet.key in problem.design_tables else ()
        columns = [replace(each, role=Role.DECISION) if each.key in decisions else each for each in sheet.columns]
        page = book.table(document.shown(replace(sheet, columns=columns), in_cells=True))
        if not decisions:
            _lock(page)
    # A design's main table has its inputs beside its results.
    for sheet in document.inputs(problem, with_main=not answer.is_design):
        if sheet.key not in answer.tables:
            book.table(document.shown(sheet, in_cells=True))
    settings = document.settings(problem)
    if isinstance(problem, TreeProblem) and problem.fault_tree:
        title = _write_tree(book, problem.fault_tree)
        settings = [replace(each, values=[title]) if each.key == "fault_tree" else each for each in settings]
    book.settings(settings, problem, document.units.settings(settings))
    for sheet in document.reading:
        _lock(book.table(document.shortened(sheet, ROWS_MAX)))
    return book.close()


def _write_tree(book: Book, tree: FaultTree) -> str:
    """The XML, a line to a row, so that the workbook needs no other file. Returns the title of its sheet."""
    lines: list[str] = []
    for line in tree.text.strip().splitlines():
        lines += [line] if len(line) <= CELL_LENGTH_MAX else re.split(r"(?<=>)\s*(?=<)", line)
    if len(lines) > ROWS_MAX:
        raise refuse("", "the fault tree has more lines than a sheet can hold: write JSON instead")
    page = book.page(book.language.name("fault_tree"))
    for row, line in enumerate(lines):
        book.text(page, row, 0, line)
    return page.name


def _lock(page: Worksheet) -> None:
    """Nothing on this sheet is read again, so the spreadsheet itself turns an edit away. There is no password."""
    page.protect(options={"format_cells": True, "format_columns": True, "format_rows": True, "autofilter": True})


def _write_main_table(book: Book, document: Document) -> None:
    main = document.shown(editable_sheet(document), in_cells=True)
    if not main.columns:  # a fault tree may be evaluated with no rows
        return
    if not document.answer.is_design:
        book.table(main)
        return
    keys = [column.key for column in main.columns]
    totalled = document.answer.columns.keys() & _TOTALLED
    totals = [RESULT_PREFIX + key if RESULT_PREFIX + key in keys else key for key in totalled]
    book.sealed_table(document.indented(main), totals)


def _write_summary(book: Book, document: Document) -> None:
    answer, say = document.answer, document.language.say
    page = book.page(say("heading_result" if answer.is_design else "heading_proof"))
    _lock(page)
    label_width, value_width = _SUMMARY_WIDTHS
    page.set_column(0, 0, label_width)
    page.set_column(1, 1, value_width, book.style(align="left"))
    book.text(page, 0, 0, document.title, book.style(bold=True, font_size=_TITLE_SIZE))
    page.write_string(1, 0, document.headline, book.style(bold=True))
    main_figures = {"status": answer.status.value, "cost": answer.cost, "achieved": answer.achieved}
    figures = [Column(key, document.label(key), document.form(key), [value]) for key, value in main_figures.items()]
    figures += [*document.facts, *document.proof, *document.provenance]
    figures = document.in_own_units(figures, in_cells=True)
    figures += [Column("", say("warning"), "text", [text]) for text in document.warnings]
    figures += [Column("", say("assumed"), "text", [text]) for text in document.assumptions]
    for row, column in enumerate(figures, _FIRST_FIGURE_ROW):
        page.write_string(row, 0, column.label)
        book.cell(page, row, 1, column.values[0], column.form, book.number_style(column, align="left"))


def template(problem: Problem, language: Language) -> bytes:
    """A starter case with every setting, table and column that its kind has, and a note on each."""
    book, given, tables = Book(language), as_dict(problem), problem.tables()
    keys = [key for key in type(problem).model_fields if key not in (*tables, "limits", "format")]
    keys.sort(key=lambda key: key not in given)
    values = {"kind": problem.kind} | {key: given.get(key) for key in keys}
    if isinstance(problem, GoalProblem):
        values |= {f"limits.{key}": problem.limits.get(key) for key in problem.resources}
    labels = {key: ": ".join(map(language.name, key.split("."))) for key in values} | {"kind": language.say("template")}
    book.settings([Column(key, labels[key], "text", [value]) for key, value in values.items()], problem)
    for name, row in tables.items():
        rows = [as_dict(each) for each in getattr(problem, name)]
        fields = list(dict.fromkeys([*row.identity, *row.model_fields]))
        fields.sort(key=lambda field: not any(field in each for each in rows))
        forms = {field: form if (form := format_of(field)) in ("text", "word") else "exact" for field in fields}
        columns = [Column(f, language.label(f), forms[f], [each.get(f) for each in rows], Role.INPUT) for f in fields]
        page = book.table(Sheet(name, language.name(name), columns))
        for at, field in enumerate(fields):
            page.write_comment(0, at, f"{field}: {row.model_fields[field].description}", {"x_scale": 2})
    return book.close()
