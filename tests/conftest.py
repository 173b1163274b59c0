import json
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from relnorm.cli import app

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def cases():
    return ROOT / "cases"


@pytest.fixture
def cli():
    """Runs the command line in this process. The result's `data` is its JSON."""

    def run(*arguments, code=0):
        done = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert done.exit_code == code, done.output
        done.data = json.loads(done.stdout) if "--json" in arguments and code < 2 else None
        return done

    return run
