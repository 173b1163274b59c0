"""Which policy a row has."""

from typing import assert_never, get_args

from relnorm_formulations.errors import missing
from relnorm_formulations.inspection.policies.age_replacement import AgeReplacement
from relnorm_formulations.inspection.policies.block_replacement import BlockReplacement
from relnorm_formulations.inspection.policies.condition_monitoring import ConditionMonitoring
from relnorm_formulations.inspection.policies.inspection import Inspection
from relnorm_formulations.inspection.policies.loop import LoopRow
from relnorm_formulations.inspection.policies.policy import Policy
from relnorm_formulations.inspection.policies.proof_test import ProofTest
from relnorm_formulations.inspection.policies.residual_life import ResidualLife
from relnorm_formulations.inspection.tables import CHECKED, INSPECTED, WEIBULL, PolicyName, Unit
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.rates import RATE_FIELDS
from relnorm_formulations.schema.rows import RowErrors
from relnorm_formulations.schema.validation import UNREADABLE

INSPECTION, PROOF_TEST, AGE_REPLACEMENT, LOOP_ROW = Inspection(), ProofTest(), AgeReplacement(), LoopRow()
BLOCK_REPLACEMENT, CONDITION_MONITORING, RESIDUAL_LIFE = BlockReplacement(), ConditionMonitoring(), ResidualLife()


def policy_named(name: PolicyName) -> Policy:
    """mypy finds a name that is left out here, and `POLICIES` fails on it."""
    match name:
        case "inspection":
            return INSPECTION
        case "proof_test":
            return PROOF_TEST
        case "age_replacement":
            return AGE_REPLACEMENT
        case "block_replacement":
            return BLOCK_REPLACEMENT
        case "condition_monitoring":
            return CONDITION_MONITORING
        case "residual_life":
            return RESIDUAL_LIFE
    assert_never(name)


POLICIES: list[Policy] = [policy_named(name) for name in get_args(PolicyName)]
_FIELDS = dict.fromkeys(field for policy in POLICIES for field in policy.fields)
_FOREIGN = {policy: [field for field in _FIELDS if field not in policy.fields] for policy in POLICIES}


def policy_of(unit: Unit, has_outages: bool = True) -> Policy:
    """The one that is stated, or else the one that the columns imply."""
    if unit.policy is not None and unit.policy is not UNREADABLE:
        return policy_named(unit.policy)
    if unit.architecture is not None:
        return PROOF_TEST
    if unit.reading_limit is not None:
        return RESIDUAL_LIFE
    if unit.pf_interval is not None:
        return CONDITION_MONITORING
    if unit.given(*RATE_FIELDS) and not unit.given(*WEIBULL):
        return INSPECTION
    is_inspected = unit.given(*CHECKED, *INSPECTED) or unit.checks or unit.present_checks or not unit.given(*WEIBULL)
    if is_inspected and not unit.given("replacement_cost"):
        return INSPECTION
    return BLOCK_REPLACEMENT if unit.outage and has_outages else AGE_REPLACEMENT


def policy_errors(unit: Unit) -> RowErrors:
    policy = policy_of(unit)
    needless_checks = [key for key in ("checks", "present_checks") if getattr(unit, key) and not policy.has_checks]
    foreign = [key for key in _FOREIGN[policy] if not (key == "mtbf" and unit.has_mean_life)]
    if policy is INSPECTION and unit.policy is None and unit.given("replacement_cost") and not unit.given(*WEIBULL):
        why = Message("a replacement pays only for a part that wears. If it does not, remove its replacement_cost")
        yield "weibull_shape", missing(why)
        foreign.remove("replacement_cost")
    if fields := unit.given(*foreign, *needless_checks):
        yield from unit.unused(Message('is not used by the policy "{policy}"', policy=policy.name), *fields)
    yield from policy.errors(unit)
