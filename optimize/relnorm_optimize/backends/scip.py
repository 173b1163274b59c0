"""Solves a Pyomo model, linear or not, with SCIP.

The model goes through a file in AMPL's format, as Pyomo's direct interface takes over the output of the whole process.
"""

import ctypes
import math
import sys
import tempfile
from pathlib import Path

import pyscipopt
from pyomo.repn.plugins.nl_writer import NLWriter

from relnorm_formulations.errors import refuse
from relnorm_formulations.models import algebra as pyo
from relnorm_optimize.backends.request import NO_SOLUTION, Request, Run
from relnorm_optimize.control import Control


def run(model: pyo.ConcreteModel, request: Request, control: Control) -> Run:
    solver = pyscipopt.Model()
    solver.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(_as_scip_opens_it(folder), "model.nl")
        with path.open("w", encoding="utf-8", newline="") as file:
            variables = NLWriter().write(model, file, linear_presolve=False, scale_model=False).variables
        names = "".join(f"v{at}\n" for at in range(len(variables)))
        path.with_suffix(".col").write_bytes(names.encode())  # SCIP would take the CR of a CRLF for part of a name
        solver.readProblem(str(path))
    limits = {"limits/absgap": request.absolute_gap, "limits/gap": request.relative_gap}
    limits |= {"limits/time": request.seconds} if request.seconds < math.inf else {}
    solver.setParams({"numerics/feastol": 1e-8, **limits, **request.options.get("scip", {})})
    solver.optimize()
    if _has_fractions(solver):  # the presolve of SCIP 10.0 can lose the integrality of a variable
        solver.freeTransform()
        solver.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        solver.optimize()
    if solver.getStatus() in ("infeasible", "inforunbd"):
        return NO_SOLUTION
    control.interrupt.has_come |= solver.getStatus() == "userinterrupt"  # SCIP catches Ctrl-C itself
    if found := solver.getNSols() > 0:
        values = {each.name: solver.getVal(each) for each in solver.getVars()}
        for at, variable in enumerate(variables):
            variable.set_value(values[f"v{at}"], skip_validation=True)
    bound = solver.getDualbound()
    return Run(found, -math.inf if solver.isInfinity(abs(bound)) else bound)


def _as_scip_opens_it(folder: str) -> str:
    """On Windows it opens only a path in ASCII. The temporary folder has the user's name, but also a short form."""
    if sys.platform == "win32" and not folder.isascii():
        short = ctypes.create_unicode_buffer(2**15)
        if not ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short)) or not short.value.isascii():
            raise refuse(Path(folder).parent, "cannot be used by SCIP: set TMP to a folder named in Latin letters")
        return short.value
    return folder


def _has_fractions(solver: pyscipopt.Model) -> bool:
    whole = [each for each in solver.getVars() if each.vtype() != "CONTINUOUS"] if solver.getNSols() else []
    return any(abs(value - round(value)) > 1e-4 for value in map(solver.getVal, whole))
