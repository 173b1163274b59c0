"""The laws that were fitted to recorded lives: their table, what to warn of, and draws of them."""

from collections.abc import Iterator

from numpy.random import Generator

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.laws import fit_for, fits_of, law_at, may_age
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.lives import FAILURES_FOR_A_SHAPE, Fit, Verdict
from relnorm_formulations.schema.rates import drawn_rows
from relnorm_optimize.outcome import Outcome, table_of


def add_fits(outcome: Outcome, planner: Planner) -> None:
    if not planner.fits:
        return
    outcome.tables["fitted_lives"] = table_of([_line(name, fit) for name, fit in planner.fits.items()])
    fitted = [(unit, fit) for unit in planner.units if (fit := fit_for(unit, planner.fits))]
    used = {unit.life_type: fit for unit, fit in fitted}
    few = [name for name, fit in used.items() if fit.verdict == Verdict.FEW_FAILURES and fit.failures]
    concerned = {
        "no_failures_recorded": [name for name, fit in used.items() if not fit.failures],
        "few_failures_recorded": few,
        "rate_not_bounded": [name for name, fit in used.items() if not fit.is_bounded and not fit.weibull_taken],
        "lives_unused": [name for name in planner.fits if name not in used],
        "ageing_ignored": [
            unit.name for unit, fit in fitted if fit.weibull_taken and not may_age(unit, planner.problem)
        ],
    }
    for key, names in concerned.items():
        if names:
            outcome.notes.append(Note(key, names=names, least=FAILURES_FOR_A_SHAPE))


def _line(name: str, fit: Fit) -> dict[str, object]:
    line: dict[str, object] = {
        "type": name,
        "law": "weibull" if fit.weibull_taken else "constant_rate",
        "reason": fit.verdict.value,
        "failures": fit.failures,
        "observed_hours": fit.hours,
        "failure_rate": fit.rate,
    }
    line["failure_rate_low"], line["failure_rate_high"] = fit.rate_interval
    if weibull := fit.weibull:
        line["weibull_shape"] = weibull.shape
        line["shape_low"], line["shape_high"] = weibull.shape_interval
        line["weibull_scale"] = weibull.scale
        line["scale_low"], line["scale_high"] = weibull.scale_interval
        line |= {"log_likelihood": weibull.log_likelihood, "p_value": weibull.p_value}
    return line


def drawn_designs(design: InspectionProblem, rng: Generator, size: int) -> Iterator[InspectionProblem]:
    """Copies in which every law is known. The units of one type share a draw, as they share the fit's error."""
    fits, draws_of_rows = fits_of(design), list(drawn_rows(design.units, rng, size))
    scores = {name: rng.standard_normal((2, size)) for name in fits}
    laws = {
        at: law_at(unit, fit, design, *scores[unit.life_type])
        for at, unit in enumerate(design.units)
        if (fit := fit_for(unit, fits))
    }
    for sample, units in enumerate(draws_of_rows):
        for at, law in laws.items():
            known = {"weibull_scale": 1 / law.rate[sample], "weibull_shape": law.shape[sample]}
            units[at] = units[at].model_copy(update=known | {"policy": units[at].regime})
        yield design.model_copy(update={"units": units, "lives": []})
