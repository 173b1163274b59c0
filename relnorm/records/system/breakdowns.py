"""A product breakdown as a designer saves it, as the rows of an allocation."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from relnorm.reading.account import Account, Column, Reason, Section, places
from relnorm.reading.codes import heads_codes
from relnorm.reading.files.grid import Cell, Grid, count_filled
from relnorm.reading.notation.arrangements import Arrangement, arrangement_in, is_bought
from relnorm.reading.notation.cells import BLANKS, is_figure, is_number, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.spellings import Export, Sureness
from relnorm.reading.notation.words import is_usual_for, normal
from relnorm.reading.sheets import columns_on
from relnorm.reading.table import Table, is_given
from relnorm.records.system.outlines import Outline, by_codes, by_levels, unique_names, with_lost_zeros
from relnorm_formulations.allocation.tables import RATINGS, WEAR, Subsystem
from relnorm_formulations.errors import CaseError, InputError, missing
from relnorm_formulations.messages import Message, message_of
from relnorm_formulations.schema.fields import Name, described
from relnorm_formulations.schema.name_lists import split, unquoted
from relnorm_formulations.schema.rows import RowErrors


class BreakdownLine(Subsystem):
    wbs: Name | None = described("Its code in the breakdown, such as 2.1, which begins with that of its group.", None)
    tree_level: Name | None = described("Its depth in the breakdown, such as 2 or ..2.", None)
    redundancy: Name | None = described('In words, such as "2 of 3" or "1 of 2 cold standby, switch 0.98".', None)
    make_or_buy: Name | None = described("A bought item is fixed.", None)


BREAKDOWN_FIELDS = [field for field in BreakdownLine.model_fields if field not in Subsystem.model_fields]
_PRESENT = ("mtbf", "failure_rate", "weibull_scale", "reliability", "reliability_min")
_OF_AN_ITEM = (*_PRESENT, "ratio", "modules", *RATINGS)
_ROLLED_UP = ("mtbf", "failure_rate", "mean_repair_time", "cost", "mass", "volume")
_MAY_HAVE_WORDS = ("redundancy", "k", "count", "structure", "standby")
_SOURCES = dict.fromkeys(("k", "count", "standby", "switch_probability", "common_cause"), "redundancy")
_SOURCES |= {"fixed": "make_or_buy", "code": "wbs", "parent": "wbs"}
_IN_WORDS = ("redundancy", "make_or_buy")
_EDITS_SHOWN = 5
_CELLS_JUDGED = 1_000
"""A longer column is judged by about so many of its cells, from top to bottom."""
_LAST_CHOICE = 10_000


def is_breakdown(table: Table) -> bool:
    return bool(table.sections) and table.sections[0].export == Export.BREAKDOWN


def headers_of_breakdown(
    grid: Grid, mapped: Mapping[str, str], features: Sequence[str] = (), is_drafted: bool = False
) -> Headers | None:
    """A sheet is a breakdown if the case says so, or if only its codes or levels explain its rows with no figures.

    For a draft, any column that only a breakdown has is enough.
    """
    headers = Headers(BreakdownLine, mapped, features, Export.BREAKDOWN)
    columns, body = columns_on(grid, headers)
    rows = [row for row in range(body, len(grid.rows)) if count_filled(grid.rows[row]) > 1]
    read = {column.match.field: column for column in reversed(columns) if column.match}
    free = [each for each in columns if each.title and each.reason != Reason.LEFT_OUT and not each.is_mapped]

    def texts(column: Column) -> list[str]:
        return [text_of(grid.cell(row, column.index)) for row in rows]

    is_one = any(match and match.field in BREAKDOWN_FIELDS for match in headers.mapped.values())
    parents, *keys = (texts(read[field]) if field in read else [""] * len(rows) for field in ("parent", "name", "code"))
    named = {unquoted(name) for text in filter(None, parents) for name in (text, *split(text, ";"))}
    stated_groups = {row for own in keys for row, key in enumerate(own) if key in named}
    figures = [read[field].index for field in _OF_AN_ITEM if field in read]
    trees = [(read[field], field) for field in ("tree_level", "wbs") if field in read]
    trees += [(each, "tree_level") for each in free if is_usual_for("outline_level", each.title)]
    trees += [(each, "wbs") for each in free if is_usual_for("outline_code", each.title) or heads_codes(each.title)]
    for column, field in trees:
        outline = by_codes(with_lost_zeros(texts(column))) if field == "wbs" else by_levels(texts(column))
        groups = {row for row, has in zip(outline.parents, parents, strict=True) if row is not None and not has}
        groups -= stated_groups
        has_bare = any(not any(is_figure(grid.cell(rows[row], at)) for at in figures) for row in groups)
        is_sound = column is read.get(field) or has_bare or not (outline.gaps or outline.unread)
        if groups and ((figures and has_bare) or ((is_drafted or is_one) and is_sound)):
            headers.learn(column.title, field, Sureness.KEY)
            is_one, free = True, [each for each in free if each is not column]
            break
    is_named = any(each.match and is_usual_for("description", each.title) for each in columns)
    for column in (each for each in free if each.matched_field in (None, "name")):
        cells, is_a_name = [text for text in texts(column) if text not in BLANKS], column.match is not None
        if (shown := _field_by_cells(cells)) and shown not in read:
            headers.learn(column.title, shown)
            read[shown] = column
        elif is_a_name and all(map(is_number, cells)):  # "Item" heads the positions in a bill too
            headers.learn(column.title, "name", preference=_LAST_CHOICE)
        elif not is_named and is_usual_for("name_word", normal(column.title).partition(" ")[0]):
            headers.learn(column.title, "name")
            is_named = True
    return headers if is_one or (is_drafted and not read.keys().isdisjoint(_IN_WORDS)) else None


def fields_unread(sections: Sequence[Section], titles: Iterable[str]) -> dict[str, str]:
    """For a table that is not read as a breakdown: the headers that only a breakdown has, with their fields."""
    if not sections or sections[0].export:
        return {}
    headers = Headers(BreakdownLine, {}, export=Export.BREAKDOWN)
    return {title: own.field for title in titles if (own := headers.match(title)) and own.field in BREAKDOWN_FIELDS}


def _field_by_cells(texts: list[str]) -> str | None:
    if texts and all(len(text) > 1 and is_bought(text) is not None for text in texts):
        return "make_or_buy"
    texts = texts[:: len(texts) // _CELLS_JUDGED + 1]
    counted = [
        said for said in map(arrangement_in, texts) if said and not said.is_a_fraction and (said.total or said.spare)
    ]
    return "redundancy" if 2 * len(counted) > len(texts) else None


def _cell(table: Table, row: int, field: str) -> Cell:
    """As it was saved."""
    section, at = table.line_of(row, field)
    return section.grid.cell(at, column.index) if (column := section.column_of(field)) else ""


def _texts(table: Table, field: str) -> list[str]:
    return [text_of(table.value(row, field)) for row in range(len(table))]


def _date_error() -> Message:
    return Message("has been made a date by the spreadsheet: format the column as text, and type the cell again")


def _outline(table: Table, account: Account) -> Outline:
    """Levels prevail over codes. The codes stay among the aids, with any zeros that they had lost."""
    stated = _texts(table, "wbs")
    codes = table.aids["wbs"] = with_lost_zeros(stated)
    field = "tree_level" if "tree_level" in table.fields else "wbs"
    outline = by_codes(codes) if field == "wbs" else by_levels(_texts(table, field))
    input_errors, unread = [], set(outline.unread)
    for row in range(len(table) if field in table.fields else 0):
        cell = _cell(table, row, field)
        if isinstance(cell, datetime.date):
            message = _date_error()
        elif isinstance(cell, ValueError):
            message = message_of(cell)
        elif row not in unread or table.lines[row].has_one_cell or is_given(table.value(row, "parent")):
            continue
        elif not text_of(cell):
            message = missing("it says which group the row belongs to")
        elif field == "wbs":
            message = Message(
                '"{value}" is the code of an earlier row too: give each row its own. '
                "If a spreadsheet has made 1.1 of 1.10, format the column as text, and type the cell again",
                value=codes[row],
            )
        else:
            message = Message('"{value}" is not a level: write it like 2 or ..2', value=text_of(cell))
        input_errors.append(table.error_at(row, field, message))
    if input_errors:
        raise CaseError(input_errors)
    if mended := [row for row, code in enumerate(codes) if len(code) > len(stated[row])]:
        account.warn("codes_mended", place=places(table.source_lines(mended)), codes=[codes[row] for row in mended])
    if outline.gaps:
        account.warn("group_absent", place=places(table.source_lines(outline.gaps)))
    return outline


def build_tree(table: Table, account: Account) -> None:
    """Give each row its parent, its code, and a name that no other row has. A parent that is stated prevails."""
    table.require("name", Message("names"))
    if notes := [row for row, name in enumerate(_texts(table, "name")) if not name and table.lines[row].has_one_cell]:
        account.warn("remarks_skipped", place=places(lines := table.source_lines(notes)))
        for line in lines:
            line.skip(Reason.HEADING)
        table.keep(sorted(set(range(len(table))).difference(notes)))
    parents, names = _outline(table, account).parents, _texts(table, "name")
    numbers = (list(map(text_of, own)) for title, own in table.carried.items() if is_usual_for("part_number", title))
    if "code" not in table.fields and (own := table.aids["wbs"] if "wbs" in table.fields else next(numbers, None)):
        table.fields["code"] = [code or None for code in own]
    codes = [own or other for own, other in zip(table.aids["wbs"], _texts(table, "code"), strict=True)]
    row_of = {text: row for own in (_texts(table, "code"), codes, names) for row, text in enumerate(own)}
    above = [row_of.get(text) if text else own for own, text in zip(parents, _texts(table, "parent"), strict=True)]
    unique = unique_names(names, above, codes)
    renamed = [row for row, name in enumerate(unique) if name != names[row]]
    account.assume("names_made_unique", names=[unique[row] for row in renamed])
    for row in renamed:
        table.fields["name"][row] = unique[row]
    for row, parent in enumerate(parents):
        if parent is not None and not is_given(table.value(row, "parent")):
            table.column("parent")[row] = table.fields["name"][parent]
    for section in table.sections:
        section.sources = _SOURCES


def add_named_groups(table: Table, account: Account) -> None:
    """A flat list may name each item's group, perhaps only on its first line, and have no row for any group."""
    parents, known = _texts(table, "parent"), {*_texts(table, "name"), *_texts(table, "code")}
    named = list(filter(None, parents))
    if not named or not parents[0] or any(name in known or re.search("[;|]", name) for name in named):
        return
    if "" in parents and len(set(named)) < len(named):
        return  # a blank may then as well mean no group
    for row in range(1, len(table)):
        table.fields["parent"][row] = parents[row] or table.fields["parent"][row - 1]
    for name in dict.fromkeys(named):
        table.append(Table(table.name, [], [table.lines[parents.index(name)]], {"name": [name]}))
    account.assume("groups_from_column", names=list(dict.fromkeys(named)))


