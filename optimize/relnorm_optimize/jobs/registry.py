"""The job of each kind of problem. A job is imported only when it is needed, so that a command starts fast."""

from pkgutil import resolve_name
from typing import Any

from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_optimize.jobs.job import Job

_IN_A_FOLDER = (Kind.ALLOCATION, Kind.INSPECTION, Kind.KIT, Kind.PROGRAMME)


def job_of(problem: Problem) -> Job[Any]:
    module = f"{problem.kind}.job" if problem.kind in _IN_A_FOLDER else problem.kind
    return resolve_name(f"relnorm_optimize.jobs.{module}:JOB")
