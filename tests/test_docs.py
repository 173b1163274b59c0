"""The manual's commands, snippets and links work."""

import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

import relnorm
from generate.__main__ import FILES
from relnorm.cli.commands import app
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def squeezed(text):
    return " ".join(text.split())


def run_commands(block):
    """Each `$` line is run, and the lines under it must be in its output."""
    for command, *shown in (part.strip().splitlines() for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]):
        words = shlex.split(command)[1:]
        words += ["--workers", "1"] * (words[0] in ("sweep", "simulate", "uncertainty"))
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == done.stdout.startswith(("Not met", "Infeasible")), done.output
        for line in shown:
            assert squeezed(line) in squeezed(done.stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "cases", tmp_path / "cases")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "console":
            run_commands(block)
        elif language == "python":
            exec(block, names)
        elif language == "toml":
            (tmp_path / "snippet.toml").write_text(block, encoding="utf-8")
            assert relnorm.solve("snippet.toml").status == "optimal"
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_source_files_that_pages_name_exist():
    """The manual leaves the formulas to the docstrings of these files."""
    packages = ("formulations", "optimize", "relnorm", "tests")
    files = [path.as_posix() for package in packages for path in (ROOT / package).rglob("*.py")]
    named = {name for page in PAGES for name in re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text(encoding="utf-8"))}
    assert named and not {name for name in named if not any(file.endswith(f"/{name}") for file in files)}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_generated_file_is_up_to_date(path):
    assert path.read_text(encoding="utf-8") == FILES[path](), "Run python -m generate"
