"""The PFD and the SIL of each safety function and each loop, by the simplified formulas and by the exact one."""

import numpy as np

from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.cycles.proof_tests import PFD_VALID_TO
from relnorm_formulations.inspection.loops import Loop, loops_of
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Note, Remedy
from relnorm_optimize.outcome import Outcome, table_of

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
    if loops:
        outcome.tables["loops"] = table_of([_line(loop, columns, planner) for loop in loops])
    if names := [loop.name for loop in loops if loop.is_limit_assumed]:
        outcome.notes.append(Note("loop_sil_assumed", names=names))
    if other_formula == "exact":
        outcome.notes += _doubts_of_the_simplified(planner, plans, loops, down, other)


def _line(loop: Loop, columns: dict[str, Floats], planner: Planner) -> dict[str, object]:
    sums = {key: float(values[loop.members].sum()) for key, values in columns.items()}
    members = [planner.units[index].name for index in loop.members]
    return {"name": loop.name, "members": members, **sums, "pfd_max": loop.limit, "sil_reached": sil_of(sums["pfd"])}


def _doubts_of_the_simplified(
    planner: Planner, plans: Plans, loops: list[Loop], simplified: Floats, exact: Floats
) -> list[Note]:
    units, notes = planner.units, []
    coverage = column(units, "test_coverage")
    unseen = coverage * plans.period + (1 - coverage) * column(units, "overhaul_period", 0.0)
    lasts = (1 - column(units, "diagnostic_coverage")) * unseen + planner.upkeep.repair_time
    mean_rate = np.add.reduceat(planner.scenarios.weights * planner.scenarios.laws.rate, planner.scenarios.first)
    is_outside = (np.array([policy.is_safety_function for policy in planner.policies])) & (
        mean_rate * lasts > PFD_VALID_TO
    )
    if is_outside.any():
        notes.append(Note("pfd_range", names=[units[at].name for at in np.flatnonzero(is_outside)], limit=PFD_VALID_TO))

    limited = [(unit.name, [index], unit.unavailability_max) for index, unit in enumerate(units)]
    limited += [(loop.name, loop.members, loop.limit) for loop in loops if loop.limit]
    flattered = [
        name
        for name, rows, limit in limited
        if keeps(simplified[rows].sum(), limit) and not keeps(exact[rows].sum(), limit)
    ]
    remedy = Remedy("pfd_formula", ("exact",))
    return [*notes, Note("exact_pfd_breaks_limit", names=flattered, remedy=remedy)] if flattered else notes
