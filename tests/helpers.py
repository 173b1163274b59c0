"""Small tools, and oracles that share no code with the product."""

import ctypes
import io
import itertools
import math
import sys

import openpyxl
import pytest

import relnorm

needs_dask = pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask waits for the coarse clock of Windows, and so never starts under Wine",
)


def column(result, key):
    return [row[key] for row in result.rows]


def numbers_in(row):
    return {key: value for key, value in row.items() if isinstance(value, int | float)}


def named(rows):
    return [{"name": f"n{index}"} | row for index, row in enumerate(rows)]


def refusal(work, *arguments, **fields):
    with pytest.raises(relnorm.CaseError) as caught:
        work(*arguments, **fields)
    return str(caught.value)


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def xlsx(rows, formats=None, more_sheets=(), merged=()):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    for cells in merged:
        book.active.merge_cells(cells)
    for name in more_sheets:
        book.copy_worksheet(book.active).title = name
    book.save(stream)
    return stream.getvalue()


def best_of(designs, target=None, budget=None, limits=None):
    """Brute force over (cost, probability, resources): the least cost, the best probability, or None."""
    allowed = [d for d in designs if all(d[2][name] <= limit + 1e-9 for name, limit in (limits or {}).items())]
    if target is not None:
        return min((cost for cost, probability, _ in allowed if probability >= target), default=None)
    return max((probability for cost, probability, _ in allowed if cost <= budget + 1e-9), default=None)


def in_series(tables):
    """Every design from one list of (cost, probability, resources) for each item."""
    return combined(tables, math.prod)


def combined(tables, structure):
    for picks in itertools.product(*tables):
        resources = {name: sum(pick[2][name] for pick in picks) for name in picks[0][2]}
        yield sum(pick[0] for pick in picks), structure([pick[1] for pick in picks]), resources


def assert_matches(result, best, by_cost):
    if best is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert (result.cost if by_cost else result.achieved) == pytest.approx(best, rel=1e-8)


def by_states(probabilities, works):
    """The probability of the states for which `works(state)` is true."""
    return sum(
        math.prod(p if up else 1 - p for p, up in zip(probabilities, state, strict=True))
        for state in itertools.product([False, True], repeat=len(probabilities))
        if works(state)
    )


def assert_confirmed(problem, runs=200_000):
    """The simulation has enough failures to tell, and its interval has the analytic figure."""
    summary = relnorm.simulate(problem, runs=runs, seed=2).summary
    assert summary["verdict"] == "inside", summary


def with_one_goal(path):
    """A worked case without the indexes that it has beside its goal."""
    return relnorm.load(path).replace(**dict.fromkeys(["target_availability", "mttr_max", "operating_time"]))
