"""What a kit costs by class and by supplier, and what each class achieves."""

import math
from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, positions
from relnorm_formulations.kit.classes import Classes
from relnorm_formulations.kit.stock import Parts
from relnorm_formulations.kit.tables import Part
from relnorm_formulations.limits import keeps
from relnorm_optimize.outcome import Columns, Outcome, table_of


def labels(parts: Sequence[Part]) -> Columns:
    """The columns of classes and of suppliers, if any part has one."""
    columns = {key: [getattr(part, key) for part in parts] for key in ("class", "supplier")}
    return {key: names for key, names in columns.items() if any(names)}


def add_classes(outcome: Outcome, stock: Parts, classes: Classes, quantity: Ints, loss: Floats) -> None:
    if not classes.names:
        return
    achieved, members = classes.achieved(quantity, loss), positions(part.class_name for part in stock.parts)
    measure = outcome.measure if classes.goes_by_loss else "probability"
    lines = [
        {"class": name, **_sums(outcome.rows, members[name]), "target": classes.targets.get(name), measure: own}
        for name, own in zip(classes.names, achieved, strict=True)
    ]
    if None in members:
        lines.append({"class": None, **_sums(outcome.rows, members[None])})
    outcome.tables["by_class"] = table_of(lines)
    for (total, limit), name, own in zip(classes.limits.items(), classes.targets, achieved, strict=False):
        if not keeps(outcome.totals[total], limit):
            outcome.warn("class_missed", names=[name], achieved=own, target=classes.targets[name])


def add_suppliers(outcome: Outcome, stock: Parts) -> None:
    members = positions(stock.problem.suppliers)
    if any(members):
        names = sorted(members, key=lambda name: (name is None, (name or "").casefold()))
        lines = [{"supplier": name, **_sums(outcome.rows, members[name])} for name in names]
        outcome.tables["by_supplier"] = table_of(lines)


def _sums(rows: Columns, members: list[int]) -> dict[str, float]:
    quantity = rows["quantity"][members]
    return {
        "part_count": len(members),
        "order_lines": int(np.count_nonzero(quantity)),
        "spares_bought": int(quantity.sum()),
        "cost": math.fsum(rows["cost"][members].tolist()),
    }
