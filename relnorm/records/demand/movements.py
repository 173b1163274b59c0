"""The kinds of movement in a stores ledger: which lines are issues, which are returns, and which are no demand."""

from collections.abc import Mapping, Sequence
from enum import StrEnum

from relnorm.reading.account import Account, Column, Reason, ask_fields
from relnorm.reading.codes import has_word, heads_codes
from relnorm.reading.files.grid import Grid, letters
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.names import without_zeros
from relnorm.reading.notation.words import is_usual_for, normal
from relnorm.reading.sheets import columns_on
from relnorm.reading.sources import Source
from relnorm.reading.table import Table
from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import refuse, suggestion
from relnorm_formulations.messages import Message, Remedy

FACTOR = "factor"
"""The aid that holds, for each line, the 1 or -1 that makes a demand of its quantity."""
_SIGNS = ("-", "+")
_KINDS_MAX = 40
"""A column with more different texts than this is free text."""
_EARNEST_SHARE, _EARNEST_LINES = 0.4, 4
"""In so many lines, one sign with this share of the other's items is more than returns would explain."""


class Movement(StrEnum):
    ISSUE = "issue"
    RETURN = "return"
    OTHER = "other"


def _usual_kind(text: str, lists: str = "movement") -> Movement | None:
    return next((kind for kind in Movement if is_usual_for(f"{lists}_{kind}", text)), None)


def _key(text: str) -> str:
    return without_zeros(normal(text) or text)


def _stated_kinds(given: Mapping[str, object]) -> dict[str, Movement]:
    stated = {}
    for text, word in given.items():
        if not (kind := _usual_kind(str(word))):
            key, remedy = f"history.movement_kinds.{text}", suggestion(str(word), list(Movement))
            raise refuse(key, '"{value}" is not a kind of movement: {remedy}', value=word, remedy=remedy)
        stated[_key(text)] = kind
    return stated


def find_column_of_kinds(grid: Grid, headers: Headers, source: Source) -> None:
    """Under a header that says little, such as "Type", the kinds are known by the cells."""
    (columns, body), stated = columns_on(grid, headers), _stated_kinds(source.movement_kinds)
    if any(column.matched_field == "movement" for column in columns):
        return
    for column in columns:
        is_likely = is_usual_for("movement_like", column.title)
        is_free = not column.match or (is_likely and not column.is_mapped)  # "Type" may also head the names
        if not is_free or column.reason != Reason.UNKNOWN or not column.texts:
            continue
        cells = {grid.cell(row, column.index) for row in range(body, len(grid.rows))} - {""}
        if not 0 < len(cells) <= _KINDS_MAX:
            continue
        texts = set(map(text_of, cells))
        kinds = {_usual_kind(text) or (is_likely and _usual_kind(text, "sap")) for text in texts} & set(Movement)
        is_stated = (any if is_likely else all)(_key(text) in stated for text in texts)
        is_headed_so = has_word(column.title, "movement_word") and has_word(column.title, "kind_word")
        if is_stated or is_headed_so or (Movement.ISSUE in kinds and len(kinds) > 1):
            headers.learn(column.title, "movement")
            return


def sort_movements(table: Table, matches: list[list[int]], source: Source, account: Account) -> list[list[int]]:
    """Returns each part's lines that are demand. The table is left with a field `movement` only if that is read."""
    rows, stated = [row for own in matches for row in own], _stated_kinds(source.movement_kinds)
    columns = [column for section in table.sections if (column := section.column_of("movement"))]
    is_chosen = not stated and any(_only_filters(column, source) for column in columns)
    if is_chosen or not any(table.fields.get("movement", [])):
        table.fields.pop("movement", None)
        for column in columns:
            column.leave(Reason.FILTER if is_chosen else Reason.NOT_NEEDED)
    table.aids[FACTOR] = factors = _debits_and_credits(table)
    cells = table.fields.get("issued", [1.0] * len(table))
    signed = {row: cells[row] * factors[row] for row in rows if type(cells[row]) in (int, float)}
    if "movement" in table.fields:
        texts = list(map(text_of, table.fields["movement"]))
        kinds = _kinds(table, {texts[row]: row for row in reversed(rows)}, stated, account)
    elif stated or (not _may_be_narrowed(table) and _has_both_in_earnest(list(signed.values()))):
        table.fields["movement"] = texts = [_SIGNS[signed.get(row, 0) >= 0] for row in range(len(table))]
        kinds = _kinds_of_signs(table, {texts[row] for row in rows}, stated)
    else:
        return matches
    alike = grouped(sorted(rows), lambda row: (table.lines[row].section.grid, kinds[texts[row]]))
    for (_, kind), own in alike.items():
        usual = _usual_sign([signed[row] for row in own if signed.get(row)])
        for row in own:
            factors[row] *= usual if kind == Movement.ISSUE else -usual
            if kind == Movement.OTHER:
                table.lines[row].skip(Reason.OTHER_MOVEMENT)
    if all(kind != Movement.ISSUE for _, kind in alike):
        raise refuse(
            table.place,
            "has no issue of any of the parts: say under movement_kinds which lines are issues",
            asks=_ask_kinds(table, list(kinds)),
        )
    return [[row for row in own if kinds[texts[row]] != Movement.OTHER] for own in matches]


