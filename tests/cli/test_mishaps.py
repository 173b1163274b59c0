"""A mishap ends with one clear line and a truthful exit code. Only a goal that is not met exits with 1."""

import os
import stat
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import openpyxl
import pytest

import relnorm
from relnorm import __main__ as program
from relnorm_optimize.studies import tasks
from tests.conftest import ROOT
from tests.helpers import needs_dask, refusal

KIT = ROOT / "cases" / "recovery_kit.toml"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes or permissions")


def start(*arguments, first="", stdout=subprocess.PIPE):
    """The real program in a process of its own, after the Python statements in `first`."""
    command = [sys.executable, "-c", f"{first}\nfrom relnorm.__main__ import main\nmain()", *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if name != "RELNORM_TRACEBACK"}
    return subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE, encoding="utf-8", env=environment)


def ending(process):
    """The exit code and the lines of standard error. The timeout only keeps a hang from lasting."""
    try:
        errors = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    return process.returncode, [line for line in errors.splitlines() if not line.startswith("Warning: ")]


@pytest.mark.parametrize(("spares", "options", "code"), [(9, [], 0), (0, ["--json"], 1)])
def test_a_reader_that_leaves_early_does_not_change_the_verdict(tmp_path, spares, options, code):
    """As with `| head -1`. The reader is gone before the first line, so that a write is sure to fail."""
    part = f'{{ name = "A", unit_cost = 1, mtbf = 1000, quantity = {spares} }}'
    (case := tmp_path / "case.toml").write_text(f'kind = "kit"\ntarget = 0.9\nhorizon = 1000\nparts = [{part}]')
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        assert ending(start("evaluate", case, *options, stdout=pipe)) == (code, [])


@pytest.mark.skipif(os.name != "posix" or not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["--help"], ["solve", KIT, "--json"]], ids=["help", "solve"])
def test_a_full_disk(arguments):
    with open("/dev/full", "wb") as full:
        code, (line,) = ending(start(*arguments, stdout=full))
    assert code == 2
    assert line.startswith("Error: standard output cannot be written") and "make room" in line


CTRL_C_AT_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, about: event == "import" and about[0] == {!r} and signal.raise_signal(signal.SIGINT))
"""


@pytest.mark.parametrize("library", ["typer", "numpy"])
def test_ctrl_c_while_the_program_loads(library):
    process = start("solve", KIT, first=CTRL_C_AT_IMPORT.format(library))
    assert ending(process) == (130, ["Interrupted before there was an answer."])


def caused_by_ctrl_c():
    error = ImportError("initialization failed")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "traceback", "code", "text"),
    [
        (ZeroDivisionError("by zero"), "", 4, "(ZeroDivisionError: by zero): set RELNORM_TRACEBACK=1"),
        (ZeroDivisionError("by zero"), "1", 4, "ZeroDivisionError: by zero"),
        (MemoryError(), "", 4, "not enough memory"),
        (EOFError("cut short"), "", 4, "failed unexpectedly"),
        (BrokenPipeError(32, "Broken pipe"), "", 4, "failed unexpectedly"),
        (caused_by_ctrl_c(), "", 130, "Interrupted"),
    ],
)
def test_a_crash_never_exits_with_1(monkeypatch, capsys, error, traceback, code, text):
    def crash(*_, **__):
        raise error

    monkeypatch.setattr(relnorm, "solve", crash)
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)
    monkeypatch.setattr(sys, "argv", ["relnorm", "solve", str(KIT)])
    monkeypatch.setattr(sys, "excepthook", sys.__excepthook__)
    monkeypatch.setenv("RELNORM_TRACEBACK", traceback)
    with pytest.raises(SystemExit) as caught:
        program.main()
    errors = capsys.readouterr().err
    assert (caught.value.code, "Traceback" in errors) == (code, bool(traceback))
    assert text in errors


@posix_only
def test_a_replaced_file_keeps_its_mode_and_its_link(cli, tmp_path):
    report, link = tmp_path / "report.md", tmp_path / "latest.md"
    report.write_text("old")
    report.chmod(0o640)
    link.symlink_to(report.name)
    cli("solve", KIT, "--out", link)
    assert (link.is_symlink(), stat.S_IMODE(report.stat().st_mode)) == (True, 0o640)
    assert "Optimal" in report.read_text(encoding="utf-8")
    assert sorted(tmp_path.iterdir()) == [link, report]


@posix_only
def test_a_named_pipe_is_no_output(cli, tmp_path):
    os.mkfifo(path := tmp_path / "pipe.csv")
    assert "it is no ordinary file" in cli("solve", KIT, "--out", path, code=2).stderr


def test_a_text_too_long_for_a_cell_is_refused_rather_than_cut(tmp_path):
    def solved(remark):
        parts = [{"name": "A", "unit_cost": 1, "mtbf": 1000, "history": remark}]
        return relnorm.solve(relnorm.KitProblem(target=0.9, horizon=1000, parts=parts))

    path, longest = tmp_path / "kit.xlsx", "x" * 32_767
    solved(longest).write(path)
    message = refusal(solved(longest + "x").write, path)
    assert "32,768 characters" in message and "write CSV or JSON instead" in message
    assert any(longest in row for sheet in openpyxl.load_workbook(path) for row in sheet.values)


@pytest.mark.parametrize(
    ("platform", "options", "workers"), [("win32", [], 61), ("win32", ["--workers", 62], 61), ("linux", [], 128)]
)
def test_windows_gets_61_workers_at_most(cli, monkeypatch, platform, options, workers):
    asked = []
    monkeypatch.setattr(tasks, "sys", SimpleNamespace(platform=platform, warnoptions=[]))
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(
        tasks, "ProcessPoolExecutor", lambda count, *_, **__: asked.append(count) or ThreadPoolExecutor(1)
    )
    cli("sweep", KIT, "--vary", "target=0.9", *options)
    assert asked == [workers]


WORKERS_THAT_DIE = """
import os
from concurrent.futures import ProcessPoolExecutor
submit = ProcessPoolExecutor.submit
ProcessPoolExecutor.submit = lambda pool, *_: submit(pool, os._exit, 9)
"""


def test_a_worker_process_that_dies():
    code, (line,) = ending(start("sweep", KIT, "--vary", "target=0.8,0.9", "--workers", 2, first=WORKERS_THAT_DIE))
    assert code == 3
    assert line.startswith("Error: a worker process ended") and "--workers 1" in line


def test_a_pool_that_is_broken_already():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(os._exit, 9).exception()
        with pytest.raises(relnorm.SolverError, match="a worker process ended"):
            relnorm.sweep(KIT, {"target": [0.8, 0.9]}, executor=pool)


SCHEDULER_THAT_DIES = """
import asyncio, os
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", dashboard=False) as scheduler:
        print(scheduler.address, flush=True)
        for _ in range(6000):
            await asyncio.sleep(0.02)
            if scheduler.tasks:
                os._exit(9)

