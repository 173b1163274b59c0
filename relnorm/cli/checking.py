"""`relnorm check` and `--strict`: how a case is read, without solving it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relnorm.casefiles.loading import UnsoundCase, load
from relnorm.casefiles.origin import locating
from relnorm.casefiles.review import review
from relnorm.reading.account import Account
from relnorm.reading.summary import summary_of
from relnorm.text import Language
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.schema.problem import FORMAT, Problem


@dataclass
class Check:
    account: Account
    problem: Problem | None = None
    error: CaseError | None = None

    def as_dict(self, language: Language) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": self.problem.kind if self.problem else None,
            "command": "check",
            "errors": self.error.problems if self.error else [],
            "warnings": list(map(language.note, self.account.warnings)),
            "assumptions": list(map(language.note, self.account.assumptions)),
            "reading": summary_of(self.account, language),
        }


def check(path: Path, strict: bool) -> Check:
    """A case is sound if it can be solved or evaluated. The account of one that is not goes as far as the reading."""
    try:
        problem = load(path)
    except UnsoundCase as error:
        return Check(error.origin.account, error=error)
    can_be_solved = not any(problem.solve_errors())
    found = Check(review(problem, replaces_design=can_be_solved), problem)
    try:
        with locating(problem.origin):
            problem.require("solve" if can_be_solved or any(problem.evaluate_errors()) else "evaluate")
        if strict:
            refuse_warnings(found.account)
    except CaseError as error:
        found.error = error
    return found


def refuse_warnings(account: Account) -> None:
    if account.warnings:
        raise CaseError(InputError("", f"{Language().note(note)} (refused by --strict)") for note in account.warnings)
