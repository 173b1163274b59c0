"""`relnorm app`: a local page for those who have no terminal habit.

It reads cases, solves and writes reports through what `relnorm` exports, so its answers are those of the command line.
"""

import importlib.util
from pathlib import Path

from relnorm_formulations.errors import refuse

_NEEDED = ("starlette", "uvicorn", "tomli_w")


def serve(case: Path | None, port: int, opens_browser: bool, lang: str) -> None:
    """Runs until Ctrl-C."""
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise refuse("", 'the page needs the extra "app": in relnorm\'s folder, run pip install ".[app]"')
    from relnorm.app.server import run

    run(case, port, opens_browser, lang)
