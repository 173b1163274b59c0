"""The baseline of a joint programme: three departments that decide in turn, each for its own share of the risk.

It is kept fair. Each department solves its own problem exactly; risk that one leaves unused passes to the next; none
may make the target unreachable for those after it; and the best of several splits counts, among them the split that
the joint optimum itself uses.
"""

import functools

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.models.options import Goal, Options, undominated
from relnorm_formulations.programme.analytic import AMPLE, Programme
from relnorm_formulations.programme.options import most_spares, subsystem_plans
from relnorm_formulations.reliability.probability import risk_of
from relnorm_optimize.algorithms.choice import choose
from relnorm_optimize.algorithms.decide import Decision, report_saving
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome, table_of

SPLITS = ((1 / 3, 1 / 3), (0.5, 0.25), (0.25, 0.5), (0.1, 0.8))
"""The designers' and the planners' shares; procurement has the rest."""


class Departments:
    def __init__(self, programme: Programme, options: Options, allowed: float, control: Control) -> None:
        self.programme, self.allowed, self.control = programme, allowed, control
        self.plans, self.most = subsystem_plans(programme), most_spares(programme)
        self.design_risk = risk_of(programme.q * programme.unrepaired)
        least_risk = np.full(len(programme.owner), np.inf)
        np.minimum.at(least_risk, options["offer"].astype(np.int64), options["risk"])
        columns = {
            "cost": programme.price,
            "risk": self.design_risk,
            "reach": least_risk,
            "offer": np.arange(len(least_risk)),
        }
        self.designs = Options.joined([Options(programme.owner, columns)])
        self.plans_for = functools.cache(self._plans_for)

    def _plans_for(self, offer: int) -> dict[str, Floats]:
        """The planners assume that a spare is always at hand."""
        period, checks = self.plans[self.programme.owner[offer]]
        ample, held = (
            self.programme.figures(np.full(len(period), offer), period, checks, np.full(len(period), spares))
            for spares in (AMPLE, self.most[offer])
        )
        table = {
            "cost": ample["upkeep_cost"],
            "risk": ample["risk"],
            "reach": held["risk"],
            "period": period,
            "checks": checks,
        }
        keep = np.union1d(*(undominated([table["cost"], table[name]]) for name in ("risk", "reach")))
        return {name: values[keep] for name, values in table.items()}

    def _decide(self, options: Options, share: float) -> Ints | None:
        """A share that cannot be met is widened to the least that can."""
        limits = {"risk": max(share * self.allowed, float(options.least(options["risk"]).sum()))}
        control = Control(self.control.solver, max(self.control.gap, 1e-4), min(self.control.remaining, 10.0))
        picks = choose(options, Goal("cost", limits), control).picks
        if picks is not None and "reach" in options.columns and options.total("reach", picks) > self.allowed:
            picks = choose(options, Goal("cost", limits | {"reach": self.allowed}), control).picks
        return picks

    def cost(self, design_share: float, plan_share: float) -> float | None:
        if (picks := self._decide(self.designs, design_share)) is None:
            return None
        offers = self.designs["offer"][picks].astype(np.int64)
        plans = Options.of_items([self.plans_for(offer) for offer in offers.tolist()])
        if (picks := self._decide(plans, design_share + plan_share)) is None:
            return None
        item = np.repeat(np.arange(len(offers)), self.most[offers] + 1)
        spares = np.concatenate([np.arange(most + 1) for most in self.most[offers]])
        figures = self.programme.figures(
            offers[item], plans["period"][picks][item], plans["checks"][picks][item].astype(np.int64), spares
        )
        stocks = Options(item, {"cost": figures["cost"], "risk": figures["risk"]})
        picks = self._decide(stocks, 1.0)
        return (
            stocks.total("cost", picks)
            if picks is not None and stocks.meets(Goal("cost", {"risk": self.allowed}), picks)
            else None
        )


def compare_with_separate(
    outcome: Outcome, programme: Programme, options: Options, joint: Decision, allowed: float, control: Control
) -> None:
    if allowed <= 0:
        return
    departments, offer = Departments(programme, options, allowed, control), joint.whole("offer")
    design = departments.design_risk[offer].sum() / allowed
    planned = (
        programme.figures(offer, joint["period"], joint.whole("checks"), np.full(len(offer), AMPLE))["risk"].sum()
        / allowed
    )
    lines = [
        {"design_share": a, "inspection_share": b, "spares_share": max(1 - a - b, 0.0), "cost": departments.cost(a, b)}
        for a, b in (*SPLITS, (design, planned - design))
        if not control.stopped
    ]
    outcome.tables["splits"] = table_of(lines)
    report_saving(
        outcome, min((line["cost"] for line in lines if line["cost"] is not None), default=None), "separate_cost"
    )
