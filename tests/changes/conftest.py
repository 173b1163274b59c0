import functools

import pytest

import relnorm
from tests.conftest import ROOT

STORED = ROOT / "tests" / "stored" / "format_1"


@functools.cache
def stored_design(kind):
    """The stored case of a kind with its stored design, so that no test has to search for one."""
    return relnorm.evaluate(STORED / f"{kind}.toml", design=STORED / f"{kind}.json").problem


@pytest.fixture
def saved(tmp_path):
    """Writes a result, or the evaluation of a problem, and gives its path."""

    def write(result, name, lang="en"):
        result = result if isinstance(result, relnorm.Result) else relnorm.evaluate(result)
        result.write(tmp_path / name, lang=lang)
        return tmp_path / name

    return write


@pytest.fixture
def diff(cli, saved):
    """The JSON of the comparison of two results or problems."""

    def run(old, new, formats=("json", "json")):
        return cli("diff", saved(old, f"old.{formats[0]}"), saved(new, f"new.{formats[1]}"), "--json").data

    return run
