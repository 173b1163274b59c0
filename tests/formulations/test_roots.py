"""The search for the point at which a function meets its limit."""

import math

import pytest
from pytest import approx

from relnorm_formulations.roots import last_good, last_within


@pytest.mark.parametrize("first", [(), (1.0, 1.1), (-5.0, 900.0), (600.0, 0.0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_secants_end_on_the_side_that_keeps_the_limit(first, sign):
    tried = []

    def excess(x):
        tried.append(x)
        return sign * (math.log1p(x) - 1)

    found = last_within(excess, *(0.0, 600.0)[::sign], close=1e-12, first=first)
    assert len(tried) < 25 and all(0 <= x <= 600 for x in tried)
    assert found == approx(math.e - 1, rel=1e-11) and excess(found) <= 0


@pytest.mark.parametrize("excess", [lambda x: math.floor(x) - 6.5, lambda x: -1.0 if x < 7 else math.inf])
def test_a_jump_is_found_as_by_bisection(excess):
    assert last_within(excess, 0.0, 100.0, close=1e-9) == last_good(lambda x: excess(x) <= 0, 0.0, 100.0) == approx(7)