asyncio.run(serve())
"""


@needs_dask
def test_a_dask_scheduler_that_dies_with_the_tasks():
    command = [sys.executable, "-c", SCHEDULER_THAT_DIES]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            code, lines = ending(start("sweep", KIT, "--vary", "target=0.8,0.9", "--scheduler", address))
        finally:
            scheduler.kill()
    assert (code, len(lines)) == (3, 1), lines
    assert lines[0].startswith("Error: the Dask cluster was lost") and "leave out --scheduler" in lines[0]


@pytest.fixture
def client():
    """Of a cluster with no workers, so that its tasks wait."""
    from distributed import Client, LocalCluster

    settings = {"n_workers": 0, "processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(protocol="tcp", **settings) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@needs_dask
def test_a_dask_client_that_is_closed_already(client):
    executor = client.get_executor()
    client.close()
    with pytest.raises(relnorm.SolverError, match="the Dask cluster was lost"):
        relnorm.sweep(KIT, {"target": [0.8, 0.9]}, executor=executor)


@needs_dask
@pytest.mark.parametrize("mishap", ["cancelled", "left open"])
def test_a_dask_task_that_will_never_finish(client, monkeypatch, mishap):
    honest = client.submit

    def submit(*arguments, **options):
        future = honest(*arguments, **options)
        if mishap == "cancelled":
            future.cancel()
        else:
            patch.setattr(client, "status", "connecting")
        return future

    with monkeypatch.context() as patch, pytest.raises(relnorm.SolverError, match="the Dask cluster was lost"):
        patch.setattr(client, "submit", submit)
        relnorm.sweep(KIT, {"target": [0.9]}, executor=client.get_executor())


KILLED_ONCE_A_TASK_IS_DONE = """
import contextlib, os
import relnorm.cli.running as running
running.progress_bar = lambda: contextlib.nullcontext(lambda done, total: os._exit(9))
"""


def test_the_workers_of_a_killed_study_end_too():
    """They hold the command's output open for as long as they live."""
    process = start("simulate", KIT, "--runs", 100_000, "--workers", 2, first=KILLED_ONCE_A_TASK_IS_DONE)
    process.communicate(timeout=60)
    assert process.returncode == 9