def _only_filters(column: Column, source: Source) -> bool:
    """A case that chooses its lines by their kinds has said which are the demand."""
    names = {*map(normal, [column.title, *column.texts, letters(column.index)]), "movement"}
    return not column.is_mapped and not names.isdisjoint(map(normal, source.where))


def _may_be_narrowed(table: Table) -> bool:
    """Whether `where` chooses the lines by something that may be their kind, and not by a plant or a store."""
    return any(column.reason == Reason.FILTER and not heads_codes(column.title) for column in table.file_columns)


def _debits_and_credits(table: Table) -> list[int]:
    """Where no quantity has a sign, a column of debits and credits may give it."""
    is_signed = any(type(cell) in (int, float) and cell < 0 for cell in table.fields.get("issued", []))
    for column in table.file_columns:
        if column.reason == Reason.UNKNOWN and is_usual_for("debit_or_credit", column.title) and not is_signed:
            signs = [-1 if is_usual_for("credit", text_of(cell)) else 1 for cell in table.carried.get(column.title, [])]
            if len(set(signs)) > 1:
                for each in table.file_columns:
                    if each.title == column.title:
                        each.take("issued")
                        each.gives_unit = True
                return signs
    return [1] * len(table)


def _usual_sign(quantities: list[float]) -> int:
    """That of most lines, or else of most items, or else of the first line. The other lines are reversals."""
    leanings = [2 * sum(each > 0 for each in quantities) - len(quantities), sum(quantities), *quantities[:1]]
    return 1 if next(filter(None, leanings), 1) > 0 else -1


def _has_both_in_earnest(quantities: list[float]) -> bool:
    negative, positive = [-each for each in quantities if each < 0], [each for each in quantities if each > 0]
    if len(negative) < 2 or len(quantities) < _EARNEST_LINES:
        return False
    less, more = sorted([sum(negative), sum(positive)])
    return less > _EARNEST_SHARE * more or (len(negative) > len(positive) and sum(quantities) > 0)


def _ask_kinds(table: Table, texts: Sequence[str]) -> list[Remedy]:
    return [table.ask(f'movement_kinds."{text}"') for text in texts[:_KINDS_MAX]]


def _kinds_of_signs(table: Table, signs: set[str], stated: dict[str, Movement]) -> dict[str, Movement]:
    if signs <= stated.keys():
        return {sign: stated[sign] for sign in signs}
    raise refuse(
        table.place,
        'does not say which lines are issues: map its column of kinds with columns = {{ "…" = "movement" }}, or '
        'say what the signs under "{title}" mean, as in movement_kinds = {{ "-" = "issue", "+" = "other" }}',
        title=next((column.title for column in table.file_columns if column.field == "issued"), "issued"),
        asks=[*_ask_kinds(table, _SIGNS), *ask_fields(table.sections, "movement")],
    )


def _kinds(
    table: Table, first_rows: dict[str, int], stated: dict[str, Movement], account: Account
) -> dict[str, Movement]:
    """By each text of the column. A ledger with one code has been narrowed to its issues already."""
    kinds = {text: stated.get(_key(text)) or _usual_kind(text) for text in sorted(first_rows)}
    unknown = [text for text, kind in kinds.items() if not kind]
    if len(kinds) == len(unknown) == 1 and not stated and _usual_kind(unknown[0], "sap") in (None, Movement.ISSUE):
        kinds[unknown.pop()] = Movement.ISSUE
    if unknown:
        line, likely = table.lines[first_rows[unknown[0]]], {text: _usual_kind(text, "sap") for text in unknown}
        message = Message(
            'the movements under "{title}" are not explained: beside the file, write movement_kinds = {{ {entries} }}, '
            'with "issue", "return" or "other" for each',
            code="unknown",
            title=column.title if (column := line.section.column_of("movement")) else "movement",
            entries=", ".join(f'"{text}" = "{likely[text] or "…"}"' for text in unknown[:_KINDS_MAX]),
            asks=_ask_kinds(table, unknown),
        )
        if any(likely.values()):
            message = Message("{message}. The meanings shown are SAP's standard ones", message=message)
        raise refuse(line.where("movement"), message)
    for kind in Movement:
        if texts := [text for text, own in kinds.items() if own == kind and _key(text) not in stated]:
            account.assume(f"movements_as_{kind}", names=texts, asks=_ask_kinds(table, texts))
    return {text: kind for text, kind in kinds.items() if kind}
