"""What Windows does otherwise: code pages, locked files and paths. Elsewhere the same is imitated."""

import json
import os
import subprocess
import sys

from tests.conftest import ROOT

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
