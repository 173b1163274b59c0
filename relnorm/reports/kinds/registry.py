"""The report of each kind of problem. One is imported only when it is needed, so that a command starts fast."""

from typing import Any

from relnorm.reports.kinds.kind_report import KindReport
from relnorm_formulations.schema.problem import Kind


def report_of(kind: Kind) -> KindReport[Any]:
    match kind:
        case Kind.ALLOCATION:
            from relnorm.reports.kinds import allocation

            return allocation.REPORT
        case Kind.INSPECTION:
            from relnorm.reports.kinds import inspection

            return inspection.REPORT
        case Kind.KIT:
            from relnorm.reports.kinds import kit

            return kit.REPORT
        case Kind.LIGHTING:
            from relnorm.reports.kinds import lighting

            return lighting.REPORT
        case Kind.PROGRAMME:
            from relnorm.reports.kinds import programme

            return programme.REPORT
        case Kind.READINESS:
            from relnorm.reports.kinds import readiness

            return readiness.REPORT
        case Kind.REDUNDANCY:
            from relnorm.reports.kinds import redundancy

            return redundancy.REPORT
