"""The report of each kind of problem. One is imported only when it is needed, so that a command starts fast."""

from pkgutil import resolve_name
from typing import Any

from relnorm.reports.kinds.kind_report import KindReport


def report_of(kind: str) -> KindReport[Any]:
    return resolve_name(f"relnorm.reports.kinds.{kind}:REPORT")
