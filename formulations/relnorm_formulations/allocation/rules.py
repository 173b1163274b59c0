"""The rules that split a target without costs. Each is a family with one free scale, set to just meet the target."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.analytic import System
from relnorm_formulations.allocation.problem import AllocationProblem, feature
from relnorm_formulations.allocation.tables import RATINGS
from relnorm_formulations.arrays import Floats, Mask, column, last_good
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.reliability.probability import complement, risk_of, shares


@dataclass(frozen=True)
class Regression:
    """ln λ = b₀ + Σ b_j ln feature_j, fitted to the analogues."""

    coefficients: Floats
    r_squared: float
    residual_factor: float
    """The typical factor between an analogue's rate and the fit: e to the residual deviation."""
    predicted: Floats
    extrapolated: list[str]


def regression(problem: AllocationProblem) -> Regression:
    def matrix(rows: list) -> Floats:
        return np.array([[1.0, *(math.log(feature(row, name)) for name in problem.features)] for row in rows])

    known, rates = matrix(problem.analogues), np.log(column(problem.analogues, "rate"))
    coefficients, _, rank, _ = np.linalg.lstsq(known, rates)
    if rank < known.shape[1]:
        raise CaseError([InputError("features", "do not vary apart among the analogues: drop one, or add analogues")])
    residual = ((rates - known @ coefficients) ** 2).sum()
    free = [row for row in problem.leaves if not row.fixed]
    new = matrix(free).reshape(len(free), rank)
    outside = ((new < known.min(axis=0)) | (new > known.max(axis=0))).any(axis=1)
    predicted = np.full(len(problem.leaves), np.nan)
    predicted[[not row.fixed for row in problem.leaves]] = np.exp(new @ coefficients)
    r_squared = 1 - residual / (((rates - rates.mean()) ** 2).sum() or 1.0)
    names = [row.name for row, out in zip(free, outside, strict=True) if out]
    return Regression(
        coefficients.astype(float), r_squared, math.exp(math.sqrt(residual / (len(rates) - rank))), predicted, names
    )


def _weights(system: System, method: str) -> Floats:
    rows, time = system.rows, np.nan_to_num(system.time, nan=1.0)
    by_method: dict[str, Callable[[], Floats]] = {
        "equal": lambda: np.ones(len(rows)),
        "weights": lambda: column(rows, "rate") * time,
        "regression": lambda: regression(system.problem).predicted * time,
        "ratings": lambda: np.prod([column(rows, field, 1.0) for field in RATINGS], axis=0),
        "analogue": lambda: column(rows, "ratio"),
        "agree": lambda: column(rows, "modules"),
    }
    return by_method["weights" if method == "arinc" else method]()


def split(system: System, method: str, fixed: Mask) -> Floats:
    """The reliability that a rule asks of each subsystem. Fixed ones keep theirs, and the others share what is left."""
    problem, structure, allowed = system.problem, system.structure, system.goal.limits["risk"]

    def reliability(failure: Floats) -> Floats:
        return np.where(fixed, system.stated, 1 - system.unreliability(np.minimum(failure, 1.0)))

    def failure(reliability: Floats) -> Floats:
        return system.failure(slice(None), complement(reliability), system.repair)

    def meeting(family: Callable[[float], Floats], most: float) -> Floats:
        """The member of a family with the greatest scale, up to `most`, that meets the target."""

        def good(scale: float) -> bool:
            return structure.risk(failure(family(scale))) <= allowed

        return family(most if good(most) else last_good(good, 0.0, most))

    if method == "effort":
        present = column(system.rows, "reliability_min", 1.0)
        return meeting(
            lambda level: np.where(fixed, system.stated, np.maximum(present, reliability(np.full(len(fixed), level)))),
            1.0,
        )
    raw = np.where(fixed, 0.0, _weights(system, method))
    weight, left = shares(raw), max(allowed - float(risk_of(failure(system.stated)[fixed]).sum()), 0.0)
    if not weight.any() and not fixed.all():
        raise CaseError(
            [InputError("failure_rate", "is 0 in every row, which gives no weights: give the present rates")]
        )
    if method == "analogue":
        if problem.model == "published":
            return reliability(raw * -math.expm1(-left))
        return meeting(lambda scale: reliability(weight * scale), -math.expm1(-left) if structure.is_series else 1e3)
    # AGREE spreads the failures of a less important subsystem over more of its own, which the importance undoes.
    spread = system.importance
    most = left if structure.is_series else 1e3
    return meeting(lambda scale: reliability(-np.expm1(-weight * scale / spread) * spread), most)
