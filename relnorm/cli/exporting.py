"""`relnorm export`: writes the model of a case for another solver."""

from pathlib import Path

from relnorm.casefiles.origin import locating
from relnorm.reports.files import check_outputs, not_written, write_atomically
from relnorm.reports.writers.model_files import COMMENT_MARKS, model_file
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.jobs.registry import job_of


def export_model(problem: Problem, case: Path, path: Path) -> str:
    """Returns a sentence for the user on what the file holds."""
    check_outputs([path], problem, list(COMMENT_MARKS), tries=True)
    with locating(problem.origin):
        model = job_of(problem).build_model(problem, False)
    heading = f"{problem.title or model.name}: the model of {case.name}, written by relnorm."
    try:
        content = model_file(model, path.suffix.casefold(), heading)
    except OSError as error:  # Pyomo writes it into a temporary folder first
        raise not_written(path, error) from None
    write_atomically({path: content})
    size = f"{model.nvariables():,} variables and {model.nconstraints():,} constraints"
    if model.is_relaxation:
        return f"Wrote {path}, with {size}. It is a relaxation: its optimum is a lower bound on the true one."
    return f"Wrote {path}, with {size}."
