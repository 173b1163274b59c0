"""The options that several commands share, in groups. A field that is added to a group is offered by all of them."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from relnorm_optimize.control import DEFAULT_GAP

WORKERS_MAX = 1024
_OUT_HELP = (
    "Also write .html, .docx, .xlsx, .csv, .json, .md, .png, .svg, .ics, or .zip for suppliers; may be repeated."
)
_SET_HELP = "Change a setting for this run, as target=0.99; may be repeated."
_SOLVER_HELP = "highs (the default), dual, scip, or any other that Pyomo finds."
_GAP_HELP = "Relative gap within which a design counts as optimal."
_TIME_HELP = "Seconds for the search; then the best design so far."
_WORKERS_HELP = "Local processes; by default one for each core."

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Lang = Annotated[str, Option(metavar="en|uk", help="Language of tables and reports.")]


@dataclass(frozen=True)
class CaseOptions:
    case: Annotated[Path, Argument(metavar="CASE", help="A TOML case or a workbook.", show_default=False)]
    lang: Lang = "en"
    strict: Annotated[bool, Option("--strict", help="Make a warning about how the input was read an error.")] = False
    settings: Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help=_SET_HELP)] = None


@dataclass(frozen=True)
class ResultOptions(CaseOptions):
    json: Json = False
    out: Annotated[list[Path] | None, Option("--out", "-o", metavar="FILE", help=_OUT_HELP)] = None


@dataclass(frozen=True)
class Search:
    solver: Annotated[str | None, Option(metavar="NAME", help=_SOLVER_HELP)] = None
    gap: Annotated[float, Option(metavar="G", help=_GAP_HELP)] = DEFAULT_GAP
    time_limit: Annotated[float | None, Option(metavar="S", help=_TIME_HELP)] = None


@dataclass(frozen=True)
class SearchOfEachPoint(Search):
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for each point.")] = None


@dataclass(frozen=True)
class Parallel:
    workers: Annotated[int | None, Option(min=1, max=WORKERS_MAX, metavar="N", help=_WORKERS_HELP)] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees the fields of each group among the command's parameters, and the command gets the group whole."""
    groups: dict[str, Any] = {name: sort for name, sort in command.__annotations__.items() if is_dataclass(sort)}

    @functools.wraps(command)
    def call(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in group.__dataclass_fields__})
        command(**given)

    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        flat += inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]
    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    call.__signature__ = signature  # type: ignore[attr-defined]
    return call
