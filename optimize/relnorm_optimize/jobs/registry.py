"""The job of each kind of problem. A job is imported only when it is needed, so that a command starts fast."""

from typing import Any

from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_optimize.jobs.job import Job


def job_of(problem: Problem) -> Job[Any]:
    match Kind(problem.kind):
        case Kind.ALLOCATION:
            from relnorm_optimize.jobs.allocation import job as allocation

            return allocation.JOB
        case Kind.INSPECTION:
            from relnorm_optimize.jobs.inspection import job as inspection

            return inspection.JOB
        case Kind.KIT:
            from relnorm_optimize.jobs.kit import job as kit

            return kit.JOB
        case Kind.LIGHTING:
            from relnorm_optimize.jobs import lighting

            return lighting.JOB
        case Kind.PROGRAMME:
            from relnorm_optimize.jobs.programme import job as programme

            return programme.JOB
        case Kind.READINESS:
            from relnorm_optimize.jobs import readiness

            return readiness.JOB
        case Kind.REDUNDANCY:
            from relnorm_optimize.jobs import redundancy

            return redundancy.JOB
