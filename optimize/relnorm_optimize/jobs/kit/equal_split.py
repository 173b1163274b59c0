"""The kit that the usual rule gives: the same probability for every part."""

import math

import numpy as np

from relnorm_formulations.arrays import Ints, Mask
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import floor_risks
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import RISK_CAP
from relnorm_formulations.roots import first_true, last_good

_LOG_RISKS, _LOG_RISK_PRECISION = (-30.0, math.log(RISK_CAP)), 0.02
"""The range in which the equal risk that a budget buys is sought."""


def equal_split(stock: Stock, catalogue: Catalogue) -> Ints | None:
    """Every part at the same probability or fill rate, within its class and its floor. None for floors alone."""
    problem, classes, allowed = stock.problem, stock.classes, stock.allowed()
    if not problem.stated_goals() and not classes.limits:
        return None

    def own_risk(limit: float, sharers: int) -> float:
        return -math.log1p(-limit) if stock.measure == "fill_rate" else limit / sharers

    most_risk = floor_risks(problem)
    for number, limit in enumerate(classes.limits.values()):
        members = classes.of_part == number
        most_risk[members] = np.minimum(most_risk[members], own_risk(limit, members.sum()))

    def stock_for(share: float) -> Ints:
        def is_enough(parts: Ints, steps: Ints) -> Mask:
            quantity = catalogue.quantity(parts, steps)
            risk = stock.risk(parts, quantity)
            figure = stock.loss(parts, quantity) if stock.measure in ("backorders", "delay") else risk
            return keeps(risk, most_risk[parts]) & keeps(figure, share)

        steps = first_true(is_enough, np.zeros_like(catalogue.last), catalogue.last)
        return catalogue.quantity(stock.everything, steps)

    def is_affordable(log_risk: float) -> bool:
        cost = catalogue.totals(stock.everything, stock_for(math.exp(log_risk)), ())["cost"].sum()
        return keeps(cost, problem.budget or 0.0)

    if problem.budget is not None:
        return stock_for(math.exp(last_good(is_affordable, *_LOG_RISKS[::-1], _LOG_RISK_PRECISION)))
    if allowed is not None and allowed <= 0:
        return None
    return stock_for(math.inf if allowed is None else own_risk(allowed, len(problem.parts)))