class Codes:
    """The rows of an allocation by their codes, for whatever refers to them so."""

    def __init__(self, table: Table, account: Account) -> None:
        self.names, self.account = set(names := _texts(table, "name")), account
        pairs = {
            each
            for own in (_texts(table, "code"), table.aids.get("wbs"))
            if own
            for each in zip(own, names, strict=True)
        }
        counts = Counter(code for code, _ in pairs)
        self.named = {code: name for code, name in pairs if code and counts[code] == 1}

    def name_of(self, reference: Any) -> Any:
        """Of each in a list, or between semicolons. What is a name already, or is no code, stays as it is."""
        if isinstance(reference, list):
            return list(map(self.name_of, reference))
        if (code := text_of(reference)) in self.names:
            return reference
        if ";" in code and any(part.strip() in self.named for part in code.split(";")):
            return self.name_of([part.strip() for part in code.split(";") if part.strip()])
        if code in self.named and code.count(".") == 1 and f"{code}0" in self.named:
            self.account.warn("code_may_be_cut", value=code, name=self.named[code], other=self.named[f"{code}0"])
        return self.named.get(code, reference)

    def name_lines(self, other: Table) -> None:
        """A joined list goes by its codes where it has no name, or one that several rows had."""
        for field in ("wbs", "code", "name"):
            for row, code in enumerate(with_lost_zeros(_texts(other, field))):
                if code and text_of(other.value(row, "name")) not in self.names:
                    other.column("name")[row] = self.name_of(code)
        other.fields = {field: own for field, own in other.fields.items() if field not in ("wbs", "code")}

    def name_references(self, given: dict[str, Any], tables: Sequence[str]) -> None:
        for rows in (given.get(name) for name in tables):
            for row in rows if isinstance(rows, list) else []:
                for key in row.keys() & {"subsystem", "needs"} if isinstance(row, dict) else ():
                    row[key] = self.name_of(row[key])
        if "paths" in given:
            given["paths"] = self.name_of(given["paths"])


