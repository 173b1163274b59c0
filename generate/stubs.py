"""What type checkers read of a problem class: its keywords, with their types."""

import inspect
import re

from relnorm.problems import problem_class
from relnorm_formulations.schema.problem import Kind

_IMPORTS = {
    "collections.abc": ("Mapping", "Sequence"),
    "typing": ("Literal",),
    "relnorm.problems.keywords": ("Count", "File", "FilePath", "Names", "Number", "Table", "Time", "Times"),
}


def stub(kind: Kind) -> str:
    problem, lines = problem_class(kind), []
    for key, keyword in inspect.signature(problem).parameters.items():
        default = "" if keyword.default is keyword.empty else f" = {keyword.default!r}"
        lines.append(f"        {key}: {keyword.annotation}{default},".replace("'", '"'))
    used = set(re.findall(r"\w+", "\n".join(lines)))
    imports = ["import datetime"] * ("datetime" in used)
    imports += [f"from {home} import {', '.join(sorted(used & set(names)))}" for home, names in _IMPORTS.items()]
    return "\n".join(
        [
            "# Made from the schema by `python -m generate`.",
            *(line for line in imports if not line.endswith("import ")),
            "from relnorm.problems.base import ReadableProblem",
            f"from relnorm_formulations.{kind} import problem as formulation\n",
            f"class {problem.__name__}(ReadableProblem, formulation.{problem.__name__}):",
            "    def __init__(self, *,",
            *lines,
            "    ) -> None: ...\n",
        ]
    )
