"""The parts of a report, in their order. The HTML, Word and Markdown writers only set them.

The first page stands alone. The body has what a reviewer needs to sign, and the appendix what one may look up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from relnorm.reports.decision import Decision
from relnorm.reports.document import Document
from relnorm.reports.first_page import FirstPage
from relnorm.reports.orders import with_descriptions
from relnorm.reports.plots import FaultTreeSheet, Lines, Plot
from relnorm.reports.sheets import Sheet
from relnorm_formulations.schema.problem import Kind
from relnorm_optimize.outcome import Status

_ROWS_IN_THE_BODY, _ROWS_OF_A_SUMMARY = 60, 20
"""A longer table goes to the appendix. Of the main table, the body then has the rows with the most risk."""
_WIDTH_OF_THE_BODY = 100
"""In characters. The columns that do not fit are in the appendix."""
_WIDTH_OF_THE_LEAD = 125
"""The table on the first page may wrap its cells."""
_ROWS_IN_THE_APPENDIX, _ORDER_LINES_MAX, _ROWS_OF_A_SAMPLE = 100, 100, 10
"""Anything longer is for the workbook, and a report has only its first rows."""
_CELLS_IN_THE_APPENDIX = 1_500
_PLOTS_IN_THE_BODY = 3
_TO_ACT_ON = (
    "task_list",
    "to_order",
    "to_cancel",
    "to_dispose_of",
    "stock_by_place",
    "transfers",
    "cut_sets",
    "events",
)
ON_THE_FIRST_PAGE = ("goals", "review", "site_results")
"""Tables that stand there alone."""
_FOR_THE_WORKBOOK = ("calendar", "sources", "lives", "readings")
"""Lists that nobody reads through. A report has only their first rows."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    starts_page: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    role: str = "plain"
    """Or "question", "answer", "formula" or "total"."""


@dataclass(frozen=True)
class Bullets:
    texts: list[str]
    are_warnings: bool = False


@dataclass(frozen=True)
class Figures:
    pairs: list[tuple[str, str]]


@dataclass(frozen=True)
class Picture:
    plot: Plot
    is_small: bool = False


@dataclass(frozen=True)
class Signatures:
    roles: tuple[str, ...] = ("prepared_by", "reviewed_by")


Part = Heading | Text | Bullets | Figures | Sheet | Picture | Signatures


def report_parts(document: Document, plots: Sequence[Plot]) -> list[Part]:
    """Everything after the title."""
    page = FirstPage(document)
    leading = 1 if document.answer.command.is_study else 0
    sheets = [plot for plot in plots if isinstance(plot, FaultTreeSheet)]
    others: list[Plot] = [plot for plot in plots[leading:] if not isinstance(plot, FaultTreeSheet)]
    # A plot for each of several types, such as a fitted law, is for looking up.
    in_body = [plot for plot in others if not (isinstance(plot, Lines) and plot.subject)][:_PLOTS_IN_THE_BODY]
    tree: list[Part] = [Heading(document.language.say("plot_fault_tree"), starts_page=True), *map(Picture, sheets)]
    parts: list[Part] = [
        *first_page_parts(page, plots[:leading]),
        *_decisions(document, in_body),
        *(tree if sheets else []),
        *_basis(document, page),
        *_appendix(document, [plot for plot in others if not any(plot is own for own in in_body)]),
        *_orders(document),
    ]
    if sheets:  # they take the place of the outline
        parts = [part for part in parts if not (isinstance(part, Sheet) and part.key == "tree_gates")]
    return _without_blanks(parts)


def first_page_parts(page: FirstPage, plots: Sequence[Plot]) -> list[Part]:
    """A design leads with its decision, and a study with its picture."""
    document, say = page.document, page.say
    parts: list[Part] = [Text(page.question, "question"), Text(document.headline, "answer")]
    if document.answer.is_design:
        parts += _decision(Decision(document))
    parts += [Figures(document.pairs(page.figures)), *(Picture(plot, is_small=True) for plot in plots)]
    if firmness := [*page.firmness, *page.drivers, *page.trust]:
        parts += [Heading(say("heading_firmness"), level=2), Bullets(firmness)]
    parts.append(Bullets(page.warnings, are_warnings=True))
    if page.assumed:
        parts += [Heading(say("heading_assumed"), level=2), Bullets(page.assumed)]
    return _without_blanks(parts)


def _decision(decision: Decision) -> Iterator[Part]:
    document = decision.document
    yield Bullets(decision.relaxations)
    if document.problem.kind == Kind.ALLOCATION and document.verdict == Status.INFEASIBLE:
        yield Text(decision.say("no_specification"))
    yield Text(decision.against_today, "total")
    if review := decision.review:
        yield review
    yield Text(decision.now, "total")
    if lead := decision.lead(_WIDTH_OF_THE_LEAD):
        yield lead
    yield from (Text(sentence, "total") for sentence in [*decision.dropped, decision.least_life])
    if cut_sets := decision.cut_sets:
        yield cut_sets
    if goals := decision.goals:
        yield goals


