"""Inside a user's own program, relnorm leaves that program's processes, threads and settings alone."""

import doctest
import logging
import math
import os
import pickle
import shutil
import subprocess
import sys
import threading

import highspy
import matplotlib
import pytest

import relnorm
from relnorm import analytic
from tests.conftest import ROOT


def run_script(tmp_path, text, **environment):
    """In a process of its own, for what depends on a fresh start. The timeout only keeps a hang from lasting."""
    (script := tmp_path / "script.py").write_text(text, encoding="utf-8")
    command, options = [sys.executable, script, ROOT / "cases"], {"cwd": tmp_path, "env": os.environ | environment}
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


POOL_AFTER_A_SOLVE = """
import sys
from concurrent.futures import ProcessPoolExecutor

import highspy
import relnorm

if __name__ == "__main__":
    other = highspy.Highs()  # so that HiGHS has worker threads on any number of cores
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 4)
    other.run()
    case, targets = sys.argv[1] + "/recovery_kit.toml", {"target": [0.8, 0.9]}
    first = relnorm.solve(case)
    with ProcessPoolExecutor(2) as pool:
        swept = relnorm.sweep(case, targets, executor=pool)
        again = pool.submit(relnorm.solve, case).result()
    print(again.solver_calls > 0, again.rows == first.rows, swept.rows == relnorm.sweep(case, targets).rows)
"""


def test_a_process_pool_works_after_a_solve(tmp_path):
    assert run_script(tmp_path, POOL_AFTER_A_SOLVE) == ["True"] * 3


@pytest.mark.parametrize("case", ["recovery_kit", "launch_complex", "pump_station", "inspection", "redundancy"])
def test_a_result_can_be_pickled(cases, case):
    result = relnorm.solve(cases / f"{case}.toml")
    unread = pickle.loads(pickle.dumps(result))
    content, text = result.to_dict(), str(result)
    for copy in (unread, pickle.loads(pickle.dumps(result))):
        assert (copy.to_dict(), str(copy)) == (content, text)
        assert relnorm.evaluate(copy.problem).status == "met"


def test_an_error_can_be_pickled():
    with pytest.raises(relnorm.CaseError) as caught:
        relnorm.KitProblem(target=2, horizon=-1, parts=[])
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


def test_plots_neither_take_nor_change_matplotlibs_settings(cases, tmp_path):
    result = relnorm.compare(cases / "methods.toml")
    result.write(tmp_path / "plain.png")
    own = {"axes.facecolor": "black", "font.size": 30, "savefig.dpi": 20, "text.usetex": True, "axes.grid": True}
    with matplotlib.rc_context(own):
        before = matplotlib.rcParams.copy()
        result.write(tmp_path / "styled.png")
        assert dict.items(matplotlib.rcParams) == dict.items(before)  # plain look-ups would load a back-end
    assert (tmp_path / "styled.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


PLOT_IN_A_FRESH_PROGRAM = """
import os
import sys

import relnorm

relnorm.compare(sys.argv[1] + "/methods.toml").write("plot.png")

import matplotlib

changed = [key for key, value in dict.items(matplotlib.rcParamsOrig) if key != "backend"
           and matplotlib.rcParams[key] != value]
print(os.environ["MPLBACKEND"], changed)
"""


def test_jupyters_backend_need_not_be_installed(tmp_path):
    """Matplotlib refuses this name on import, unless Jupyter's package for it is there."""
    assert run_script(tmp_path, PLOT_IN_A_FRESH_PROGRAM, MPLBACKEND="inline") == ["inline", "[]"]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_other_threads_are_heard_during_a_solve(cases, monkeypatch, capfd, caplog):
    def speak():
        print("printed")
        os.write(2, b"written\n")
        logging.getLogger("plant").warning("logged")

    honest, speakers = highspy.Highs.run, []

    def run(solver):
        (thread := threading.Thread(target=speak)).start()
        thread.join()
        speakers.append(thread)
        return honest(solver)

    monkeypatch.setattr(highspy.Highs, "run", run)
    assert 0 < relnorm.solve(cases / "recovery_kit.toml").solver_calls <= len(speakers)
    runs = len(speakers)
    assert (*capfd.readouterr(), caplog.messages) == ("printed\n" * runs, "written\n" * runs, ["logged"] * runs)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")
def test_only_its_own_pyomo_logs_are_held_back_under_another_solver(cases, monkeypatch, caplog):
    from pyomo.opt.solver import SystemCallSolver

    logger, honest = logging.getLogger("pyomo"), SystemCallSolver._apply_solver

    def run(solver):
        logger.warning("from the solve")
        (thread := threading.Thread(target=logger.warning, args=["from another thread"])).start()
        thread.join()
        return honest(solver)

    monkeypatch.setattr(SystemCallSolver, "_apply_solver", run)
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    monkeypatch.setattr(logger, "propagate", False)
    relnorm.solve(cases / "recovery_kit.toml", solver="glpk")
    logger.warning("afterwards")
    assert set(caplog.messages) == {"from another thread", "afterwards"}


@pytest.mark.parametrize(
    ("formula", "arguments", "keywords", "name"),
    [
        ("on_time_probability", (1.5, 2, 4), {}, "reliability"),
        ("on_time_probability", ([0.9, math.nan], 2, 4), {}, "reliability"),
        ("mettas_cost", (0.95, 100, 0.99, 0.9, 0.5), {}, "reliability_min"),
        ("power_cost", (0.9, 100, 1, 1), {}, "reliability_min"),
        ("system_reliability", ([],), {}, "reliabilities"),
        ("system_reliability", ([0.9, 0.9],), {"paths": [[0, 2]]}, "paths"),
        ("system_reliability", ([0.9, 0.9],), {"k": 1, "paths": [[0]]}, "k"),
        ("reliability_lower_bound", (5, 6, 0.9), {}, "failures"),
        ("trials_needed", (0.95, 95), {}, "confidence"),
        ("mtbf_lower_bound", (-1, 0, 0.9), {}, "hours"),
        ("hours_needed", ("1000", 0.9), {}, "mtbf"),
        ("inspection_availability", (1e-4, 0), {}, "period"),
        ("inspection_availability", (1e-4, 8760), {"model": "exakt"}, "model"),
        ("pfd_average", ("3oo2", 1e-6, 8760), {}, "architecture"),
        ("pfd_average", ("1oo1", 1e-6, 8760), {"test_coverage": 0.9}, "overhaul_period"),
        ("replacement_cost_rate", (500, 0, 1000, 1, 5), {}, "shape"),
        ("wear_sufficiency", ([1, 2.5, 3], 2), {}, "spares"),
        ("damage_sufficiency", (1, [0.1, 1.2]), {}, "damage_probabilities"),
        ("repair_in_time", (48, 40, -4), {}, "deviation"),
        ("stock_availability", ("weekly", 4, 1.5), {}, "strategy"),
        ("expected_backorders", (-1, 1), {}, "stock"),
        ("sufficient_spares", (None, 0.95), {}, "mean_demand"),
        ("lamp_group_failure", (0.003, 0, 4), {}, "lamps"),
    ],
)
def test_a_formula_refuses_a_bad_argument_by_name(formula, arguments, keywords, name):
    with pytest.raises(ValueError, match=f"^{name}: "):
        getattr(analytic, formula)(*arguments, **keywords)


@pytest.mark.parametrize("name", analytic.__all__)
def test_the_examples_of_a_formula(name):
    examples = doctest.DocTestParser().get_doctest(getattr(analytic, name).__doc__, vars(analytic), name, None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
