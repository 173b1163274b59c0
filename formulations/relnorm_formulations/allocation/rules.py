"""The rules that split a target P without costs. In series they ask of each subsystem:

    equal       P_i = P^(1/N)
    weights     P_i = P^α_i, with α in proportion to the present λ_i·t_i; also called arinc
    regression  the same, with λ from a fit to analogues. The literature only names this method; the definition is ours
    ratings     the same, with α in proportion to the product of the ratings
    analogue    P_i = 1 − K_i·(1 − P), with the ratios K scaled to sum to 1. As published they are not scaled
    agree       λ_i = n_i·(−ln P) / (Σ n·E_i·t_i), for n_i modules and the importance E_i
    effort      the weakest are raised to one common level
    risk_share  λ_i = today's / (1 + c·s_i), s_i being its greatest share of the risk of an index that is missed today

Each rule is a family of designs with one free scale, which is set to just keep every limit on a risk. So the same
weights serve a structure that is not a series, and any indexes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.analytic import EVERY, System
from relnorm_formulations.allocation.problem import feature
from relnorm_formulations.allocation.tables import RATINGS
from relnorm_formulations.arrays import Floats, Mask, column
from relnorm_formulations.errors import bad_value, refuse
from relnorm_formulations.reliability.named_risks import FAILURES, RISKS
from relnorm_formulations.reliability.probability import complement, risk_of, shares
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.roots import last_within
from relnorm_formulations.schema.rows import Row

_JUST_BELOW = 1 - 1e-11
"""In a series the greatest scale misses its limit by rounding alone, so this share of it is tried next."""
_SCALE_MAX = 1e3
"""Where the search for the scale ends outside a series. Redundancy lets the subsystems' risks sum past the system's."""


@dataclass(frozen=True)
class Regression:
    """ln λ = b₀ + Σ b_j ln feature_j, fitted to the analogues."""

    coefficients: Floats
    r_squared: float
    residual_factor: float
    """The typical factor between an analogue's rate and the fit: e to the residual deviation."""
    predicted: Floats
    """λ of each subsystem; NaN for a fixed one."""
    extrapolated: list[str]
    """The subsystems with a feature outside the range of the analogues."""


def _log_features(rows: Sequence[Row], features: Sequence[str]) -> Floats:
    """A line (1, ln feature₁, ln feature₂, …) for each row."""
    lines = [[1.0, *(math.log(feature(row, name)) for name in features)] for row in rows]
    return np.array(lines).reshape(len(rows), 1 + len(features))


def regression(system: System) -> Regression:
    """Least squares on ln λ = b₀ + Σ b_j ln feature_j."""
    problem = system.problem
    analogues = _log_features(problem.analogues, problem.features)
    log_rates = np.log(column(problem.analogues, "rate"))
    coefficients, _, rank, _ = np.linalg.lstsq(analogues, log_rates)
    if rank < analogues.shape[1]:
        raise refuse("features", "do not vary apart among the analogues: drop one, or add analogues")
    residual_squares = ((log_rates - analogues @ coefficients) ** 2).sum()
    total_squares = ((log_rates - log_rates.mean()) ** 2).sum()
    residual_deviation = math.sqrt(residual_squares / (len(log_rates) - rank))

    free_rows = [row for row in system.rows if not row.fixed]
    subsystems = _log_features(free_rows, problem.features)
    predicted = np.full(len(system.rows), np.nan)
    predicted[[not row.fixed for row in system.rows]] = np.exp(subsystems @ coefficients)
    outside = ((subsystems < analogues.min(axis=0)) | (subsystems > analogues.max(axis=0))).any(axis=1)
    return Regression(
        coefficients=coefficients.astype(float),
        r_squared=1 - residual_squares / (total_squares or 1.0),
        residual_factor=math.exp(residual_deviation),
        predicted=predicted,
        extrapolated=[row.name for row, is_outside in zip(free_rows, outside, strict=True) if is_outside],
    )


