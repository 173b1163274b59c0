"""Failure laws fitted to lives, against SciPy, closed forms and simulated data."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, signal, stats

import relnorm
from relnorm import InspectionProblem
from tests.helpers import assert_confirmed, numbers_in, refusal, warns

PART = {"name": "Seal", "type": "Seal", "replacement_cost": 1, "repair_cost": 10, "repair_time": 400}
PUMP = {"name": "Pump", "type": "Seal", "inspection_cost": 9, "inspection_time": 8, "period": 800, "checks": 2}


def lives_of(rng, shape, count, late=False):
    entry = rng.uniform(0, 900, count) * late
    life = 1000 * ((entry / 1000) ** shape + rng.standard_exponential(count)) ** (1 / shape)
    end = entry + rng.uniform(200, 1500, count)
    return [
        {"type": "Seal", "age": min(own, last), "failed": own < last, "entry_age": first}
        for first, own, last in zip(entry, life, end, strict=True)
    ]


def fitted(lives, units=(PUMP,)):
    result = relnorm.evaluate(InspectionProblem(units=list(units), lives=lives))
    return result.tables["fitted_lives"][0], result


@pytest.mark.parametrize("shape", [0.5, 1.6, 4])
def test_censored_lives_against_scipy(shape):
    lives = lives_of(np.random.default_rng(0), shape, 150)
    ages, failed = (np.array([life[key] for life in lives]) for key in ("age", "failed"))
    theirs, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(ages, ~failed), floc=0)
    fit, _ = fitted(lives)
    assert (fit["law"], fit["weibull_shape"], fit["weibull_scale"]) == (
        "weibull",
        approx(theirs, 1e-4),
        approx(scale, 1e-4),
    )
    assert fit["reason"] == ("wears_out" if shape > 1 else "early_failures")
    assert fit["failure_rate"] == approx(failed.sum() / ages.sum())
    assert fit["failure_rate_high"] == approx(stats.chi2.ppf(0.975, 2 * failed.sum() + 2) / 2 / ages.sum())


def test_late_entry_and_the_intervals_against_a_direct_maximum():
    lives = lives_of(np.random.default_rng(1), 3, 200, late=True)
    ages, failed, entry = (np.array([life[key] for life in lives]) for key in ("age", "failed", "entry_age"))

    def loss(logs):
        law = stats.weibull_min(math.exp(logs[0]), scale=math.exp(logs[1]))
        return law.logsf(entry).sum() - law.logpdf(ages[failed]).sum() - law.logsf(ages[~failed]).sum()

    best = optimize.minimize(loss, [1, 7], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    steps = 1e-3 * np.eye(2)
    hessian = [
        [loss(best.x + a + b) - loss(best.x + a - b) - loss(best.x - a + b) + loss(best.x - a - b) for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-6)))
    fit, _ = fitted(lives)
    assert [fit["weibull_shape"], fit["weibull_scale"], fit["log_likelihood"]] == approx(
        [*np.exp(best.x), -best.fun], 1e-5
    )
    assert [fit["shape_high"], fit["scale_high"]] == approx(np.exp(best.x + 1.96 * errors), rel=1e-3)
    assert fitted(lives[::-1])[0] == fit
    in_days = fitted([life | {key: f"{life[key] / 24} days" for key in ("age", "entry_age")} for life in lives])[0]
    assert numbers_in(in_days) == approx(numbers_in(fit), rel=1e-5)


def test_a_constant_rate_is_seldom_refuted_by_chance():
    laws = [fitted(lives_of(np.random.default_rng(seed), 1, 40))[0]["law"] for seed in range(60)]
    assert laws.count("weibull") <= 7


def test_failures_found_at_one_age_give_a_rate_and_no_shape():
    lives = [{"type": "Seal", "age": 1000, "failed": 0, "count": 70}]
    lives += [{"type": "Seal", "age": 1000, "sound_age": 0, "failed": "failed", "count": 30}]
    fit, _ = fitted(lives)
    assert (fit["law"], fit["reason"], fit["failure_rate"]) == (
        "constant_rate",
        "ages_alike",
        approx(-math.log(0.7) / 1e3),
    )


@pytest.mark.parametrize(("failures", "words"), [(0, "No failure is recorded"), (3, "fewer than 5 failures")])
def test_too_few_failures(failures, words):
    lives = [{"type": "Seal", "age": 1000 + at, "failed": at < failures} for at in range(9)]
    fit, result = fitted(lives)
    assert warns(result, words) and fit["failure_rate"] == approx((failures or 0.5) / 9036)
    assert fit["allowed_shape_low"] < 1 < fit["allowed_shape_high"] or failures
    assert fit["allowed_shape_high"] > 2


@pytest.mark.parametrize("shape", [1, 3])
@pytest.mark.parametrize("unit", [PUMP, PUMP | {"count": 3, "k": 2}, PART | {"period": 600}])
def test_the_average_over_a_fit_against_simulation_and_draws(unit, shape):
    problem = InspectionProblem(
        units=[unit], lives=lives_of(np.random.default_rng(2), shape, 20), uncertainty="average"
    )
    assert_confirmed(problem, runs=100_000)


def test_the_fits_feed_the_study_of_uncertainty():
    units = [PUMP, PUMP | {"name": "Twin"}]
    spreads = []
    for count in (15, 400):
        problem = InspectionProblem(units=units, lives=lives_of(np.random.default_rng(3), 3, count), target=0.8)
        design = relnorm.uncertainty(problem.replace(periods=[400, 800], checks_max=2), samples=150).tables["designs"][
            0
        ]
        assert design["percentile_5"] < design["on_average"] < design["percentile_95"]
        spreads.append(design["percentile_95"] - design["percentile_5"])
    assert spreads[0] > 3 * spreads[1]


def test_a_file_of_lives_and_its_report(load, tmp_path):
    lines = "".join(
        f"{life['age'] / 730:.4f},{int(life['failed'])}.0\n" for life in lives_of(np.random.default_rng(4), 3, 40)
    )
    head = 'kind = "inspection"\nlives = { file = "parts.csv", defaults = { type = "Seal" } }'
    result = relnorm.solve(
        load(
            f"Time (months),Event\n{lines}",
            'units = [{ name = "Seal", replacement_cost = 1, repair_cost = 9 }]',
            head=head,
        )
    )
    assert result.rows[0]["plan"] == "age_replacement" and "months" in str(result)
    axes = result.plot("lives: Seal").axes[0]
    recorded, weibull, _, _ = (line.get_xydata() for line in axes.lines)
    assert np.abs(np.interp(recorded[:, 0], *weibull.T) - recorded[:, 1]).max() < 0.2
    result.write(tmp_path / "plan.xlsx")
    assert relnorm.evaluate(tmp_path / "plan.xlsx").cost == approx(result.cost)


@pytest.mark.parametrize(
    ("life", "unit", "words"),
    [
        ({"failed": "X"}, {}, "does not say whether it failed"),
        ({"entry_age": 20}, {}, "entry_age: 20 is above age"),
        ({"age": 0}, {}, "is 0 for a failure"),
        ({}, {"type": "Seals"}, 'has no recorded lives: did you mean "Seal"?'),
    ],
)
def test_refusals(life, unit, words):
    assert words in refusal(fitted, [{"type": "Seal", "age": 10, "failed": True} | life], [PUMP | unit])


def hidden(sound, age, miss, count=1):
    return {"type": "Seal", "sound_age": sound, "age": age, "failed": True, "miss_probability": miss, "count": count}


@pytest.mark.parametrize("seed", range(25))
def test_the_rate_is_at_the_higher_of_two_peaks_of_the_likelihood(seed):
    """A late discovery is either a late failure, or an early one that the checks missed."""
    rng = np.random.default_rng(seed)
    miss, early, late = rng.uniform(0.02, 0.3), rng.uniform(20, 200), rng.uniform(2e3, 2e4)
    counts = rng.integers(2, 30, 3)
    sound, age = np.array([0, early, late]), np.array([early, 2 * early, late + early])
    fit, result = fitted([hidden(*each, miss, int(count)) for *each, count in zip(sound, age, counts, strict=True)])

    def log_likelihood(rate):
        passed, later = (np.exp(-np.multiply.outer(rate, ages)) for ages in (sound, age))
        return np.log(passed - later + miss * (1 - passed)) @ counts

    heights = log_likelihood(np.geomspace(1e-7, 1, 20_000))
    peaks, _ = signal.find_peaks(heights, prominence=1e-7)
    assert log_likelihood(fit["failure_rate"]) >= heights[peaks].max(initial=-np.inf) - 1e-9
    assert warns(result, "no upper limit") == (not len(peaks))


def test_a_failure_at_the_first_check_does_not_make_the_rate_infinite():
    """That the other life failed at once too, and was missed ever since, would be more likely still."""
    survivor = {"type": "Seal", "age": 20_000, "failed": False, "miss_probability": 0.1}
    fit, result = fitted([hidden(0, 500, 0.1), survivor])
    assert 1 / 20_000 < fit["failure_rate"] < 2 / 20_000 and not warns(result, "no upper limit")


def test_lives_that_set_no_upper_limit_on_the_rate_are_warned_of():
    all_failed = [hidden(0, 500, 0, 3)]
    assert warns(fitted(all_failed)[1], "no upper limit")
    fit, result = fitted([*all_failed, {"type": "Seal", "age": 500, "failed": False}])
    assert not warns(result, "no upper limit")
    assert fit["failure_rate"] == approx(math.log(4) / 500)
