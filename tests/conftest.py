import json
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import relnorm
from relnorm.cli.commands import app

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def cases():
    return ROOT / "cases"


@pytest.fixture
def load(tmp_path):
    """Loads a kit whose parts are in a file. Further files are given by keyword: `prices=…` is prices.csv."""

    def read(content, settings="", name="parts.csv", head='kind = "kit"\ntarget = 0.9\nhorizon = 8760', **files):
        for file, text in {name: content, **{f"{key}.csv": text for key, text in files.items()}}.items():
            if text is not None:
                (tmp_path / file).write_bytes(text if isinstance(text, bytes) else text.encode())
        source = "" if "parts =" in settings or '"kit"' not in head else f'parts = "{name}"\n'
        (tmp_path / "case.toml").write_text(f"{head}\n{source}{settings}", encoding="utf-8")
        return relnorm.load(tmp_path / "case.toml")

    return read


@pytest.fixture
def cli():
    """Runs the command line in this process. The result's `data` is its JSON."""

    def run(*arguments, code=0):
        done = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert done.exit_code == code, done.output
        done.data = json.loads(done.stdout) if "--json" in arguments and code < 2 else None
        return done

    return run
