"""What is special to each kind of problem in its reports. Each has a module here, which `registry` finds."""

from typing import TYPE_CHECKING, Any

from relnorm_formulations.errors import CaseError, InputError, suggestion

if TYPE_CHECKING:
    from relnorm.reports.kinds.kind_report import KindReport

NAMES = ("allocation", "redundancy", "inspection", "kit", "lighting", "readiness", "programme")


def named(name: object) -> "KindReport[Any]":
    """The kind that a user has named."""
    from relnorm.reports.kinds.registry import report_of
    from relnorm_formulations.schema.problem import Kind

    if name is None:
        raise CaseError([InputError("kind", f'is missing: begin the case with kind = "…", one of {", ".join(NAMES)}')])
    if (plain := str(name).strip().casefold()) not in NAMES:
        raise CaseError([InputError("kind", f'"{name}" is not known: {suggestion(plain, NAMES)}')])
    return report_of(Kind(plain))
