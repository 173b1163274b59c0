"""The specification of an allocation as a Word document."""

from dataclasses import replace

from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import tree_plots
from relnorm.reports.first_page import FirstPage
from relnorm.reports.kinds.allocation import characteristic_plots
from relnorm.reports.layout import Picture, first_page_parts
from relnorm.reports.specification.sections import Specification, is_reissue
from relnorm.reports.writers.word.pages import Pages
from relnorm.reports.writers.word.report import add_parts
from relnorm.reports.writers.word.widths import widths_of
from relnorm_formulations.allocation.analytic import System
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_optimize.outcome import Outcome, Status

_OF_THE_TESTS = ("cost_of_tests", "greatest_producer_risk")


def as_specification(document: Document, issue: Outcome) -> bytes:
    problem, say = document.problem, document.language.say
    assert isinstance(problem, AllocationProblem)
    chapters = [
        ("spec_general", _add_general),
        ("spec_structure", _add_structure),
        ("spec_requirements", _add_requirements),
        *([("spec_verification", _add_verification)] if problem.has_tests and problem.subsystems else []),
        *([("spec_changes", _add_changes)] if is_reissue(problem) else []),
        *([("confirmation", _add_confirmation)] if "confirmation" in document.answer.tables else []),
        ("spec_assumptions", _add_assumptions),
        ("spec_basis", _add_basis),
    ]
    specification = Specification(document, problem, issue, 1 + [key for key, _ in chapters].index("spec_requirements"))
    pages = Pages(": ".join(filter(None, [say("spec_title"), problem.title])), document)
    pages.text(say("spec_title"), "Title")
    pages.text(problem.title or "", "Subtitle")
    page = FirstPage(document)
    page.figures = [each for each in page.figures if not each.key.startswith("printed_")]  # the status has it
    question, answer, *others = first_page_parts(page, [])
    add_parts(pages, document, [question, answer])
    _add_status(pages, specification)
    add_parts(pages, document, others)
    for number, (key, add) in enumerate(chapters, 1):
        title = document.language.name(key) if key == "confirmation" else say(key)
        pages.heading(f"{number} {title}", starts_page=number == 1)
        add(pages, specification)
    pages.signatures(["prepared_by", "reviewed_by", "approved_by"])
    return pages.close()


def _add_status(pages: Pages, specification: Specification) -> None:
    document, issue, language = specification.document, specification.issue, specification.language
    pages.text(language.say(f"spec_{document.answer.status}"), is_bold=document.answer.status == Status.NOT_MET)
    if issue.summary["falls_short"]:
        pages.text(language.say("spec_falls_short"), "Alarm")
    what, value, form = issue.measure, issue.achieved, "time_down" if issue.measure == "mtbf" else "achieved"
    if what == "probability" and specification.problem.given("failure_max", "fault_tree", "gates"):
        what, value, form = "failure_probability", issue.failure_probability, "small"
    if specification.problem.subsystems:
        shown = f"{language.show(value, form)} {language.unit(what)}".strip()
        pages.text(language.say("spec_by_printed", what=what, value=shown))
        if what == "mtbf" and not System(specification.problem).structure.is_series:
            pages.text(language.say("spec_mission_mtbf", time=specification.problem.mission_time))


def _add_general(pages: Pages, specification: Specification) -> None:
    document, problem, say = specification.document, specification.problem, specification.language.say
    pages.text(say("spec_normative"))
    pages.text(say("spec_rounding"))
    if len(problem.groups) > 1:
        pages.text(say("spec_groups"))
    pages.text(say("spec_tests" if specification.has_tests else "spec_no_tests"))
    if problem.allowed_delay:
        pages.text(say("spec_delay", delay=problem.allowed_delay))
    if problem.tree:
        pages.text(say("spec_events", names=[problem.top_gate]))
    if problem.paths:
        pages.text(say("spec_paths"), stays_with_next=True)
        pages.bullets(", ".join(path) for path in problem.paths)
    if problem.phases:
        pages.text(say("spec_phases"), stays_with_next=True)
        pages.table(next(replace(sheet, title="") for sheet in document.inputs(problem) if sheet.key == "phases"))


def _add_changes(pages: Pages, specification: Specification) -> None:
    say, changes = specification.language.say, specification.changes
    pages.text(say("spec_changes_scope"), stays_with_next=True)
    pages.bullets(specification.added_and_removed)
    if changes:
        pages.table(changes)
    else:
        pages.text(say("spec_no_changes"))


def _add_structure(pages: Pages, specification: Specification) -> None:
    document = specification.document
    if contents := specification.contents:
        pages.table(contents)
        pages.gap()
    add_parts(pages, document, map(Picture, tree_plots(document.answer)))


def _add_requirements(pages: Pages, specification: Specification) -> None:
    sections = specification.sections
    widths = widths_of([table for section in sections for table in section.tables], specification.document)
    for section in sections:
        pages.heading(f"{section.number} {section.heading}", level=2 + section.depth)
        pages.text(section.description, stays_with_next=True)
        pages.text(section.change or "", "Change", stays_with_next=True)
        for table in section.tables:
            pages.table(table, widths)


def _add_verification(pages: Pages, specification: Specification) -> None:
    document, say = specification.document, specification.language.say
    pages.text(say("spec_producer_risk"))
    pages.pairs(document.pairs([each for each in document.facts if each.key in _OF_THE_TESTS]))
    if matrix := specification.verification:
        pages.table(matrix)
        pages.gap()
    plots = characteristic_plots(specification.problem, document.outcome)
    add_parts(pages, document, [Picture(plot) for plot in plots])
    add_parts(pages, document, [sheet for sheet in document.extras if sheet.key == "operating_characteristic"])


def _add_confirmation(pages: Pages, specification: Specification) -> None:
    document = specification.document
    add_parts(pages, document, [replace(sheet, title="") for sheet in document.extras if sheet.key == "confirmation"])


def _add_assumptions(pages: Pages, specification: Specification) -> None:
    document = specification.document
    later_warnings = document.warnings if FirstPage(document).warnings != document.warnings else []
    pages.bullets([*later_warnings, *document.assumptions, *(text for text, _ in document.methods)])
    if events := specification.assumed_events:
        pages.text(specification.language.say("spec_assumed_events"), stays_with_next=True)
        pages.table(events)


def _add_basis(pages: Pages, specification: Specification) -> None:
    document = specification.document
    limits = [column for column in document.settings(document.problem) if column.key.startswith("limits.")]
    facts = [column for column in document.facts if not column.key.startswith(("printed_", *_OF_THE_TESTS))]
    pages.text(specification.language.say("checked_again"), stays_with_next=True)
    pages.pairs(document.pairs([*limits, *facts, *document.proof, *document.provenance]))
