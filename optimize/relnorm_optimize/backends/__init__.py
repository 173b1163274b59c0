"""The solvers that run a Pyomo model. A back-end only proposes: its caller checks the values left in the model."""

import importlib.util
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message
from relnorm_optimize.backends.request import Request, Run
from relnorm_optimize.control import Control

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

CONTINUOUS_ONLY = ("ipopt", "ipopt_v2", "cyipopt", "conopt", "snopt", "minos")


def solver_name(control: Control, *, whole_numbers: bool = True) -> str:
    """The back-end to use, or an error that says what to do about one that is missing or unsuitable."""
    name = control.solver or "highs"
    if whole_numbers and name in ("dual", *CONTINUOUS_ONLY):
        scope = Message("series allocation on convex cost curves")
        raise refuse(
            "solver", '"{value}" solves only {scope}: leave the solver out, or use "highs"', value=name, scope=scope
        )
    if name == "scip" and not importlib.util.find_spec("pyscipopt"):
        remedy = Message('run pip install ".[scip]" in the relnorm folder (or pip install PySCIPOpt), or use "highs"')
        raise refuse("solver", '"scip" is not installed: {remedy}', remedy=remedy)
    if name not in ("highs", "scip", "dual"):
        from relnorm_optimize.backends import plugins

        plugins.find(name)
    return name


def run(model: "ConcreteModel", request: Request, control: Control) -> Run:
    """Minimise the model's objective."""
    name = control.solver or "highs"
    control.count_solver_calls()
    if name in ("highs", "scip"):
        return resolve_name(f"relnorm_optimize.backends.{name}:run")(model, request, control)
    from relnorm_optimize.backends import plugins

    return plugins.run(name, model, request, control)
