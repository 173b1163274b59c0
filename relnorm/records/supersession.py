"""Superseded part numbers: each gives its history, its stock and its open orders to its last successor."""

from collections.abc import Iterable, Mapping, Sequence

from relnorm.reading.account import Account, Derivation, Line
from relnorm.reading.files.grid import Value
from relnorm.reading.notation.cells import BLANKS, text_of
from relnorm.reading.notation.names import comparable, without_zeros
from relnorm.reading.table import Table, is_given
from relnorm.records.joins import ORDERED_IN
from relnorm.records.repeats import agree
from relnorm_formulations.errors import CaseError, InputError, bad_value
from relnorm_formulations.kit.tables import Part
from relnorm_formulations.messages import Message, message_of
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rates import RATE_FIELDS
from relnorm_formulations.schema.validation import is_frame

SUCCESSOR = "superseded_by"
_ADDED = ("stock", "on_order", "donors", "demand_rate", "observed_demand")
_DROPPED = ("present_min", "present_max", *RATE_FIELDS, "forecast_rate", "damage_probability")
"""What would bear on the answer, and cannot be added to the successor's own."""

Families = list[list[int]]
"""For each row that stays, that row and then those that it has superseded."""


def _successors(table: Table) -> dict[int, str]:
    cells = table.fields.get(SUCCESSOR, []) if "name" in table.fields else []
    return {row: text for row, cell in enumerate(cells) if (text := text_of(cell)) not in BLANKS}


def has_successors(problem: type[Problem], rows: object) -> bool:
    """For rows that are given as they are: dicts, parts or a DataFrame."""
    if problem.kind != Kind.KIT:
        return False
    if is_frame(rows):
        return SUCCESSOR in rows.columns and bool(rows[SUCCESSOR].notna().any())
    listed = rows if isinstance(rows, list | tuple) else ()
    cells = (row.get(SUCCESSOR) if hasattr(row, "keys") else getattr(row, SUCCESSOR, None) for row in listed)
    return any(cell is not None and is_given(cell) for cell in cells)


def add_unlisted(parts: Table, lists: Sequence[Table]) -> None:
    """Give a row to each old number that only a joined list has, so that its other records find their way too."""
    links = {
        without_zeros(each.fields["name"][row]): (each, row, without_zeros(successor))
        for each in lists
        for row, successor in _successors(each).items()
    }
    listed = set(map(without_zeros, parts.fields.get("name", []))) if links else set()
    for old, (table, row, new) in links.items():
        seen = {old}
        while new not in listed and new in links and new not in seen:
            seen.add(new)
            new = links[new][2]
        if old and old not in listed and new in listed:
            parts.append(Table(parts.name, [], [table.lines[row]], {"name": [table.fields["name"][row]]}))


def families_in(parts: Table) -> Families:
    if not (successors := _successors(parts)):
        return [[row] for row in range(len(parts))]
    names = list(map(text_of, parts.fields["name"]))
    rows = {key(name): row for key in (without_zeros, comparable) for row, name in enumerate(names)}
    following, input_errors = dict[int, int](), list[InputError]()
    for row, name in successors.items():
        if isinstance(cell := parts.fields[SUCCESSOR][row], ValueError):
            input_errors.append(_error(parts, row, message_of(cell)))
        elif (new := rows.get(comparable(name), rows.get(without_zeros(name)))) is None:
            message = Message('"{value}" is not among the parts: add its row, or correct the number', value=name)
            input_errors.append(_error(parts, row, message))
        else:
            following[row] = new
    families, in_loops = {row: [row] for row in range(len(parts)) if row not in successors}, set[int]()
    for row in following:
        chain = [row]
        while chain[-1] in following and chain[-1] not in chain[:-1]:
            chain.append(following[chain[-1]])
        if chain[-1] in families:
            families[chain[-1]].append(row)
        elif chain[-1] == row and row not in in_loops:
            in_loops.update(chain)
            loop = " → ".join(names[each] for each in chain)
            message = Message("goes round in a loop, {loop}: leave it blank for the number in use", loop=loop)
            input_errors.append(_error(parts, row, message))
    if input_errors:
        raise CaseError(input_errors)
    return list(families.values())


def _error(parts: Table, row: int, message: Message) -> InputError:
    place = parts.line_of(row, SUCCESSOR).where(SUCCESSOR) if parts.sections else None
    return InputError(SUCCESSOR, message, name=parts.label(row), place=place)


def merge_families(parts: Table, families: Families, account: Account) -> None:
    """Leave only the rows of the last successors."""
    if old := [row for family in families for row in family[1:]]:
        names = list(map(parts.label, old))
        account.assume("superseded", names=names)
        _warn_of_dropped(parts, old, account)
        gone: dict[str, list[Line]] = {name: [] for name in names}
        for each in account.derivations:
            if each.table == parts.name and each.name in gone:
                gone[each.name] += each.lines
        account.drop_derivations(parts.name, gone)
        for family in families:
            if len(family) > 1:
                account.derivations.append(_merge(parts, family, gone))
        parts.keep([family[0] for family in families])
    parts.fields.pop(SUCCESSOR, None)


def _warn_of_dropped(parts: Table, old: list[int], account: Account) -> None:
    fields = [name for name in _DROPPED if name in parts.fields]
    stated = [(row, name) for row in old for name in fields if parts.fields[name][row] not in (None, "", 0, -1)]
    names = list(dict.fromkeys(parts.label(row) for row, _ in stated))
    account.warn("superseded_dropped", names=names, fields=list(dict.fromkeys(name for _, name in stated)))


def _merge(parts: Table, family: list[int], joined_lines: Mapping[str, list[Line]]) -> Derivation:
    (heir, *old), added = family, list[str]()
    columns = [(name, parts.fields[name]) for name in _ADDED if name in parts.fields]
    columns += [("on_order", own) for key, own in parts.aids.items() if key.startswith(ORDERED_IN)]
    for name, values in columns:
        if any(is_given(values[row]) for row in old):
            added.append(name)
            values[heir] = _total(parts, family, name, values)
    parts.sum_periods(family)
    if "observed_demand" in added:
        parts.column("observed_period")[heir] = _common_period(parts.column("observed_period")[row] for row in family)
    names = list(map(parts.label, old))
    lines = [*parts.source_lines(old), *(line for name in names for line in joined_lines[name])]
    fields, lines = tuple(dict.fromkeys(added)) or (SUCCESSOR,), list(dict.fromkeys(lines)) if parts.sections else []
    return Derivation(parts.name, parts.label(heir), fields, "superseded", lines, {"names": names})


def _figure(name: str, value: Value) -> Value:
    quantity = Part.scale_of(name)
    return quantity.read(value) if quantity else value


def _total(parts: Table, family: list[int], name: str, values: list[Value]) -> Value:
    """A wrong figure must not vanish in a sum, so it takes the place of the sum, with its own line."""
    total = 0
    for row in family:
        try:
            total += _figure(name, values[row]) if is_given(values[row]) else 0
        except ValueError as error:
            parts.set_value(family[0], name, error, parts.line_of(row, name))
            return error
    return total


def _common_period(cells: Iterable[Value]) -> Value:
    try:
        periods = [_figure("observed_period", cell) for cell in cells if is_given(cell)]
    except ValueError as error:
        return error
    if all(agree(each, periods[0]) for each in periods):
        return next(iter(periods), None)
    return bad_value("differs from that of a number that it supersedes: give their demands over one period")
