"""`join`: adds the columns of a price list, a list of rates or a stock list to the rows of the same name."""

from relnorm.reading.account import Account, Derivation, Reason, ask_fields, places
from relnorm.reading.codes import heads_codes
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import comparable, without_zeros
from relnorm.reading.sources import SUMMING
from relnorm.reading.table import Table, Unmatched, is_given
from relnorm.reading.table_reader import CURRENCY_OF
from relnorm.records.plant.assets import KEYS, goes_by_keys, is_by_asset, match_by_keys
from relnorm.records.repeats import Key, agree, keys_of, part_numbers
from relnorm_formulations.arrays import positions
from relnorm_formulations.errors import bad_value, refuse
from relnorm_formulations.messages import Key as SchemaKey
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.rows import Row

ORDERED_IN = "ordered_in:"
"""With the place of a joined list, the aid that holds the sum of each row's open orders in it."""
_ORDERED = Quantity("count")
_OF_SOME_ROWS = ("on_order", "superseded_by")
"""A list of these has no line for most parts."""


def match_rows(table: Table, other: Table, record: type[Row], account: Account) -> list[list[int]]:
    """For each row of a table, the rows of another that have its name. The other's remaining rows are skipped."""
    fields = [name for name in record.identity if name in table.fields and name in other.fields]
    if not fields:
        lacking = table if not table.fields.keys() & set(record.identity) else other
        remedy = Message(
            'head it "{name}", or map it under columns',
            name=SchemaKey(record.identity[-1]),
            asks=ask_fields(lacking.sections, record.identity[-1]),
        )
        raise refuse(lacking.place, "has no column of names by which to match the rows: {remedy}", remedy=remedy)
    mine, theirs = keys_of(table, fields), keys_of(other, fields)
    own = theirs
    if fields == ["name"] and set(mine).isdisjoint(theirs):
        rematched = _matched_without_zeros(mine, theirs, other, account) or _other_names(table, other, account)
        mine, theirs = rematched or (mine, theirs)
    by_key = positions(theirs)
    matches = [by_key.get(key, []) if is_given(key[-1]) else [] for key in mine]
    _check_part_numbers(table, other, matches, account)
    if mixed := [table.label(row) for row, lines in enumerate(matches) if len({own[line] for line in lines}) > 1]:
        account.warn("lines_of_several_names", place=other.place, names=mixed)
    matched = {row for rows in matches for row in rows}
    for line in other.source_lines([row for row in range(len(other)) if row not in matched]):
        line.skip(Reason.NOT_LISTED)
    return matches


def _check_part_numbers(table: Table, other: Table, matches: list[list[int]], account: Account) -> None:
    """Two parts may well have one name, such as "Bearing"."""
    mine, theirs = part_numbers(table), part_numbers(other)
    if not mine or not theirs:
        return
    differing = [
        table.label(row)
        for row, lines in enumerate(matches)
        if mine[row] and any(theirs[line] and str(theirs[line]) not in str(mine[row]).split("; ") for line in lines)
    ]
    if differing:
        sections = [*table.sections, *other.sections]
        asks = [
            each.ask_field(column, "name")
            for each in sections
            for column in each.columns
            if not column.field and heads_codes(column.title)
        ]
        account.warn("part_numbers_differ", place=other.place, names=differing, asks=asks)


def _matched_without_zeros(
    mine: list[Key], theirs: list[Key], other: Table, account: Account
) -> tuple[list[Key], list[Key]] | None:
    """A spreadsheet makes the number 107 of the part number 000107. No two names may become one by that."""
    own, others = (list[Key]((without_zeros(name),) for (name,) in keys) for keys in (mine, theirs))
    if set(own).isdisjoint(others) or len(set(own)) < len(set(mine)) or len(set(others)) < len(set(theirs)):
        return None
    account.assume("matched_without_zeros", place=other.place)
    return own, others


def _other_names(table: Table, other: Table, account: Account) -> tuple[list[Key], list[Key]] | None:
    """Where the names have nothing in common, a second column of names may have, such as the part numbers."""

    def names(of: Table) -> dict[str, list[Key]]:
        titles = [column.title for column in of.file_columns if column.matched_field == "name"]
        columns = {title: of.carried.get(title, of.fields["name"]) for title in titles}
        columns = columns or {"name": of.fields["name"]}  # the rows stand in the case itself
        return {title: [(comparable(text_of(cell)),) for cell in own] for title, own in columns.items()}

    pairs = [(mine, theirs) for mine in names(table).items() for theirs in names(other).items()]
    shared = [len(set(mine[1]) & set(theirs[1]) - {("",)}) for mine, theirs in pairs]
    if not any(shared):
        return None
    mine, theirs = pairs[shared.index(max(shared))]
    account.assume("matched_by", place=other.place, theirs=theirs[0], mine=mine[0])
    return mine[1], theirs[1]


