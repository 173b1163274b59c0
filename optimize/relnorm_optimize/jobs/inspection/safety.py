"""The PFD and the SIL of each safety function and each loop, by the simplified formulas and by the exact one."""

import numpy as np

from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.cycles.proof_tests import PFD_VALID_TO
from relnorm_formulations.inspection.loops import Loop, loops_of
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Remedy
from relnorm_optimize.outcome import Outcome, names_where

_SIL_MAX = 4


def sil_of(pfd: float) -> int | None:
    """The band in which a PFD falls; 0 if it is in none."""
    return None if np.isnan(pfd) else sum(bool(pfd < 10.0**-level) for level in range(1, _SIL_MAX + 1))


def add_safety_functions(outcome: Outcome, planner: Planner, plans: Plans, down: Floats) -> None:
    """`down` is each row's 1 − K, by the formula that the case is judged by."""
    problem, loops = planner.problem, loops_of(planner.problem)
    is_tested = np.array([policy.is_safety_function for policy in planner.policies])
    if not is_tested.any() and not loops:
        return
    other_formula = "exact" if problem.pfd_formula == "simplified" else "simplified"
    other = down.copy()
    if is_tested.any():
        other_planner = Planner(problem.model_copy(update={"pfd_formula": other_formula}))
        other[is_tested] = other_planner.figures(plans.take(is_tested))["down"]
    columns = {"pfd": down, f"{other_formula}_pfd": other}
    for key, values in columns.items():
        outcome.rows[key] = np.where(is_tested, values, np.nan)
        for loop in loops:
            if loop.row is not None:
                outcome.rows[key][loop.row] = values[loop.members].sum()
    outcome.rows["sil_reached"] = list(map(sil_of, outcome.rows["pfd"].tolist()))
    outcome.add_table("loops", [_line(loop, columns, planner) for loop in loops])
    outcome.warn("loop_sil_assumed", names=[loop.name for loop in loops if loop.is_limit_assumed])
    if other_formula == "exact":
        is_outside = is_tested & (_failures_while_unseen(planner, plans) > PFD_VALID_TO)
        outcome.warn("pfd_range", names=names_where(planner.units, is_outside), limit=PFD_VALID_TO)
        flattered = _flattered(planner, loops, down, other)
        outcome.warn("exact_pfd_breaks_limit", names=flattered, remedy=Remedy("pfd_formula", ("exact",)))


def _line(loop: Loop, columns: dict[str, Floats], planner: Planner) -> dict[str, object]:
    sums = {key: float(values[loop.members].sum()) for key, values in columns.items()}
    members = [planner.units[index].name for index in loop.members]
    return {"name": loop.name, "members": members, **sums, "pfd_max": loop.limit, "sil_reached": sil_of(sums["pfd"])}


def _failures_while_unseen(planner: Planner, plans: Plans) -> Floats:
    """λ·t over the time that a failure lasts, which the simplified formulas take to be small."""
    units = planner.units
    coverage = column(units, "test_coverage")
    unseen = coverage * plans.period + (1 - coverage) * column(units, "overhaul_period", 0.0)
    lasts = (1 - column(units, "diagnostic_coverage")) * unseen + planner.upkeep.repair_time
    mean_rate = np.add.reduceat(planner.scenarios.weights * planner.scenarios.laws.rate, planner.scenarios.first)
    return mean_rate * lasts


def _flattered(planner: Planner, loops: list[Loop], simplified: Floats, exact: Floats) -> list[str]:
    """The rows and loops that keep their limit only by the simplified formulas."""
    limited = [(unit.name, [index], unit.unavailability_max) for index, unit in enumerate(planner.units)]
    limited += [(loop.name, loop.members, loop.limit) for loop in loops if loop.limit]
    return [
        name
        for name, rows, limit in limited
        if keeps(simplified[rows].sum(), limit) and not keeps(exact[rows].sum(), limit)
    ]
