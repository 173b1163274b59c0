"""Which rows of an allocation belong to which groups, and which of them each phase needs."""

import graphlib
import math
from collections.abc import Collection, Iterable, Sequence

from relnorm_formulations.allocation.tables import Phase, Subsystem
from relnorm_formulations.schema.name_lists import split, unquoted
from relnorm_formulations.schema.rows import as_dict


class Hierarchy:
    """It must have no cycle.

    Attributes:
        members: The names in each group, sorted, so that nothing hangs on the order of the rows.
        at_the_top: The same for the rows that belong to no group.
    """

    def __init__(self, rows: Sequence[Subsystem]) -> None:
        self.members: dict[str, list[str]] = {}
        for row in rows:
            for parent in row.parents:
                self.members.setdefault(parent, []).append(row.name)
        self.members = {name: sorted(own, key=str) for name, own in sorted(self.members.items())}
        self._rows = rows
        self.at_the_top = sorted((row.name for row in rows if not row.parent), key=str)

    def groups_from_below(self) -> list[str]:
        """Each group after the groups in it."""
        return [name for name in graphlib.TopologicalSorter(self.members).static_order() if name in self.members]

    def under(self, names: Iterable[str]) -> set[str]:
        """These rows and all that they hold, at any depth."""
        found = set(names)
        waiting = list(found)
        while waiting:
            new = set(self.members.get(waiting.pop(), ())) - found
            found |= new
            waiting += new
        return found

    def copies(self) -> dict[str, tuple[int, int]]:
        """For each row in a group that is repeated: how many copies there are of it, and how many of them run."""
        found: dict[str, tuple[int, int]] = {}
        for group in (row for row in self._rows if row.units > 1 and row.name in self.members):
            for name in self.under([group.name]) - {group.name}:
                count, running = found.get(name, (1, 1))
                found[name] = count * group.units, running * group.running
        return found

    def operating_times(self, phases: Sequence[Phase]) -> dict[str, float]:
        """For each row that a phase needs, directly or through a group, the sum of the phases that do."""
        durations: dict[str, list[float]] = {}
        for phase in phases:
            for name in self.under(phase.needs if isinstance(phase.needs, list) else []):  # it may be unreadable
                durations.setdefault(name, []).append(phase.duration)
        return {name: math.fsum(own) for name, own in durations.items()}


def with_parents_listed(rows: Sequence[object]) -> list[object]:
    """Rows as they were given, with each parent such as "A; B" as a list, unless that is itself the name of a row."""
    cells = [row if isinstance(row, dict) else vars(row) if isinstance(row, Subsystem) else {} for row in rows]
    several = [at for at, own in enumerate(cells) if isinstance(parent := own.get("parent"), str) and ";" in parent]
    names = {str(own.get("name")).strip() for own in cells} if several else set()
    listed = list(rows)
    for at in several:
        fields = as_dict(row) if isinstance(row := rows[at], Subsystem) else dict(cells[at])
        listed[at] = fields | {"parent": _names_in(cells[at]["parent"], names)}
    return listed


def with_parents_named(rows: Sequence[object]) -> list[object]:
    """Rows as they were given. A parent that is no row's name, but is one row's code, becomes that row's name."""
    cells = [row if isinstance(row, dict) else {} for row in rows]
    coded: dict[str, list[object]] = {}
    for own in cells:
        if own.get("code") is not None:
            coded.setdefault(str(own["code"]).strip(), []).append(own.get("name"))
    if not coded:
        return list(rows)
    names = {
        str(row.name if isinstance(row, Subsystem) else own.get("name")).strip()
        for row, own in zip(rows, cells, strict=True)
    }
    name_of = {code: own[0] for code, own in coded.items() if len(own) == 1 and code not in names}

    def named(parent: object) -> object:
        return list(map(named, parent)) if isinstance(parent, list) else name_of.get(str(parent).strip(), parent)

    return [
        {**own, "parent": named(own["parent"])} if own.get("parent") is not None else row
        for row, own in zip(rows, cells, strict=True)
    ]


def _names_in(text: str, known: Collection[str]) -> list[str]:
    """The parts between semicolons. Neighbours that together are a known name stay together, as do quoted ones."""
    as_typed = split(text, ";")
    if (without_quotes := list(map(unquoted, as_typed))) != as_typed:
        return without_quotes
    parts, names = text.split(";"), []
    most_parts = 1 + max(name.count(";") for name in known)
    while parts:
        lengths = range(min(most_parts, len(parts)), 1, -1)
        length = next((each for each in lengths if ";".join(parts[:each]).strip() in known), 1)
        names.append(";".join(parts[:length]).strip())
        del parts[:length]
    return [name for name in names if name]
