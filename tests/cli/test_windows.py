"""What Windows does otherwise: code pages, locked files and paths. Elsewhere the same is imitated."""

import errno
import json
import os
import stat
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import relnorm
from relnorm import __main__ as program
from relnorm.casefiles.overrides import settings_in
from relnorm.casefiles.toml_case import parse_toml, toml_text
from tests.conftest import ROOT
from tests.helpers import refusal

KIT = ROOT / "cases" / "recovery_kit.toml"
IN_A_CODE_PAGE = """
import sys
sys.stdout.reconfigure(encoding="cp1252")
sys.stderr.reconfigure(encoding="cp1252")
from relnorm.__main__ import main
main()
"""


def piped(*arguments, chosen=""):
    command = [sys.executable, "-c", IN_A_CODE_PAGE, *map(str, arguments), "--lang", "uk"]
    return subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": chosen})


def test_piped_text_is_utf8_whatever_the_code_page(tmp_path):
    (case := tmp_path / "case.toml").write_bytes('kind = "kit"\ntarget = "ґ"\nhorizon = 1\nparts = []'.encode())
    assert "ґ" in piped("check", case).stderr.decode()
    assert "Оптимум" in piped("solve", KIT).stdout.decode()


def test_piped_text_keeps_an_encoding_that_was_chosen():
    assert piped("solve", "ґ.toml", chosen="cp1252").stderr.startswith(b"???")


def test_piped_json_is_right_in_the_code_page_too():
    output = piped("check", KIT, "--json").stdout
    assert output.isascii() and "для «" in json.loads(output)["assumptions"][0]


@pytest.fixture
def open_in_excel(monkeypatch):
    """Windows neither moves nor replaces a file that is open."""
    held = set()

    def refusing(move):
        def moved(source, target):
            if Path(target) in held:
                raise PermissionError(errno.EACCES, "it is being used by another process")
            move(source, target)

        return moved

    def hold(path):
        path.write_bytes(b"old")
        files.enter_context(path.open("rb"))
        held.add(path)

    if os.name != "nt":
        monkeypatch.setattr(os, "rename", refusing(os.rename))
        monkeypatch.setattr(os, "replace", refusing(os.replace))
    with ExitStack() as files:
        yield hold


@pytest.mark.parametrize(
    ("command", "name"),
    [(["solve", KIT, "--out"], "a.xlsx"), (["solve", KIT, "--write-back"], "a.csv"), (["export", KIT], "a.lp")],
)
def test_an_open_output_is_refused_before_the_work(cli, monkeypatch, tmp_path, open_in_excel, command, name):
    monkeypatch.setattr(relnorm, "solve", None)
    monkeypatch.setattr("relnorm.cli.exporting.job_of", None)
    open_in_excel(path := tmp_path / name)
    said = cli(*command, path, code=2).stderr
    assert f"{name}: cannot be written" in said and "close it" in said
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_a_name_that_the_system_refuses_is_found_before_the_search(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(relnorm, "solve", None)
    bad = tmp_path / ("why?.csv" if os.name == "nt" else f"{'a' * 300}.csv")
    assert "cannot be written" in cli("solve", KIT, "--out", tmp_path / "good.csv", "--out", bad, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_outputs_that_are_opened_during_the_search_are_written_beside(cli, monkeypatch, tmp_path, open_in_excel):
    report, table, free, taken = (tmp_path / name for name in ("a.json", "b.csv", "c.json", "a-2.json"))
    solve = relnorm.solve

    def slow(*arguments, **options):
        open_in_excel(report)
        open_in_excel(table)
        return solve(*arguments, **options)

    taken.write_bytes(b"old")
    monkeypatch.setattr(relnorm, "solve", slow)
    done = cli("solve", KIT, "--out", report, "--out", free, "--write-back", table, code=2)
    assert done.stdout.startswith("Optimal") and "is in a-3.json" in done.stderr and "is in b-2.csv" in done.stderr
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.read_bytes() != b"old"}
    assert written.keys() == {"a-3.json", "b-2.csv", "c.json"} and written["a-3.json"] == written["c.json"]


def test_an_answer_is_printed_though_its_folder_has_become_closed(cli, monkeypatch, tmp_path):
    def refused(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", refused)
    done = cli("solve", KIT, "--out", tmp_path / "a.json", code=2)
    assert done.stdout.startswith("Optimal") and "a.json: cannot be written" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_program_keeps_its_result_and_so_gets_all_its_files_or_none(tmp_path, open_in_excel):
    open_in_excel(path := tmp_path / "b.csv")
    assert "b.csv: cannot be written" in refusal(relnorm.solve(KIT).write, tmp_path / "a.json", path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_read_only_output_leaves_no_stray_file(cli, tmp_path):
    """Other systems replace it."""
    (path := tmp_path / "a.csv").write_bytes(b"old")
    path.chmod(stat.S_IREAD)
    done = cli("solve", KIT, "--out", path, code=2 if os.name == "nt" else 0)
    assert ("it is read-only" in done.stderr) == (path.read_bytes() == b"old") == (os.name == "nt")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"\\server\share\new.csv"', "//server/share/new.csv"),
        (r'"\\server/share/new.csv"', "//server/share/new.csv"),
        (r'"\\\\server\\share\\new.csv"', "//server/share/new.csv"),
        (r'"\\?\C:\data\new.csv"', "//?/C:/data/new.csv"),
        (r'"\\data\\new.csv"', "/data/new.csv"),
        (r'"\data\new.csv"', "/data/new.csv"),
        (r'"..\base.toml"', "../base.toml"),
    ],
)
def test_a_path_means_what_was_typed(typed, meant):
    path, line = Path("case.toml"), f"parts = {{ file = {typed} }}"
    assert parse_toml(toml_text(line.encode(), path), path) == settings_in([line]) == {"parts": {"file": meant}}


def test_scip_works_for_a_user_whose_name_is_not_latin(monkeypatch, tmp_path):
    (folder := tmp_path / "Олег").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    result = relnorm.solve(KIT, solver="scip", whole_model=True)
    assert (result.status, list(folder.iterdir())) == ("optimal", [])


@pytest.mark.parametrize("in_a_window", [True, False])
def test_the_window_of_a_double_click_stays_until_its_error_is_read(monkeypatch, capsys, in_a_window):
    asked = []
    monkeypatch.setattr("relnorm.app._NEEDED", ("an_absent_library",))
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)
    monkeypatch.setattr("builtins.input", asked.append)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: in_a_window)
    monkeypatch.setattr(sys, "argv", ["relnorm-app", str(KIT)])
    with pytest.raises(SystemExit) as caught:
        program.open_page()
    assert (caught.value.code, len(asked)) == (2, in_a_window)
    assert 'the page needs the extra "app"' in capsys.readouterr().err
