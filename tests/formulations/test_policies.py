"""A policy that is only half added must fail, and not be solved."""

import pytest

from relnorm.reports.drawing.calendars import _LOOKS
from relnorm.reports.writers.year_planner import _COLOURS
from relnorm.text import english
from relnorm_formulations.inspection.policies.policy import Policy
from relnorm_formulations.inspection.policies.registry import POLICIES, policy_named
from relnorm_formulations.inspection.tables import Unit
from relnorm_optimize.simulation.inspection import _PLAYED


def test_a_name_with_no_class_and_a_class_with_no_figures_are_refused():
    class Half(Policy):
        name = "half"

    with pytest.raises(AssertionError):
        policy_named("half")
    with pytest.raises(TypeError, match="figures"):
        Half()


@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: policy.name)
def test_every_policy_has_its_traits_its_simulator_its_words_and_its_looks(policy):
    assert all(hasattr(policy, trait) for trait in Policy.__annotations__)
    assert set(policy.fields) <= Unit.model_fields.keys()
    assert policy_named(policy.name) is policy
    assert {policy.name, f"mark_{policy.name}"} <= english().keys()
    assert all(policy.name in table for table in (_PLAYED, _LOOKS, _COLOURS))
