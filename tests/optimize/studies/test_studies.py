"""Curves, sweeps, simulation and uncertain rates."""

import math
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx
from scipy import integrate, stats

import relnorm
from benchmarks import problems
from relnorm import KitProblem, RedundancyProblem
from relnorm_optimize import control
from tests.helpers import assert_confirmed, column, needs_dask, refusal, warns, with_one_goal


@pytest.mark.parametrize(
    "name", ["launch_complex", "inspection", "recovery_kit", "group_kit", "redundancy", "plant_plan", "fleet_readiness"]
)
def test_a_curve_is_the_separate_solves(cases, name):
    problem, seen = (with_one_goal if name == "launch_complex" else relnorm.load)(cases / f"{name}.toml"), []
    curve = relnorm.curve(problem, points=4, progress=lambda done, total: seen.append((done, total)))
    assert (seen[-1], set(column(curve, "status"))) == ((4, 4), {"optimal"})
    assert column(curve, "cost") == sorted(column(curve, "cost"))
    assert column(curve, "cost") == approx(
        [relnorm.solve(problem.replace(target=goal)).cost for goal in column(curve, "goal")], rel=2e-5
    )


def test_a_curve_has_no_point_where_a_floor_is_out_of_reach():
    part = {"name": "A", "unit_cost": 1, "demand_rate": 1, "quantity_max": 2, "probability_min": 0.99}
    assert set(column(relnorm.curve(KitProblem(target=0.5, horizon=1, parts=[part]), points=3), "status")) == {
        "infeasible"
    }


def test_each_point_of_a_long_lists_curve_is_optimal_for_what_it_reaches():
    problem = KitProblem(target=0.9, horizon=8760, parts=problems.parts(300))
    for row in relnorm.curve(problem, points=3, start=0.5, stop=0.999).rows:
        assert row["probability"] >= row["goal"]
        assert relnorm.solve(problem.replace(target=row["probability"] - 1e-12)).cost == approx(row["cost"], rel=1e-5)


def test_a_sweep_is_the_separate_solves_and_survives_a_failed_point(cases):
    problem = relnorm.load(cases / "recovery_kit.toml")
    result = relnorm.sweep(problem, {"target": [0.8, "95 %"], "parts[Cooling fan].damage_probability": ["x1", "x20"]})
    assert column(result, "status") == ["optimal", "failed"] * 2
    assert column(result, "cost")[::2] == [relnorm.solve(problem.replace(target=target)).cost for target in (0.8, 0.95)]
    assert "out of range" in result.rows[1]["error"]
    assert (
        result.summary["varied"]
        == list(result.rows[0])[:2]
        == ["target", "parts[Cooling fan].damage_probability_times"]
    )
    assert column(relnorm.sweep(problem, {"unit_cost": ["x2"]}), "cost") == [2 * relnorm.solve(problem).cost]
    assert 'did you mean "parts.unit_cost"' in refusal(relnorm.sweep, problem, {"parts.unit_cots": [1]})


def test_an_interrupt_keeps_the_finished_points(cases):
    def interrupt(done, _):
        if done == 2:
            raise KeyboardInterrupt

    for result in (
        relnorm.sweep(cases / "inspection.toml", {"target": [0.8, 0.85, 0.9]}, progress=interrupt),
        relnorm.curve(cases / "inspection.toml", progress=interrupt),
    ):
        assert len(result.rows) == 2
        assert warns(result, "Interrupted after 2")


def test_inputs_are_ranked(cases):
    result = relnorm.sweep(with_one_goal(cases / "launch_complex.toml"))
    by_name = {row["name"]: row for row in result.rows}
    assert by_name["subsystems.cost"]["swing"] == approx(0.2 * result.cost)
    assert by_name["subsystems.operating_time"]["swing"] == 0
    assert column(result, "swing") == sorted(column(result, "swing"), reverse=True)


def test_too_few_runs(cases):
    summary = relnorm.simulate(cases / "redundancy.toml", runs=5_000).summary
    assert (summary["verdict"], summary["runs_needed"] > 100_000) == ("too_few_runs", True)


def test_results_do_not_depend_on_the_workers(cli, cases):
    command = ("uncertainty", cases / "yearly_kit.toml", "--samples", 120, "--json")
    assert cli(*command, "--workers", 2).data == cli(*command, "--workers", 1).data


