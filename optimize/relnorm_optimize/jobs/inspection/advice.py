"""What a search adds to the figures of its plan: why it is that plan, what held it back, and what to change."""

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.plans import Grid, Plans
from relnorm_formulations.inspection.tables import LEGAL_LIMITS
from relnorm_optimize.jobs.inspection.changes import add_changes
from relnorm_optimize.jobs.inspection.choices import add_choices
from relnorm_optimize.jobs.inspection.fitted import warn_of_held
from relnorm_optimize.jobs.inspection.range_edges import edge_notes
from relnorm_optimize.outcome import Outcome


def add_advice(outcome: Outcome, planner: Planner, grids: list[Grid], plans: Plans) -> None:
    problem, policies = planner.problem, planner.policies_of(plans)
    warn_of_held(outcome, planner, plans)
    rows = list(zip(policies, planner.units, strict=True))
    counts_checks = [policy.has_checks and not policy.check_intervals(problem, unit) for policy, unit in rows]
    outcome.notes += edge_notes(problem, problem, plans.period, plans.checks, policies, counts_checks)
    if not problem.given(*problem.goals) and not problem.floored and problem.priced:
        # With no goal, only a cost of downtime gives a reason to look for hidden failures.
        hidden = [unit for policy, unit in rows if policy.has_law and not policy.failure_shows]
        unguarded = [unit.name for unit in hidden if not (unit.downtime_cost or unit.given(*LEGAL_LIMITS))]
        outcome.warn("cheapest_unguarded", names=unguarded)
    add_changes(outcome, planner, plans)
    add_choices(outcome, planner, grids, plans)
