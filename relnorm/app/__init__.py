"""`relnorm app`: a local page for those who have no terminal habit.

`work` keeps the case and runs the searches, as the command line would. `screens` only shows that, with NiceGUI.
"""

import importlib.util
from pathlib import Path

from relnorm_formulations.errors import refuse

_NEEDED = ("nicegui", "platformdirs", "tomli_w")


def serve(case: Path | None, port: int, opens_browser: bool, lang: str) -> None:
    """Runs until Ctrl-C."""
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise refuse("", 'the page needs the extra "app": in relnorm\'s folder, run pip install ".[app]"')
    from relnorm.app.server import run

    run(case, port, opens_browser, lang)
