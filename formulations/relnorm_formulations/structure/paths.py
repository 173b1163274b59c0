"""Networks, which are given by their paths, and the plain systems of `relnorm.analytic`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from relnorm_formulations.errors import InputError, bad_value, suggestion
from relnorm_formulations.messages import Message
from relnorm_formulations.structure.diagram import probabilities_of
from relnorm_formulations.structure.logic import Logic

NETWORK_MAX = 200


def network_of(logic: Logic, paths: Sequence[Sequence[str]], node_of: Mapping[str, int]) -> int:
    """The paths are put in the order of their lengths and names, so that the order they came in changes nothing."""
    ordered = sorted((sorted(path) for path in paths), key=lambda path: (len(path), path))
    return logic.network([[node_of[name] for name in path] for path in ordered])


def path_errors(paths: Sequence[Sequence[str]], names: Sequence[str], what: Message) -> Iterator[InputError]:
    """`names` are those that the paths may use, and must all use."""
    used = dict.fromkeys(name for path in paths for name in path)
    if not paths:
        return
    if not all(paths):
        yield InputError("paths", Message("has an empty path: list the names along each path"))
    if len(used) > NETWORK_MAX:
        message = Message(
            "use {count} names, past the limit of {most}: gather some into groups",
            code="too_large",
            count=len(used),
            most=NETWORK_MAX,
        )
        yield InputError("paths", message)
    for name in used:
        if name not in names:
            yield InputError(
                "paths",
                Message('"{value}" is not {what}: {remedy}', value=name, what=what, remedy=suggestion(name, names)),
            )
    for name in names:
        if name not in used:
            message = Message(
                '"{value}" is on no path: add it to one (to all, if it is in series), or remove it', value=name
            )
            yield InputError("paths", message)


def system_reliability(
    reliabilities: Sequence[float], *, k: int | None = None, paths: Sequence[Sequence[int]] = ()
) -> float:
    """Of independent items in series, or k-out-of-n, or on a network whose paths list their indexes."""
    logic = Logic(len(reliabilities))
    if paths:
        top = logic.network([[logic.item(index) for index in path] for path in paths])
    else:
        needed = logic.count if k is None else k
        if not 1 <= needed <= logic.count:
            raise bad_value("k must be from 1 to the number of items")
        top = logic.at_least(needed, map(logic.item, range(logic.count)))
    return float(probabilities_of(logic, [top], 1 - np.asarray(reliabilities, dtype=float)).works[0])
