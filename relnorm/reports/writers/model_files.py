"""Writes a job's model as an LP or MPS file, which a reviewer can solve with a solver of their own."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from anyascii import anyascii
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from relnorm.text import printable
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.pyomo_log import quiet

COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_NAME_LENGTH_MAX = 80
"""Some solvers take no name of more than 100 characters, and Pyomo puts a few around a constraint's."""
_SIGNS: Mapping[int, str] = str.maketrans(
    {"Σ": "sum", "Π": "product", "≤": "<=", "≥": ">=", "−": "-", "·": "*", "∈": "in", "…": "..."}
)
_FILE_NOTES = """\
In this file, names are spelt in plain Latin letters, and a limit on risk is scaled as said above. Each constraint has
its sense before its name: c_e_ for =, c_u_ for <= and c_l_ for >=. Where the objective is a small risk, set the
solver's absolute gap to 0, or it may stop at any design."""


def _plain(text: str) -> str:
    return anyascii(text.translate(_SIGNS))


class _Names:
    """Gives each variable and constraint its own name, such as buy(Bearing,3), in the characters that solvers take."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, component: pyo.Component) -> str:
        name, index = _identifier(component.parent_component().name), component.index()
        if index is not None:
            parts = [_identifier(str(part)) for part in (index if isinstance(index, tuple) else (index,))]
            room = (_NAME_LENGTH_MAX - len(name)) // len(parts)
            if sum(map(len, parts)) > room * len(parts):
                parts = [part[:room] for part in parts]
            name = f"{name}({','.join(parts)})"
        unique, number = name, 1
        while unique in self._taken:
            number += 1
            unique = f"{name}_{number}"
        self._taken.add(unique)
        return unique


def _identifier(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9.]+", "_", _plain(text))


def model_file(model: pyo.ConcreteModel, extension: str, heading: str) -> bytes:
    """The heading and the model's own statement stand at the top, as comments."""
    with tempfile.TemporaryDirectory() as folder, quiet():
        path = Path(folder, "model")
        if extension == ".lp":
            with path.open("w", encoding="utf-8") as file:
                LPWriter().write(model, file, labeler=_Names())
        else:
            options = {"labeler": _Names(), "skip_objective_sense": True}
            ProblemWriter_mps()(model, str(path), lambda _capability: True, options)
        body = path.read_text(encoding="utf-8")
    body = re.sub(r"(?m)^NAME .*$", "NAME relnorm", body, count=1)
    text = _plain(f"{printable(heading)}\n\n{model.doc}\n\n{_FILE_NOTES}")
    comments = "".join(f"{COMMENT_MARKS[extension]} {line}".rstrip() + "\n" for line in text.splitlines())
    return (comments + body).encode("ascii")
