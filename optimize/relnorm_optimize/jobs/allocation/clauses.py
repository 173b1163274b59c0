"""The numbered clauses of each supplier's specification, and how they stand to those that were issued.

Clause 3.i.j is requirement j on the supplier's item i. A number is given once: what is new takes the next one, and
what is withdrawn stays in the table, so that no later issue uses its number for something else.
"""

import math
from collections.abc import Hashable, Iterator
from typing import Any

from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.verified import CHAPTER, IssuedClause
from relnorm_formulations.arrays import grouped
from relnorm_formulations.schema.rows import as_dict
from relnorm_optimize.jobs.allocation.verifying import Index, Line, Means, inherited
from relnorm_optimize.outcome import Outcome

_AS_MTBF = {Index.RELIABILITY: "mtbf", Index.CRITICAL_RELIABILITY: "critical_mtbf"}
_SAME_SUBJECT = {mtbf: index.value for index, mtbf in _AS_MTBF.items()}
_BINDING = ("stage", "index", "figure", "condition", "weibull_shape", "verify_by", "test_length", "test_allows")
"""A clause is changed if one of these is."""
_SAME_FIGURE = 1e-12


class _Numbers:
    """Counts from 1 within each scope."""

    def __init__(self) -> None:
        self._given: dict[Hashable, dict[Hashable, int]] = {}
        self._last: dict[Hashable, int] = {}

    def keep(self, scope: Hashable, key: Hashable, number: int) -> None:
        self._given.setdefault(scope, {})[key] = number
        self._last[scope] = max(self._last.get(scope, 0), number)

    def of(self, scope: Hashable, key: Hashable) -> int:
        if key not in self._given.get(scope, {}):
            self.keep(scope, key, self._last.get(scope, 0) + 1)
        return self._given[scope][key]


def _folded(supplier: str | None) -> str:
    """Names that differ only in letter case or spacing are one supplier."""
    return " ".join((supplier or "").casefold().split())


def next_revision(last: str) -> str:
    """2 follows 1, B follows A, and 1.3 follows 1.2."""
    stem = last.rstrip("0123456789")
    if digits := last[len(stem) :]:
        return f"{stem}{int(digits) + 1:0{len(digits)}}"
    return chr(ord(last) + 1) if len(last) == 1 and last.isalpha() and last not in "ZzЯя" else f"{last}.1"


def add_clauses(outcome: Outcome, problem: AllocationProblem, lines: list[Line]) -> None:
    """`lines` are the requirements on the items. An item that names no supplier goes into a document of its own."""
    suppliers, issued, numbers = inherited(problem, "supplier"), problem.issued_clauses, _Numbers()
    spelt = {_folded(name): name for name in [*reversed(suppliers.values()), *(old.supplier for old in issued)]}
    for old in issued:
        item, place = map(int, old.clause.split(".")[1:])
        numbers.keep(None, _folded(old.supplier), old.document)
        numbers.keep(old.document, old.name, item)
        numbers.keep((old.document, item), _SAME_SUBJECT.get(old.index, old.index), place)

    now: dict[tuple[int, str], list[Line]] = {}
    for line in (line for line in lines if line.get("verify_by")):
        document = numbers.of(None, supplier := _folded(suppliers.get(line["name"])))
        item = numbers.of(document, line["name"])
        clause = f"{CHAPTER}.{item}.{numbers.of((document, item), line['index'])}"
        cells = {"supplier": spelt.get(supplier), "document": document, "clause": clause}
        now.setdefault((document, clause), []).append(cells | _stated(line))

    revision = problem.revision or (next_revision(issued[0].revision) if issued else "1")
    table = [line | {"revision": revision} for line in _compared(now, grouped(issued, "place"))]
    outcome.add_table("clauses", table)
    outcome.warn("no_supplier_named", names=list({own["name"]: 0 for own, *_ in now.values() if not own["supplier"]}))
    is_changed = any(line["standing"] not in ("unchanged", "void") for line in table)
    if issued and is_changed and revision == issued[0].revision:
        outcome.warn("revision_reused", revision=revision)


def _stated(line: Line) -> Line:
    """One figure for each requirement, and one test. Where there is an MTBF, they are in hours."""
    match index := line["index"]:
        case Index.RELIABILITY | Index.CRITICAL_RELIABILITY if line.get("normative_mtbf"):
            index, keys = _AS_MTBF[index], ("normative_mtbf", "", "control_mtbf", "hours", "failures_allowed")
        case Index.LIFE:
            keys = ("normative_scale", "overhaul_period", "control", "trials", "failures_allowed")
        case Index.REPAIR_TIME:
            keys = ("normative_repair_time", "", "control_repair_time", "repairs", "mean_allowed")
        case Index.REPAIR_PERCENTILE:
            keys = ("repair_within", "normative", "control", "repairs", "long_repairs_allowed")
        case _:
            keys = ("normative", "operating_time", "control", "trials", "failures_allowed")
    figure, condition, control, length, allows = map(line.get, keys)
    cells = {key: line.get(key) for key in ("name", "stage")} | {"index": index, "figure": figure}
    cells |= {"condition": condition, "weibull_shape": line.get("weibull_shape"), "verify_by": line["verify_by"]}
    if line["verify_by"] != Means.TEST or not length:
        return cells
    risks = {"control": control, "confidence": line["confidence"], "producer_risk": line["producer_risk"]}
    return cells | {"test_length": length, "test_allows": allows} | risks


def _compared(
    now: dict[tuple[int, str], list[Line]], then: dict[tuple[int, str], list[IssuedClause]]
) -> Iterator[Line]:
    """In the order of the documents and of their clauses."""
    for place in sorted(now | then, key=lambda place: (place[0], *map(int, place[1].split(".")))):
        before = [as_dict(old, with_unknown=False) for old in then.get(place, [])]
        was_in_force = bool(before) and then[place][0].is_in_force
        if place not in now:
            yield from (old | {"standing": "withdrawn" if was_in_force else "void"} for old in before)
            continue
        is_same = len(before) == len(now[place]) and all(
            _is_same(old.get(key), new.get(key))
            for old, new in zip(before, now[place], strict=True)
            for key in _BINDING
        )
        standing = "added" if not was_in_force else "unchanged" if is_same else "amended"
        yield from (line | {"standing": standing} for line in now[place])


def _is_same(old: Any, new: Any) -> bool:
    """A figure may have been through a spreadsheet."""
    return old == new or (isinstance(old, float) and new is not None and math.isclose(old, new, rel_tol=_SAME_FIGURE))
