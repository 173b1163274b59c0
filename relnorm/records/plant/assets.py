"""The assets of a plant, as its several lists call them, and the rows that a line of such a list is about."""

from collections import Counter
from collections.abc import Collection, Iterator

from relnorm.reading.account import Account, Column, Reason, ask_fields, places
from relnorm.reading.files.grid import Value
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import key_of, keys_in
from relnorm.reading.notation.spellings import Export
from relnorm.reading.table import Table
from relnorm_formulations.errors import refuse

KEYS = ("asset", "plan_number", "task", "mode", "type")
"""The fields by which a list may be joined to the rows of a plant."""
_GIVEN_BY = {"type": ("asset",), "mode": ("plan_number", "task")}
"""Beside one of these, a line gives that field to the rows that lack it."""


def _rivals(table: Table, field: str) -> dict[str, list[Value]]:
    """By header, the columns that could be read for a field, unless the case says which is. The one read is first."""
    own = [each for each in table.file_columns if each.matched_field == field]
    if field not in table.fields or any(each.is_mapped for each in own):
        own = [each for each in own if each.field]
    own.sort(key=lambda each: (not each.field, each.match and each.match.rank))
    found = {each.title: table.fields[field] if each.field else table.carried.get(each.title) for each in own}
    return {title: cells for title, cells in found.items() if cells is not None}


def _columns(table: Table, title: str) -> Iterator[Column]:
    return (column for column in table.file_columns if column.title == title)


def _read_instead(table: Table, field: str, title: str, earlier: str) -> None:
    if title != earlier:
        table.carried[earlier], table.fields[field] = table.fields[field], list(map(text_of, table.carried.pop(title)))
        for column in _columns(table, earlier):
            column.leave(Reason.RIVAL)
        for column in _columns(table, title):
            column.take(field)


def read_known_names(table: Table, field: str, known: Collection[str]) -> None:
    """An export may have both the equipment's number and its location. The one that names more of the rows is read."""
    if len(rivals := _rivals(table, field)) > 1:
        counts = {title: sum(key in known for key in keys_in(cells)) for title, cells in rivals.items()}
        _read_instead(table, field, max(counts, key=counts.__getitem__), next(iter(rivals)))


def read_finest_names(table: Table) -> None:
    """Of a task list's columns of assets, the one that tells most apart is read. Another that agrees gives the tags."""
    rivals = {title: keys_in(cells) for title, cells in _rivals(table, "asset").items()}
    if len(rivals) < 2:
        return
    finest = max(rivals, key=lambda title: (-rivals[title].count(""), len(set(rivals[title]))))
    _read_instead(table, "asset", finest, next(iter(rivals)))
    assets = rivals.pop(finest)
    for title, keys in rivals.items():
        pairs = {(key, asset) for key, asset in zip(keys, assets, strict=True) if key}
        if "tags" not in table.fields and len(pairs) == len(dict(pairs)) == len({asset for _, asset in pairs}):
            table.fields["tags"] = [[text_of(cell)] if key_of(cell) else None for cell in table.carried.pop(title)]
            for column in _columns(table, title):
                column.take("tags")


def names_of_assets(table: Table) -> list[set[str]]:
    """For each row, all that another list may call its asset."""
    columns = [table.fields[field] for field in ("asset", "tags", "name") if field in table.fields]
    return [
        {key_of(name) for cell in cells for name in (cell if isinstance(cell, list) else [cell])} - {""}
        for cells in zip(*columns, strict=True)
    ] or [set() for _ in table.lines]


def row_name(asset: Value, *parts: Value) -> str:
    return " / ".join(filter(None, [text_of(asset), next(filter(None, map(text_of, parts)), "")]))


def name_by_mode(table: Table) -> None:
    """Where the only names are those of the assets, and an asset has several rows, its modes tell them apart."""
    blanks: list[Value] = [None] * len(table)
    if "asset" not in table.fields and "name" in table.fields and table.fields.keys() & {"mode", "task"}:
        columns = [each for each in table.file_columns if each.field == "name"]
        if all(each.is_usual for each in columns) and len(set(keys := keys_in(table.fields["name"]))) < len(keys):
            table.fields["asset"] = table.fields.pop("name")
            for column in columns:
                column.take("asset")
    if "asset" in table.fields and "name" not in table.fields:
        parts = (table.fields.get(field, blanks) for field in ("asset", "mode", "task"))
        table.fields["name"] = list(map(row_name, *parts))


def match_by_keys(table: Table, other: Table, account: Account) -> list[list[int]]:
    """For each row, the lines that agree with it in every key that they fill in."""
    aliases = names_of_assets(table)
    read_known_names(other, "asset", set().union(*aliases))
    if not (fields := [field for field in KEYS if field in other.fields]):
        raise refuse(
            other.place,
            "has no column by which to match the rows: give it one of assets, types, failure modes or tasks",
            asks=ask_fields(other.sections, *KEYS),
        )
    own = {field: keys_in(table.fields.get(field) or [None] * len(table)) for field in KEYS}
    rows_with: dict[tuple[str, str], set[int]] = {}
    for field in fields:
        for row, key in enumerate(own[field]):
            for each in aliases[row] if field == "asset" else [key]:
                rows_with.setdefault((field, each), set()).add(row)
    matches, idle = [list[int]() for _ in table.lines], []
    for line, keys in enumerate(zip(*(keys_in(other.fields[field]) for field in fields), strict=True)):
        stated = {field: key for field, key in zip(fields, keys, strict=True) if key}
        given = {field for field, beside in _GIVEN_BY.items() if stated.keys() & set(beside)}
        found = [rows_with.get(pair, set()) for pair in stated.items() if pair[0] not in given]
        rows = set.intersection(*found) if found else set()
        if "mode" in given & stated.keys():
            rows = {row for row in rows if own["mode"][row] in ("", stated["mode"])}
        for row in rows:
            matches[row].append(line)
        if not rows:
            idle.append(line)
    _report_idle(other, idle, fields, account)
    return matches


def _report_idle(other: Table, idle: list[int], fields: list[str], account: Account) -> None:
    lines = other.source_lines(idle)
    for line in lines:
        line.skip(Reason.NOT_LISTED)
    if idle and is_by_asset(fields):
        names = Counter(text_of(other.fields["asset"][line]) for line in idle)
        account.warn("assets_without_tasks", place=other.place, names=list(names), count=len(names))
    elif idle:
        names = Counter(" / ".join(filter(None, (text_of(other.fields[key][at]) for key in fields))) for at in idle)
        account.warn("lines_for_no_row", place=places(lines), names=list(names))


def is_by_asset(fields: Collection[str]) -> bool:
    """Whether a list with these fields is a register, which should have a line for every row."""
    return "asset" in fields and not {"plan_number", "task", "mode"} & set(fields)


def goes_by_keys(other: Table) -> bool:
    return other.sections[0].export == Export.ASSETS


def order_of_joining(other: Table) -> int:
    """A list that goes by types or by modes comes after those that give them."""
    return next((place for place, field in enumerate(KEYS) if field in other.fields), 0) if goes_by_keys(other) else 0