def _without_blanks(parts: list[Part]) -> list[Part]:
    return [
        part
        for part in parts
        if part not in (Text(""), Text("", "formula"), Text("", "total"), Bullets([]), Bullets([], True), Figures([]))
    ]


def tables_of(document: Document) -> list[Sheet]:
    return [document.shown_main, *(sheet for sheet in document.shown_extras if sheet.key not in ON_THE_FIRST_PAGE)]


def _in_body(document: Document, sheet: Sheet) -> Sheet | None:
    """A study's main table is its answer, and stands there with all its columns. A list of tasks says a plan best."""
    is_main = sheet is document.shown_main
    if is_main and not document.answer.is_design:
        return document.shortened(sheet, _ROWS_IN_THE_BODY)
    if is_main and "task_list" in document.answer.tables:
        return None
    sheet = replace(sheet, columns=[column for column in sheet.columns if column.key != "plan_number"])
    is_long = len(sheet := document.merged(sheet)) > _ROWS_IN_THE_BODY
    if sheet.key in (*_FOR_THE_WORKBOOK, "changes_to_make") or (
        is_long and not is_main and sheet.key not in (*document.kind.reasons, *_TO_ACT_ON)
    ):
        return None
    short = document.shortened(sheet, _ROWS_OF_A_SUMMARY if is_long else _ROWS_IN_THE_BODY)
    return document.first_columns(with_descriptions(short, document.answer, document.language), _WIDTH_OF_THE_BODY)


def _decisions(document: Document, plots: list[Plot]) -> Iterator[Part]:
    short = [own for sheet in tables_of(document) if (own := _in_body(document, sheet))]
    yield Heading(document.language.say("heading_decisions"), starts_page=True)
    yield from (sheet for sheet in short if sheet.key not in document.kind.reasons)
    yield from map(Picture, plots)
    if reasons := [sheet for sheet in short if sheet.key in document.kind.reasons]:
        yield Heading(document.language.name("order_reasons"), starts_page=True)
        yield from reasons


def _basis(document: Document, page: FirstPage) -> Iterator[Part]:
    say = document.language.say
    if page.warnings != document.warnings:
        yield Heading(say("heading_warnings"))
        yield Bullets(document.warnings, are_warnings=True)
    yield Heading(say("heading_method"))
    if not set(document.assumptions) <= set(page.assumed):
        yield Bullets(document.assumptions)
    for text, formula in document.methods:
        yield from (Text(text), Text(formula, "formula"))
    yield Heading(say("heading_proof"))
    yield Text(say("checked_again"))
    yield Figures(document.pairs([*document.proof, *page.later_figures, *document.provenance]))
    yield Signatures()


def _appendix(document: Document, plots: list[Plot]) -> Iterator[Part]:
    """What the body left out of its tables, and the inputs. Of a long table it has little or nothing."""

    def shortened(sheet: Sheet) -> Sheet:
        most = _ROWS_OF_A_SUMMARY if sheet.key in _FOR_THE_WORKBOOK else _ROWS_IN_THE_APPENDIX
        sheet = document.merged(sheet)
        is_long = len(sheet) > most or len(sheet) * len(sheet.columns) > _CELLS_IN_THE_APPENDIX
        return document.shortened(sheet, _ROWS_OF_A_SAMPLE if is_long else most)

    say = document.language.say
    yield Heading(say("heading_appendix"), starts_page=True)
    for sheet in tables_of(document):
        in_body, whole = _in_body(document, sheet), shortened(sheet)
        if not in_body or len(in_body) < len(whole):
            yield whole
        elif len(in_body) == len(whole) and (rest := whole.without({column.key for column in in_body.columns})):
            yield rest
    yield from map(Picture, plots)
    yield Heading(say("heading_inputs"))
    yield Figures(document.pairs(document.shown_settings))
    yield from map(shortened, document.shown_inputs)
    if document.reading:
        yield Heading(say("heading_reading"))
        yield Text(document.cells_read)
        yield from map(shortened, document.reading_by_file)


def _orders(document: Document) -> Iterator[Part]:
    """Each has a page to itself, and all its lines, as it is to be sent. Long ones are left to the workbook."""
    if sum(len(order.sheet) for order in document.orders) > _ORDER_LINES_MAX:
        yield Text(document.language.say("orders_in_the_workbook"))
        return
    for order in document.orders:
        yield Heading(order.sheet.title, starts_page=True)
        yield Text(document.title)
        yield replace(order.sheet, title="", footnote="")
        yield Text(order.sheet.footnote, "total")