@needs_dask
def test_results_are_the_same_on_a_cluster(cli, cases):
    from distributed import LocalCluster

    case = cases / "yearly_kit.toml"
    commands = [
        ("simulate", case, "--runs", 30_000),
        ("sweep", case, "--vary", "target=0.8:0.9:3"),
        ("uncertainty", case, "--samples", 120),
    ]
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        for command in commands:
            alone = cli(*command, "--json", "--workers", 1).data
            assert cli(*command, "--json", "--scheduler", cluster.scheduler_address).data == alone
    with ThreadPoolExecutor(3) as threads:
        assert (
            relnorm.sweep(case, {"target": [0.8, 0.9]}, executor=threads).rows
            == relnorm.sweep(case, {"target": [0.8, 0.9]}).rows
        )


@pytest.mark.parametrize(
    "command",
    [
        ("curve", "--points", 4),
        ("sweep", "--vary", "target=0.9,0.95", "--workers", 1),
        ("sweep", "--workers", 1),
        ("simulate", "--workers", 1, "--runs", 9000),
        ("compare",),
    ],
)
def test_studies_have_tables_and_plots(cli, cases, tmp_path, command):
    outputs = [tmp_path / f"out.{extension}" for extension in ("png", "csv", "xlsx", "md")]
    cli(command[0], cases / "methods.toml", *command[1:], *(word for path in outputs for word in ("--out", path)))
    assert outputs[0].read_bytes().startswith(b"\x89PNG")
    assert len(outputs[1].read_text(encoding="utf-8").splitlines()) > 2


@pytest.mark.parametrize(("failures", "hours"), [(0, 5000), (3, 4000), (2, 400)])
def test_field_data_average_to_the_negative_binomial(failures, hours):
    part = {"name": "A", "unit_cost": 1, "observed_failures": failures, "observed_hours": hours}
    result = relnorm.solve(KitProblem(target=0.99, horizon=8760, uncertainty="average", parts=[part]))
    demand = stats.nbinom(failures + 0.5, hours / (hours + 8760))
    assert column(result, "quantity") == [demand.ppf(0.99)]
    assert 1 - result.achieved == approx(demand.sf(demand.ppf(0.99)), rel=1e-6)


def test_the_chance_of_meeting_the_target():
    part = {"name": "A", "unit_cost": 1, "failure_rate": 3e-4, "error_factor": 3}
    result = relnorm.uncertainty(KitProblem(target=0.9, horizon=10_000, parts=[part]), samples=600)
    spread, x = stats.lognorm(math.log(3) / 1.644854, scale=3), result.rows[0]["quantity"]
    assert result.summary["low"] < spread.cdf(stats.gamma.ppf(0.1, x + 1)) < result.summary["high"]

    def average(stock):
        return integrate.quad(lambda mean: stats.poisson.cdf(stock, mean) * spread.pdf(mean), 0, 100)[0]

    assert result.summary["on_average"] == approx(average(x), rel=1e-6)
    assert average(result.summary["robust_cost"] - 1) < 0.9 <= average(result.summary["robust_cost"])


def test_averaged_models_against_simulation(cases):
    for name, table in (("inspection", "units"), ("programme", "options")):
        chosen = relnorm.solve(cases / f"{name}.toml").problem
        rows = [row.model_dump(exclude_unset=True) | {"error_factor": 4} for row in getattr(chosen, table)]
        found = relnorm.simulate(chosen.replace(uncertainty="average", **{table: rows}), runs=50_000).summary
        assert found["simulated"] == approx(found["analytic"], abs=0.008)
        assert found["analytic"] < relnorm.evaluate(chosen).achieved - 0.02
    rows = [{"subsystem": "A", "name": name, "failure_rate": 3e-3, "error_factor": 4, "quantity": 2} for name in "ab"]
    assert_confirmed(RedundancyProblem(components=rows, mission_time=100, k=2, mixing=True, uncertainty="average"))
    assert "no rate is uncertain" in refusal(relnorm.uncertainty, cases / "inspection.toml")


def test_a_curve_that_runs_out_of_time_has_its_ends_and_its_middle(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(control, "time", types.SimpleNamespace(monotonic=lambda: time.monotonic() + clock[0]))

    def after_three_points(done, total):
        clock[0] = 1000.0 * (done == 3)

    case = "cases/yearly_kit.toml"
    whole, cut = (
        relnorm.curve(case, points=9),
        relnorm.curve(case, points=9, time_limit=500, progress=after_three_points),
    )
    assert [row for row in cut.rows if row["status"] != "failed"] == whole.rows[::4]
    assert [row["goal"] for row in cut.rows] == [row["goal"] for row in whole.rows]
    assert any("3 of the 9 points" in warning for warning in cut.warnings)


def test_a_report_traces_no_curve_once_the_time_limit_is_used_up():
    case = "cases/yearly_kit.toml"
    assert relnorm.solve(case, time_limit=500).plot("curve")
    with pytest.raises(relnorm.CaseError, match="there is no plot"):
        relnorm.solve(case, time_limit=0).plot("curve")
