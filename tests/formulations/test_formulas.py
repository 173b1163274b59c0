"""Each analytic function against enumeration, mpmath, a Markov chain or a published figure."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from relnorm import analytic
from relnorm_formulations.kit.shortages import replenishment
from relnorm_formulations.kit.shortages.damage import Damage, damaged_pmfs
from relnorm_formulations.reliability import demand
from relnorm_formulations.reliability.probability import complement, probability_of, risk_limit
from tests.helpers import by_states

mp.mp.dps = 50


@pytest.mark.parametrize("nines", range(1, 13))
def test_nines_keep_their_digits(nines):
    target = float("0." + "9" * nines)
    assert complement(target) == float(f"1e-{nines}")
    assert risk_limit(target) == approx(float(-mp.log(1 - mp.mpf(10) ** -nines)), rel=1e-15, abs=0)
    assert probability_of(risk_limit(target)) == approx(target, abs=2e-16)


@pytest.mark.parametrize(("stock", "mean"), [(0, 1e-9), (3, 1.5), (40, 2.0), (102_000, 1e5), (98_500, 1e5)])
def test_poisson_tails(stock, mean):
    below = mp.gammainc(stock + 1, mean, regularized=True)
    assert demand.exceeds(stock, mean) == approx(float(1 - below), rel=1e-9, abs=0)
    assert analytic.wear_sufficiency(stock, mean) == approx(float(below), rel=1e-9, abs=0)


@pytest.mark.parametrize(("mean", "ratio"), [(0.3, 1.0), (4.0, 1.0), (4.0, 2.5), (0.2, 9.0)])
def test_lumpy_demand_and_backorders(mean, ratio):
    k = np.arange(3000)
    pmf = stats.poisson.pmf(k, mean) if ratio == 1 else stats.nbinom.pmf(k, mean / (ratio - 1), 1 / ratio)
    assert demand.demand_pmf(30, mean, ratio) == approx(pmf[:30], rel=1e-10, abs=0)
    for stock in (0, 1, 5, 20):
        assert demand.exceeds(stock, mean, ratio) == approx(pmf[stock + 1 :].sum(), rel=1e-10, abs=0)
        assert analytic.expected_backorders(stock, mean, ratio) == approx(
            pmf @ np.maximum(k - stock, 0), rel=1e-9, abs=0
        )


@pytest.mark.parametrize("spares", range(4))
def test_damage_by_enumeration(spares):
    installed, reserve = [0.1, 0.35, 0.2, 0.5], [0.08, 0.3]
    damaged = installed + reserve + [0.05] * spares
    expected = by_states(damaged, lambda state: sum(state) <= spares + 2)
    assert analytic.damage_sufficiency(spares, installed, 0.05, reserve) == approx(expected, rel=1e-12)


def test_a_small_tail_of_damage_is_kept():
    damage = Damage.of(damaged_pmfs([[(500, 0.01)]], {}), np.array([0.01]))
    short, _ = damage.tails(np.array([0]), np.array([35]), np.array([0]))
    assert short[0] == approx(stats.binom.sf(35, 535, 0.01), rel=1e-9, abs=0)
    assert short[0] < 1e-17


@pytest.mark.parametrize(
    ("rate", "checks", "published", "exact"),
    [(1e-5, 2, 0.959275, 0.958424), (1e-4, 2, 0.813662, 0.753778), (5e-4, 11, 0.857797, 0.392107)],
)
def test_the_two_inspection_models(rate, checks, published, exact):
    times = {"miss_probability": 0.5, "inspection_time": 120, "repair_time": 24}
    assert analytic.inspection_availability(rate, 8760, checks, **times) == approx(exact, abs=5e-7)
    assert analytic.inspection_availability(rate, 8760, checks, **times, model="published") == approx(
        published, abs=5e-7
    )


@pytest.mark.parametrize("repair", [0, 5, 23.5, 24, 60, 400, 5000])
@pytest.mark.parametrize("rate", [1e-12, 1e-5, 2e-3])
def test_the_cycle_against_its_recursion_in_high_precision(rate, repair):
    n, lam, h = 29, mp.mpf(rate), (mp.mpf(720) - 10 - 29) / 30
    m = int(repair / (h + 1))
    short, a, r, failures = max(h - (repair - m * (h + 1)), 0), 1, {}, 0
    for j in range(1, n + 2):
        f = -a * mp.expm1(-lam * h) - r.get(j, 0) * mp.expm1(-lam * short)
        a, failures, r[j + 1 + m] = a + r.get(j, 0) - f, failures + f, mp.mpf("0.9") * f
    found = analytic.inspection_availability(
        rate, 720, n, miss_probability=0.1, repair_time=repair, inspection_time=10, check_time=1
    )
    assert found == approx(float(failures / lam / 720), rel=1e-13)


def steady_state(rates):
    """Of a Markov chain given as {(from, to): rate}."""
    states = sorted({state for pair in rates for state in pair})
    generator = np.array([[rates.get((a, b), 0.0) for b in states] for a in states])
    balance = np.vstack([(generator - np.diag(generator.sum(axis=1))).T, np.ones(len(states))])
    return dict(zip(states, np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0], strict=True))


@pytest.mark.parametrize(("level", "mean"), [(0, 0.2), (4, 1.5), (9, 12.0)])
def test_continuous_and_periodic_replenishment(level, mean):
    chain = {(n, n + 1): mean for n in range(level + 1)} | {(n + 1, n): n + 1.0 for n in range(level + 1)}
    assert analytic.stock_availability("continuous", level, mean) == approx(1 - steady_state(chain)[level + 1])
    in_stock = integrate.quad(lambda t: stats.poisson.cdf(level, mean * t), 0, 1)[0]
    assert analytic.stock_availability("periodic", level, mean) == approx(in_stock)


@pytest.mark.parametrize(("level", "k", "mean"), [(2, 0, 0.4), (4, 1, 1.5), (11, 3, 2.0)])
def test_reorder_level_against_a_markov_chain(level, k, mean):
    chain = {(stock, stock - 1): mean for stock in range(level + 1)}
    chain |= {(stock, stock + level - k): 1.0 for stock in range(-1, k + 1)}
    assert analytic.stock_availability("reorder", level, mean, reorder_level=k) == approx(1 - steady_state(chain)[-1])


@pytest.mark.parametrize("mean", [0.01, 1.5, 40.0])
def test_the_best_reorder_level(mean):
    for level in (2, 3, 9, 60):
        every = replenishment.reorder(np.full(level // 2, level), np.full(level // 2, mean), np.arange(level // 2))
        assert replenishment.best_reorder_level(np.array([level]), np.array([mean]))[0] == every.argmin()


def test_replenishment_examples_and_a_deep_shortage():
    assert analytic.stock_availability("periodic", 4, 1.5) == approx(0.996277, abs=5e-7)
    assert analytic.stock_availability("emergency", 1, 1.5, emergency_ratio=0.01) == approx(0.994876, abs=5e-7)
    blocked = 1.0
    for servers in range(1, 502):
        blocked = 5000 * blocked / (servers + 5000 * blocked)
    assert analytic.stock_availability("continuous", 500, 5000) == approx(1 - blocked, rel=1e-10)


@pytest.mark.parametrize(("most_out", "in_row"), [(3, None), (3, 1), (6, 2), (12, 3), (12, 0), (0, 1), (2, 5)])
def test_lamps_by_enumeration(most_out, in_row):
    def fails(state):
        longest = max((len(list(run)) for out, run in itertools.groupby(state) if out), default=0)
        return sum(state) > most_out or (in_row is not None and longest > in_row)

    for q in (1e-7, 0.3):
        assert analytic.lamp_group_failure(q, 12, most_out, in_row) == approx(
            by_states([q] * 12, fails), rel=1e-11, abs=0
        )


@pytest.mark.parametrize("q", [1e-9, 1e-3, 0.02])
def test_thousands_of_lamps(q):
    p = mp.mpf(q)
    works = mp.fsum(mp.binomial(4000 - i + 1, i) * p**i * (1 - p) ** (4000 - i) for i in range(201))
    assert analytic.lamp_group_failure(q, 4000, 200, 1) == approx(float(1 - works), rel=1e-9, abs=0)


def test_structures_by_enumeration():
    p, paths = [0.9, 0.8, 0.7, 0.95, 0.6], [[0, 1], [2, 3], [0, 4, 3], [2, 4, 1]]
    assert analytic.system_reliability(p, paths=paths) == approx(
        by_states(p, lambda s: any(all(s[i] for i in path) for path in paths))
    )
    for k in range(1, 6):
        assert analytic.system_reliability(p, k=k) == approx(by_states(p, lambda s, k=k: sum(s) >= k))


def test_test_planning_by_the_textbook_and_by_definition():
    assert [analytic.trials_needed(0.95, 0.95, failures) for failures in (0, 1)] == [59, 93]
    assert analytic.mtbf_lower_bound(19_520, 7, 0.9) == approx(1658.32, abs=0.005)
    assert analytic.hours_needed(1000, 0.9, 3) == approx(500 * stats.chi2.ppf(0.9, 8))
    for level, failures in ((0.3, 7), (0.999, 2), (0.9999999, 0)):
        n = analytic.trials_needed(level, 0.8, failures)
        assert stats.binom.cdf(failures, n, 1 - level) <= 0.2 < stats.binom.cdf(failures, n - 1, 1 - level)
    assert stats.binom.cdf(3, 50, 1 - analytic.reliability_lower_bound(50, 3, 0.9)) == approx(0.1)


def test_age_replacement_against_quadrature():
    survival = stats.weibull_min(2.5, scale=1000).sf
    expected = (survival(493) + 5 * (1 - survival(493))) / integrate.quad(survival, 0, 493)[0]
    assert analytic.replacement_cost_rate(493, 2.5, 1000, 1, 5) == approx(expected)


@pytest.mark.parametrize(
    ("architecture", "needed", "channels"),
    [("1oo1", 1, 1), ("1oo2", 1, 2), ("2oo2", 2, 2), ("2oo3", 2, 3), ("1oo3", 1, 3)],
)
def test_pfd_is_the_first_order_of_the_exact_mean(architecture, needed, channels):
    exact = (
        integrate.quad(lambda t: stats.binom.sf(channels - needed, channels, -math.expm1(-1e-7 * t)), 0, 8760)[0] / 8760
    )
    assert analytic.pfd_average(architecture, 1e-7, 8760) == approx(exact, rel=2e-3, abs=0)


def test_small_functions():
    assert analytic.mettas_cost(0.9, 2, 0.7, 0.999, 0.4) == approx(2 * math.exp(0.6 * 0.2 / 0.099))
    assert analytic.power_cost(0.99, 3, 0.9, 0.5) == approx(3 * (math.log(0.9) / math.log(0.99)) ** 0.5)
    assert analytic.on_time_probability(0.9, 2, 4) == approx(0.9 + 0.1 * stats.expon.cdf(2, scale=4))
    assert analytic.repair_in_time(30, 25, 3) == approx(stats.norm.cdf(30, 25, 3))
    for mean in (0.0, 0.5, 7.0, 900.0):
        assert analytic.sufficient_spares(mean, 0.95) == stats.poisson.ppf(0.95, mean)
    assert analytic.sufficient_spares(0.5, 0.95, "published") == 1
    assert analytic.wear_sufficiency(1, 0.5) == approx(0.910, abs=5e-4)


@pytest.mark.parametrize(("mean", "ratio"), [(0.02, 900), (40, 3), (3e4, 1.5)])
def test_a_long_run_of_lumpy_tails_against_mpmath(mean, ratio):
    stock = np.arange(200) + int(mean)
    tails = demand.exceeds(stock, mean, ratio)
    shape, p = mp.mpf(mean) / (ratio - 1), mp.mpf(ratio - 1) / ratio
    for at in (0, 17, 31, 32, 100, 199):
        n = int(stock[at]) + 1
        term = mp.binomial(n + shape - 1, n) * p**n * (1 - p) ** shape
        exact = term * mp.hyp2f1(1, n + shape, n + 1, p, maxterms=10**6)
        assert tails[at] == pytest.approx(float(exact), rel=1e-11)
