"""The year planner as a sheet of a workbook: a row for each unit, and a column for each week."""

from xlsxwriter.worksheet import Worksheet

from relnorm.reports.plots import YearPlanner
from relnorm.reports.writers.book import Book
from relnorm.reports.year_planner import crew_label

_COLOURS = {
    "inspection": "#F2B8B5",
    "proof_test": "#B7E1CD",
    "age_replacement": "#FBD9A8",
    "block_replacement": "#FBD9A8",
    "condition_monitoring": "#E3DDF0",
    "residual_life": "#F5E9A6",
    "check": "#DDE6F0",
}
_NAME_WIDTH, _WEEK_WIDTH, _HEADER_HEIGHT = 30, 4, 76
_GRID = {"border": 1, "border_color": "#D9DDE3", "align": "center"}


def write_year_planner(book: Book, planner: YearPlanner) -> Worksheet:
    """A cell has a letter for each job, and the colour of the greatest. The crew hours and a key stand below."""
    language, weeks = book.language, len(planner.mondays)
    page = book.page(language.name("year_planner"))
    page.set_column(0, 0, _NAME_WIDTH)
    page.set_column(1, weeks, _WEEK_WIDTH)
    page.set_row(0, _HEADER_HEIGHT)
    page.freeze_panes(1, 1)
    page.repeat_rows(0)
    page.hide_gridlines(0)
    book.text(page, 0, 0, language.say("week_of"), book.style(bold=True, align="right"))
    date_format = "yyyy-mm-dd" if language.code == "en" else "dd.mm.yyyy"
    for week, monday in enumerate(planner.mondays, 1):
        page.write_datetime(0, week, monday, book.style(num_format=date_format, rotation=90, bold=True, **_GRID))
    for row, name in enumerate(planner.names, 1):
        book.text(page, row, 0, name)
    marks = {kind: language.say(f"mark_{kind}") for kind in _COLOURS}
    for (row, week), kinds in planner.jobs.items():
        style = book.style(bg_color=_COLOURS[kinds[0]], bold=kinds[0] != "check", **_GRID)
        book.text(page, row + 1, week + 1, "".join(marks[kind] for kind in kinds), style)

    below = len(planner.names) + 1
    book.text(page, below, 0, language.name("daily_load"), book.style(bold=True, top=1))
    page.write_row(below, 1, planner.load, book.style(num_format="0", top=1, align="center", shrink=True))
    for row, (crew, load) in enumerate(planner.trades.items(), below + 1):
        book.text(page, row, 0, crew_label(crew, language), book.style(indent=1))
        page.write_row(row, 1, load, book.style(num_format="0;;", align="center", shrink=True))
    for row, (kind, colour) in enumerate(_COLOURS.items(), below + len(planner.trades) + 2):
        book.text(page, row, 0, language.word(kind), book.style(align="right"))
        book.text(page, row, 1, marks[kind], book.style(bg_color=colour, **_GRID))
    return page
