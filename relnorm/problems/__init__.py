"""The problem classes that `relnorm` exports: those of the formulations, with typed keywords and tables in files.

Each has a module of its own, imported only when it is needed, so that a command starts fast.
"""

from pkgutil import resolve_name

from relnorm_formulations.errors import missing, refuse, suggestion
from relnorm_formulations.schema.problem import Kind, Problem


def kind_named(name: object) -> Kind:
    """The kind that a user wrote, in any letter case."""
    if name is None:
        raise refuse("kind", missing('begin the case with kind = "…", one of {names}', names=", ".join(Kind)))
    plain = str(name).strip().casefold()
    try:
        return Kind(plain)
    except ValueError:
        raise refuse(
            "kind", '"{value}" is not known: {remedy}', code="unknown", value=name, remedy=suggestion(plain, Kind)
        ) from None


def problem_class(kind: Kind) -> type[Problem]:
    return resolve_name(f"relnorm.problems.{kind}:{kind.capitalize()}Problem")