def read_words(table: Table, groups: Mapping[int, list[int]], account: Account) -> list[InputError]:
    """Put what is said of redundancy and of buying into the fields. `groups` has the members of each."""
    input_errors, unread, notes = list[InputError](), list[tuple[int, str]](), dict[str, list[str]]()
    for row in range(len(table)):
        for field in _MAY_HAVE_WORDS:
            value, cell = table.value(row, field), _cell(table, row, field)
            if not isinstance(value, str | ValueError) or text_of(cell) in BLANKS:
                continue
            if field != "redundancy" and value in Subsystem.choices_of(field):
                continue
            if (said := arrangement_in(text_of(cell))) and (field != "count" or said.total):
                table.fields[field][row] = None
                found = _arrange(table, row, said, len(groups.get(row, ())), notes)
                input_errors += [table.error_at(row, own or field, message) for own, message in found]
            elif field == "redundancy" and isinstance(cell, datetime.date):
                input_errors.append(table.error_at(row, field, _date_error()))
            elif field == "redundancy":
                unread.append((row, text_of(cell)))
    edits = _edits_that_clear(table, [row for row, _ in unread[:_EDITS_SHOWN]])
    for row, text in unread:
        message = Message(
            '"{value}" is not understood: write it like "2 of 3" or "1 of 2 cold standby, switch 0.98", or clear it. '
            "An item that several groups share names them in a column parent. The case can replace a cell: {edits}",
            value=text,
            edits=edits,
        )
        input_errors.append(table.error_at(row, "redundancy", message))
    input_errors += _fix_the_bought(table, groups)
    if totals := [(row, field) for row in groups for field in _ROLLED_UP if is_given(table.value(row, field))]:
        account.warn("totals_of_groups", names=list(dict.fromkeys(table.label(row) for row, _ in totals)))
        for row, field in totals:
            table.fields[field][row] = None
    if repeated := [table.label(row) for row in groups if table.value(row, "count") not in (None, 1)]:
        account.assume("groups_repeated", names=repeated)
    for key, names in notes.items():
        (account.assume if key == "needed_of_members" else account.warn)(key, names=names)
    for field in BREAKDOWN_FIELDS:
        table.fields.pop(field, None)
    return input_errors