def join(table: Table, other: Table, record: type[Row], account: Account) -> None:
    """A list of a plant may go by assets, types, modes or tasks, and not by the rows' names."""
    by_keys = goes_by_keys(other)
    fields = [
        name for name in other.fields if name not in (("name", "tags", *KEYS[:3]) if by_keys else record.identity)
    ]
    if not fields:
        raise refuse(
            other.place,
            "has no column that {name} can take: map one under columns, beside this file",
            name=SchemaKey(table.name),
            asks=ask_fields(other.sections),
        )
    matches = match_by_keys(table, other, account) if by_keys else match_rows(table, other, record, account)
    if "quantity" in fields and "installed" in record.model_fields and not other.sections[0].is_result:
        asks = [
            each.ask_field(own, "stock", "installed") for each in other.sections if (own := each.column_of("quantity"))
        ]
        account.warn("quantity_joined", place=other.place, asks=asks)
    for name in fields:
        table.column(name)
    how = "join_by_keys" if by_keys else "join"
    for row, lines in enumerate(matches):
        takes = ((name, _take_orders if name == "on_order" else _take) for name in fields if lines)
        if taken := tuple(name for name, take in takes if take(table, row, other, lines, name)):
            sources = other.source_lines(lines)
            account.derivations.append(Derivation(table.name, table.label(row), taken, how, sources))
    for title, values in other.carried.items() if fields != ["superseded_by"] else ():
        if title in table.carried or title in table.fields:
            title = f"{title} ({other.sections[0].grid.sheet or other.sections[0].grid.path.name})"
        table.carried[title] = [values[lines[0]] if lines else None for lines in matches]
        for row, lines in enumerate(matches if "on_order" in fields else []):
            if len(texts := dict.fromkeys(text_of(values[line]) for line in lines if is_given(values[line]))) > 1:
                table.carried[title][row] = "; ".join(texts)
    lacking = {table.lines[row] for row, lines in enumerate(matches) if not lines}
    if not by_keys or is_by_asset(other.fields):
        table.unmatched.append(Unmatched(other.place, [name for name in fields if name not in _OF_SOME_ROWS], lacking))


def _take_orders(table: Table, row: int, other: Table, lines: list[int], name: str) -> bool:
    """The sum is set aside for `settle_orders`, as two lists may have one order under an old and a new number."""
    given, total = [line for line in lines if is_given(other.fields[name][line])], 0.0
    for line in given:
        try:
            total += _ORDERED.read(other.fields[name][line])
        except ValueError as error:
            table.set_value(row, name, error, other.line_of(line, name))
            return False
    if given:
        table.aid(f"{ORDERED_IN}{other.place}")[row] = total
    return bool(given)


def settle_orders(table: Table, lists: list[Table]) -> None:
    """Give each row its open orders. The lists that state them must agree."""
    stating = [table] if any(each.column_of("on_order") for each in table.sections) else []
    for other in lists:
        if not (totals := table.aids.pop(f"{ORDERED_IN}{other.place}", None)):
            continue
        stating.append(other)
        own, differing = table.column("on_order"), []
        for row, total in enumerate(totals):
            if not is_given(own[row]):
                own[row] = total
            elif total is not None and not isinstance(own[row], ValueError) and not agree(own[row], total):
                differing.append(row)
        if differing:
            row = differing[0]
            columns = [(each, each.column_of("on_order")) for one in stating for each in one.sections]
            asks = [section.ask_field(column) for section, column in columns if column]
            raise refuse(
                other.place,
                'has {total:g} of "{name}" on order, and {first} has {own:g}; parts that differ so, with their '
                "superseded numbers counted in: {count}. To go by this list, write {unread} beside the other file; "
                "or else remove this list",
                total=totals[row],
                name=table.label(row),
                first=stating[0].place,
                own=own[row],
                count=len(differing),
                unread=f'columns = {{ "{asks[0].keys[1]}" = "" }}',
                asks=asks,
            )


def _take(table: Table, row: int, other: Table, lines: list[int], name: str) -> bool:
    values, own = other.fields[name], table.fields[name][row]
    given = [line for line in lines if is_given(values[line])]
    if not given or isinstance(own, ValueError):
        return False
    first = next((line for line in given if isinstance(values[line], ValueError)), given[0])
    value, source = values[first], other.line_of(first, name)
    if isinstance(value, ValueError):
        pass
    elif rivals := [line for line in given if not agree(values[line], value)]:
        where = places([source, other.lines[rivals[0]]], in_full=True)
        remedy = Message("keep one line, or choose with where")
        if name in ("failure_rate", "mtbf", "stock", "installed"):
            remedy = Message("{remedy}, or add them up with {setting}", remedy=remedy, setting=SUMMING)
        value = bad_value("differs between the lines of that name ({lines}): {remedy}", lines=where, remedy=remedy)
    elif is_given(own) and not agree(own, value):
        where = places([table.line_of(row, name), source], in_full=True)
        sections = (table.line_of(row, name).section, source.section)
        asks = [each.ask_field(column, name) for each in sections if (column := each.column_of(name))]
        value = bad_value(
            'differs between the lists ({lines}): make them agree, or leave a column out with ""',
            lines=where,
            asks=asks,
        )
    elif len(given) > 1 and name in ("stock", "installed") and value:
        where = places([other.lines[line] for line in given], in_full=True)
        value = bad_value(
            "is on several lines ({lines}): keep one, or add them up with {setting}", lines=where, setting=SUMMING
        )
    table.set_value(row, name, value, source)
    if currencies := other.aids.get(CURRENCY_OF + name):
        table.aid(CURRENCY_OF + name)[row] = currencies[first]
    return True
