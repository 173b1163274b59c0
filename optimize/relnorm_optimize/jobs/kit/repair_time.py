"""Where the time of a repair goes, and whether the time alone misses the target."""

import math
from collections.abc import Sequence
from typing import Any

from relnorm_formulations.kit.operations import Operation
from relnorm_formulations.kit.repair_network import Network
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import probability_of
from relnorm_formulations.reliability.tolerances import BELOW_ONE
from relnorm_optimize.outcome import Columns, Outcome, table_of


def add_repair_time(outcome: Outcome, stock: Stock) -> None:
    """The governing path and the schedule, with a warning if the time alone misses the target or may be optimistic."""
    problem = stock.problem
    network = stock.network
    if network is None or problem.deadline is None:
        return
    path = network.governing
    outcome.summary |= {
        "sufficiency": probability_of(outcome.totals["risk"]),
        "time_factor": probability_of(stock.time_risk),
        "repair_mean": path.mean,
        "repair_sd": math.sqrt(path.variance),
        "governing_path": list(path.names),
    }
    outcome.tables["schedule"] = schedule = _schedule(problem.operations, network)
    if any(operation.area or operation.workplace for operation in problem.operations):
        outcome.tables["workplaces"] = _workplaces(schedule)
    risk_left_for_spares = stock.allowed() or 0.0
    if problem.target_risk is not None and not keeps(0.0, risk_left_for_spares):
        target = problem.target or min(probability_of(problem.target_risk), BELOW_ONE)
        needed = math.ceil(network.deadline_for(target) * 100) / 100  # up to a hundredth of an hour
        outcome.summary["deadline_needed"] = needed
        outcome.warn("too_late", factor=outcome.summary["time_factor"], deadline=needed)
    if problem.model == "published" and (rival := network.rival(problem.deadline)):
        outcome.warn("parallel_path", names=list(rival.names), mean=rival.mean, governing=path.mean)


def _schedule(operations: Sequence[Operation], network: Network) -> Columns:
    governing = set(network.governing.names)
    durations = [network.durations[operation.name] for operation in operations]
    return {
        "name": [operation.name for operation in operations],
        "area": [operation.area for operation in operations],
        "workplace": [operation.workplace for operation in operations],
        "duration": [duration.mean for duration in durations],
        "deviation": [math.sqrt(duration.variance) for duration in durations],
        "slack": [network.slack(operation.name) for operation in operations],
        "governing": [operation.name in governing for operation in operations],
    }


def _workplaces(schedule: Columns) -> Columns:
    """The mean hours of work at each workplace, and how many of them are on the governing path."""
    lines: dict[tuple[str | None, str | None], dict[str, Any]] = {}
    for at, (area, workplace) in enumerate(zip(schedule["area"], schedule["workplace"], strict=True)):
        idle = {"area": area, "workplace": workplace, "duration": 0.0, "governing_time": 0.0}
        line = lines.setdefault((area, workplace), idle)
        line["duration"] += schedule["duration"][at]
        if schedule["governing"][at]:
            line["governing_time"] += schedule["duration"][at]
    return table_of(sorted(lines.values(), key=lambda line: line["area"] or ""))
