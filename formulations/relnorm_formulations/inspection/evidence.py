"""Which laws a type may have, and up to what age, by its recorded lives and by what its rows state of it."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Mask, column, grouped
from relnorm_formulations.inspection.lives.ageing import SHAPE_MAX, SHAPE_MIN, STEP
from relnorm_formulations.inspection.lives.allowed_laws import AllowedLaws, Prior, WeightedLaws
from relnorm_formulations.inspection.lives.fits import Fit, fit
from relnorm_formulations.inspection.lives.likelihood import Lives
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import PRIOR, Life
from relnorm_formulations.schema.rates import Z_95

WEARING = Prior(shape=2.0, shape_spread=0.8)
STANDING_BY = Prior(shape=1.3, shape_spread=0.5)
"""Of parts that are replaced by age, and of inspected units. `python -m benchmarks.thin_records` tries both."""
HANDBOOK_ERROR_FACTOR = 3.0
_SURVIVING_MAX = 0.1
"""A record reaches through the life of a part if no greater share is expected to outlive the next step."""
_RECORDS_REMEMBERED = 4096
"""A study solves one case many times, with the same lives."""
_NODES_OF_A_PART = (12, 6, 0.5)
"""The shapes, the rates for each and the power of `AllowedLaws.few`. An age of replacement is quick to judge."""
_SHAPE_SPREADS, _RATE_SPREADS = (0.0, 0.2), (0.0, 0.5)
"""An inspection plan is slow to judge. It gets one node, and one more for each of these that the spread is above."""


class Record(NamedTuple):
    """The lives of one type. It is held as bytes, by which a fit can be remembered."""

    packed: bytes

    @classmethod
    def of(cls, rows: Sequence[Life]) -> "Record":
        """The lives are sorted, so that the order of the rows changes no digit of a fit."""
        age, sound = column(rows, "age"), column(rows, "sound_age")
        others = (column(rows, field) for field in ("failed", "miss_probability", "count", "age_unknown", "in_service"))
        table = np.column_stack([column(rows, "entry_age"), np.where(np.isnan(sound), age, sound), age, *others])
        return cls(table[np.lexsort(table.T)].tobytes())

    @property
    def _columns(self) -> np.ndarray:
        return np.frombuffer(self.packed).reshape(-1, 8).T

    @property
    def lives(self) -> Lives:
        entry, sound, age, failed, miss, copies, _, _ = self._columns
        return Lives(entry, sound, age, failed > 0, miss, copies)

    @property
    def is_dated(self) -> Mask:
        """Whether the true age of each life is known."""
        return self._columns[-2] == 0

    @property
    def is_cut_by_renewals(self) -> bool:
        """Whether some life was ended as planned, in the later half of the ages on record."""
        lives, in_service = self.lives, self._columns[-1] > 0
        return bool((~lives.failed & ~in_service & (lives.age >= lives.age.max() / 2)).any())

    @property
    def estimates(self) -> Fit:
        return _estimates(self)


@functools.lru_cache(maxsize=_RECORDS_REMEMBERED)
def _estimates(record: Record) -> Fit:
    return fit(record.lives, record.is_dated)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The units that share one also share their true law."""

    allowed: AllowedLaws
    nodes: WeightedLaws
    """The few laws over which a plan's figures are averaged."""
    period_max: float
    """The longest period, or age of replacement, that may be advised. It is in running hours, as the lives are."""
    is_stepwise: bool
    """Whether renewals end the record too early for it to bear every plan, such as running to failure."""


def records_of(problem: InspectionProblem) -> dict[str, Record]:
    """By type, in the order of the table of lives."""
    return problem.derived(_records_by_type)


def _records_by_type(problem: InspectionProblem) -> dict[str, Record]:
    return {name: Record.of(rows) for name, rows in grouped(problem.lives, "type").items()}


def evidence_of(problem: InspectionProblem) -> dict[int, Evidence]:
    """For each row that takes its law from recorded lives, by its index."""
    return problem.derived(_evidence_by_row)


def _evidence_by_row(problem: InspectionProblem) -> dict[int, Evidence]:
    records = records_of(problem)
    lawless = [at for at, own in enumerate(problem.policies) if own.has_law and not problem.units[at].has_own_law]
    fitted = {at: name for at in lawless if (name := problem.units[at].life_type_among(records)) in records}
    stated: dict[str, dict[str, float]] = {name: {} for name in fitted.values()}
    for at, name in fitted.items():
        stated[name] |= {field: getattr(problem.units[at], field) for field in problem.units[at].given(*PRIOR)}
    found: dict[tuple[str, bool, bool], Evidence] = {}
    of_row = {}
    for at, name in fitted.items():
        policy = problem.policies[at]
        key = _, is_replaced, ages = name, policy.failure_shows, policy.may_age(problem)
        if key not in found:
            prior = _prior(stated[name], WEARING if is_replaced else STANDING_BY)
            found[key] = Evidence(*_weighed(records[name], prior, is_replaced, ages))
        of_row[at] = found[key]
    return of_row


def _prior(stated: dict[str, float], usual: Prior) -> Prior:
    shape, mtbf = stated.get("weibull_shape"), stated.get("handbook_mtbf")
    return usual._replace(
        shape_min=shape or stated.get("weibull_shape_min", SHAPE_MIN),
        shape_max=shape or stated.get("weibull_shape_max", SHAPE_MAX),
        handbook_rate=1 / mtbf if mtbf else stated.get("handbook_rate"),
        handbook_life=stated.get("handbook_life"),
        handbook_spread=math.log(stated.get("error_factor", HANDBOOK_ERROR_FACTOR)) / Z_95,
    )


@functools.lru_cache(maxsize=_RECORDS_REMEMBERED)
def _weighed(
    record: Record, prior: Prior, is_replaced: bool, may_age: bool
) -> tuple[AllowedLaws, WeightedLaws, float, bool]:
    """The fields of `Evidence`. A stated shape is a law for every age, and so needs no steps."""
    lives, is_dated, is_cut = record.lives, record.is_dated, record.is_cut_by_renewals
    is_shape_stated = prior.shape_min == prior.shape_max
    has_no_ages = not (is_replaced or is_cut or is_dated.any() or is_shape_stated)
    if has_no_ages or not may_age:
        prior = prior._replace(shape_min=1.0, shape_max=1.0)
    allowed = AllowedLaws(lives.take(is_dated), lives.take(~is_dated), prior, is_replaced and not is_cut)
    step = STEP * allowed.oldest
    if not is_replaced:
        shape_spread, rate_spread = allowed.spreads
        shapes, rates = np.searchsorted(_SHAPE_SPREADS, shape_spread), np.searchsorted(_RATE_SPREADS, rate_spread)
        nodes = allowed.few(1 + int(shapes), 1 + int(rates), 1.0)
        return (allowed, nodes, step, True) if is_cut and not is_shape_stated else (allowed, nodes, math.inf, False)
    nodes = allowed.few(*_NODES_OF_A_PART)
    if is_shape_stated:
        return allowed, nodes, math.inf, False
    outlive_record, outlive_step = (nodes.weights @ np.exp(-nodes.laws.hazard(age)) for age in (allowed.oldest, step))
    if outlive_record <= _SURVIVING_MAX:
        return allowed, nodes, allowed.oldest, False  # any later age is practically running to failure
    return allowed, nodes, step, is_cut and bool(outlive_step > _SURVIVING_MAX)