def _weights(system: System, method: str) -> Floats:
    """What a rule makes each subsystem's share proportional to."""
    rows = system.rows
    time = np.nan_to_num(system.time, nan=1.0)
    match method:
        case "equal":
            return np.ones(len(rows))
        case "weights" | "arinc":
            return np.where(np.isnan(system.in_tree), column(rows, "rate") * time, risk_of(system.in_tree))
        case "regression":
            return regression(system).predicted * time
        case "ratings":
            return np.prod([column(rows, field, 1.0) for field in RATINGS], axis=0)
        case "analogue":
            return column(rows, "ratio")
        case "agree":
            return column(rows, "modules")
    raise bad_value('"{value}" is not a rule with weights', value=method)


def _shares_of_missed(system: System, reliability: Floats, limits: dict[str, float]) -> Floats:
    failures, found = system.failures(EVERY, complement(reliability), system.repair), np.zeros(len(reliability))
    for name, total in system.risks(failures).items():
        if total > limits.get(name, math.inf):
            own = system.structure.risk_shares(failures[FAILURES[name]]) if name in FAILURES else shares(failures[name])
            found = np.maximum(found, own)
    return found


def split(system: System, method: str, fixed: Mask, close: float = 0.0) -> Floats:
    """The reliability that a rule asks of each subsystem. Fixed ones keep theirs, and the others share what is left.

    The share `close` of a limit may stay unused.
    """
    limits = {name: limit for name, limit in system.goal.limits.items() if name in RISKS}
    allowed_risk, is_series = limits.get("risk", _SCALE_MAX), system.structure.is_series and "risk" in limits

    def reliability_for(failure: Floats) -> Floats:
        """R_i from 1 − P_i."""
        return np.where(fixed, system.stated, 1 - system.unreliability(np.minimum(failure, 1.0)))

    def failure_at(reliability: Floats) -> Floats:
        """1 − P_i from R_i."""
        return system.failure(EVERY, complement(reliability), system.repair)

    def just_meeting(family: Callable[[float], Floats], scale_max: float) -> Floats:
        """The member of a family with the greatest scale, up to `scale_max`, that keeps the limits."""

        def excess(scale: float) -> float:
            totals = system.risks(system.failures(EVERY, complement(family(scale)), system.repair))
            return max(
                ((totals[name] - limit) / max(limit, DIVISOR_MIN) for name, limit in limits.items()), default=0.0
            )

        return family(last_within(excess, 0.0, scale_max, close, first=(scale_max, scale_max * _JUST_BELOW)))

    if method == "effort":
        present = column(system.rows, "reliability_min", 1.0)

        def raised_to(common_failure: float) -> Floats:
            common_level = reliability_for(np.full(len(fixed), common_failure))
            return np.where(fixed, system.stated, np.maximum(present, common_level))

        return just_meeting(raised_to, 1.0)

    if method == "risk_share":
        today = np.where(fixed, system.stated, column(system.rows, "reliability_min", 1.0))
        share = np.where(fixed, 0.0, _shares_of_missed(system, today, limits))

        def improved(scale: float) -> Floats:
            """c = 1/scale − 1."""
            return today ** np.where(share > 0, scale / np.maximum(scale + share * (1 - scale), DIVISOR_MIN), 1.0)

        return just_meeting(improved, 1.0)

    weights = np.where(fixed, 0.0, _weights(system, method))
    share = shares(weights)
    if not share.any() and not fixed.all():
        raise refuse("failure_rate", "is 0 in every row, which gives no weights: give the present rates")
    fixed_risk = float(risk_of(failure_at(system.stated)[fixed]).sum())
    risk_left = max(allowed_risk - fixed_risk, 0.0)

    if method == "analogue":
        failure_left = -math.expm1(-risk_left)
        if system.problem.model == "published":
            return reliability_for(weights * failure_left)
        return just_meeting(lambda scale: reliability_for(share * scale), failure_left if is_series else _SCALE_MAX)

    def sharing(risk: float) -> Floats:
        """1 − P_i = E_i·(1 − exp(−α_i·risk / E_i)). The importance E is 1 except under AGREE."""
        return reliability_for(-np.expm1(-share * risk / system.importance) * system.importance)

    return just_meeting(sharing, risk_left if is_series else _SCALE_MAX)
