"""The baseline of a joint programme: three departments that decide in turn, each for its own share of the risk.

It is kept fair. Each department solves its own problem exactly; risk that one leaves unused passes to the next; none
may make the target unreachable for those after it; and the best of several splits counts, among them the split that
the joint optimum itself uses.
"""

import functools
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.models.options import Goal, Options, undominated
from relnorm_formulations.programme.analytic import AMPLE, Programme
from relnorm_formulations.programme.options import most_spares, subsystem_plans
from relnorm_formulations.reliability.probability import risk_of
from relnorm_optimize.algorithms.choice import choose
from relnorm_optimize.algorithms.decide import Decision, report_saving
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome, table_of

_GAP_MIN = 1e-4
_SECONDS_MAX = 10.0
"""The baseline takes many solves and is only for comparison, so each has a looser gap and a short time."""


class Split(NamedTuple):
    """The designers' and the planners' shares of the allowed risk. Procurement has the rest."""

    design: float
    inspection: float


SPLITS = (Split(1 / 3, 1 / 3), Split(0.5, 0.25), Split(0.25, 0.5), Split(0.1, 0.8))


class Departments:
    """In each department's options, `risk` is the risk as it sees it.

    `least_risk` is the least that the subsystem can still end with, whatever the later departments do.
    """

    def __init__(self, programme: Programme, options: Options, allowed: float, control: Control) -> None:
        self.programme = programme
        self.allowed = allowed
        self.control = control
        self.plans = subsystem_plans(programme)
        self.most_spares = most_spares(programme)
        self.design_risk = risk_of(programme.q * programme.unrepaired)
        least_risk = np.full(len(programme.owner), np.inf)
        np.minimum.at(least_risk, options["offer"].astype(np.int64), options["risk"])
        columns = {
            "cost": programme.price,
            "risk": self.design_risk,
            "least_risk": least_risk,
            "offer": np.arange(len(least_risk)),
        }
        self.designs = Options.joined([Options(programme.owner, columns)])
        self.plans_for = functools.cache(self._plans_for)

    def _plans_for(self, offer: int) -> dict[str, Floats]:
        """The planners assume that a spare is always at hand."""
        period, checks = self.plans[self.programme.owner[offer]]

        def with_spares(spares: int) -> dict[str, Floats]:
            return self.programme.figures(np.full(len(period), offer), period, checks, np.full(len(period), spares))

        never_short = with_spares(AMPLE)
        table = {
            "cost": never_short["upkeep_cost"],
            "risk": never_short["risk"],
            "least_risk": with_spares(self.most_spares[offer])["risk"],
            "period": period,
            "checks": checks,
        }
        best_as_seen = undominated([table["cost"], table["risk"]])
        best_in_the_end = undominated([table["cost"], table["least_risk"]])
        kept = np.union1d(best_as_seen, best_in_the_end)
        return {name: values[kept] for name, values in table.items()}

    def _stocks_for(self, offers: Ints, period: Floats, checks: Ints) -> Options:
        """Every number of spares for each subsystem, once its option and its plan are settled."""
        most = self.most_spares[offers]
        subsystem, spares = ragged(most + 1)
        figures = self.programme.figures(offers[subsystem], period[subsystem], checks[subsystem], spares)
        return Options(subsystem, {"cost": figures["cost"], "risk": figures["risk"]})

    def _decide(self, options: Options, share: float) -> Ints | None:
        """The cheapest options within a share of the risk. One that cannot be met is widened to the least that can."""
        least_possible = float(options.least(options["risk"]).sum())
        limits = {"risk": max(share * self.allowed, least_possible)}
        gap, seconds = max(self.control.gap, _GAP_MIN), min(self.control.remaining, _SECONDS_MAX)
        control = Control(self.control.solver, gap, seconds, interrupt=self.control.interrupt)
        picks = choose(options, Goal("cost", limits), control).picks
        if picks is not None and "least_risk" in options.columns and options.total("least_risk", picks) > self.allowed:
            picks = choose(options, Goal("cost", limits | {"least_risk": self.allowed}), control).picks
        return picks

    def cost(self, split: Split) -> float | None:
        """Of the programme that the three arrive at; None if it misses the target."""
        design_picks = self._decide(self.designs, split.design)
        if design_picks is None:
            return None
        offers = self.designs["offer"][design_picks].astype(np.int64)

        plans = Options.of_items([self.plans_for(offer) for offer in offers.tolist()])
        plan_picks = self._decide(plans, split.design + split.inspection)
        if plan_picks is None:
            return None

        stocks = self._stocks_for(offers, plans["period"][plan_picks], plans["checks"][plan_picks].astype(np.int64))
        stock_picks = self._decide(stocks, 1.0)
        if stock_picks is None or not stocks.meets(Goal("cost", {"risk": self.allowed}), stock_picks):
            return None
        return stocks.total("cost", stock_picks)

    def split_of(self, joint: Decision) -> Split:
        """The shares that the joint optimum itself uses."""
        offers = joint.whole("offer")
        ample = np.full(len(offers), AMPLE)
        never_short = self.programme.figures(offers, joint["period"], joint.whole("checks"), ample)
        design = self.design_risk[offers].sum() / self.allowed
        design_and_inspection = never_short["risk"].sum() / self.allowed
        return Split(design, design_and_inspection - design)


def compare_with_separate(
    outcome: Outcome, programme: Programme, options: Options, joint: Decision, allowed: float, control: Control
) -> None:
    """Add the cost under each split, and what the joint optimum saves against the best of them."""
    if allowed <= 0:
        return
    departments = Departments(programme, options, allowed, control)
    lines = []
    for split in (*SPLITS, departments.split_of(joint)):
        if control.stopped:
            break
        line: dict[str, float | None] = {"design_share": split.design, "inspection_share": split.inspection}
        line["spares_share"] = max(1 - split.design - split.inspection, 0.0)
        lines.append(line | {"cost": departments.cost(split)})
    costs = [line["cost"] for line in lines if line["cost"] is not None]
    outcome.tables["splits"] = table_of(lines)
    report_saving(outcome, min(costs, default=None), "separate_cost")