def _edits_that_clear(table: Table, rows: list[int]) -> str:
    def edit(row: int) -> str:
        line = table.line_of(row, "redundancy")
        grid, place = line.section.grid, line.where("redundancy")
        sheet = "" if grid.is_alone else f'sheet = "{grid.sheet}", '
        return f'{{ file = "{grid.path.name}", {sheet}cell = "{place.column}{place.line}", value = "" }}'

    return f"edits = [{', '.join(map(edit, rows))}]"


def _arrange(table: Table, row: int, said: Arrangement, members: int, notes: dict[str, list[str]]) -> RowErrors:
    """It is about the row's units, or a group's copies. Of a group that is not repeated, it is about the members."""
    count = table.value(row, "count")
    if is_given(count) and not (type(count) in (int, float) and count >= 1 and float(count).is_integer()):
        return  # that is refused with the row
    of_members = bool(members) and (count or 1) == 1 and said.total != 1
    total = members if of_members else int(count or (not said.is_a_fraction and said.total) or 1)
    needed = said.needed_of(total)
    if said.total not in (None, total):
        of = Message("the group has {count} members and is not repeated", count=total)
        of = of if of_members else Message("the quantity is {count}", count=total)
        yield "", Message('is "{value}", but {fact}: make them agree', value=said.text, fact=of)
        return
    if needed is None or not 0 < needed <= total or (needed == total and said.words & {"parallel", "standby"}):
        message = Message(
            '"{value}" does not say how many of {count} must work: write it like "1 of 2"', value=said.text, count=total
        )
        yield "", message
        return
    found: dict[str, object] = dict(said.shares)
    if total > 1:
        found |= {"k": needed} if of_members else {"k": needed, "count": total}
    if said.words & {"cold", "active"}:
        found["standby"] = "cold" if "cold" in said.words else "active"
    elif "standby" in said.words and not is_given(table.value(row, "standby")):
        is_cold = "switch_probability" in found or is_given(table.value(row, "switch_probability"))
        found["standby"] = "cold" if is_cold else "active"
        notes.setdefault(f"standby_taken_as_{found['standby']}", []).append(table.label(row))
    if of_members and needed < total and "k" in found:
        notes.setdefault("needed_of_members", []).append(table.label(row))
    for field, value in found.items():
        if table.value(row, field) in (None, "", value):
            table.column(field)[row] = value
        else:
            yield field, Message('contradicts "{value}" in the same row: make them agree', value=said.text)


def _fix_the_bought(table: Table, groups: Mapping[int, list[int]]) -> Iterator[InputError]:
    """What is in a bought assembly is bought with it, unless its own line says otherwise."""
    texts = _texts(table, "make_or_buy")
    bought = {row: is_bought(text) for row, text in enumerate(texts) if text not in BLANKS}
    for row in [row for row, own in bought.items() if own is None]:
        message = Message('"{value}" is neither Make nor Buy: write one of them', value=texts[row])
        yield table.error_at(row, "make_or_buy", message)
    waiting = [row for row in groups if bought.get(row)]
    while waiting:
        inside = [row for row in groups.get(waiting.pop(), ()) if row not in bought]
        bought |= dict.fromkeys(inside, True)
        waiting += inside
    for row, own in bought.items():
        if row not in groups and not is_given(table.value(row, "fixed")):
            table.column("fixed")[row] = own


def takes_default(table: Table, row: int, field: str) -> bool:
    """Of an allocation. An overhaul is for a wearing item, and a switch for cold standby."""
    wears = any(is_given(table.value(row, each)) for each in WEAR[:2])
    if field == "switch_probability":
        return bool(table.value(row, "standby") == "cold")
    return wears if field == "overhaul_period" else not (wears and field in ("mtbf", "failure_rate"))
