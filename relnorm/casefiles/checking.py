"""`relnorm check` and `--strict`: how a case is read, without solving it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relnorm.casefiles.loading import UnsoundCase, load
from relnorm.casefiles.origin import locating
from relnorm.casefiles.review import review
from relnorm.reading.account import Account
from relnorm.reading.summary import summary_of
from relnorm.reading.table_reader import Reader
from relnorm.records.origin import Origin, origin_of
from relnorm.text import Language
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import FORMAT, Problem


@dataclass
class Check:
    account: Account
    problem: Problem | None = None
    error: CaseError | None = None
    origin: Origin | None = None

    def as_dict(self, language: Language) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": self.origin.problem.kind if self.origin and self.origin.problem else None,
            "command": "check",
            "errors": [language.tell(each.line) for each in self.error.errors] if self.error else [],
            "warnings": list(map(language.tell, self.account.warnings)),
            "assumptions": list(map(language.tell, self.account.assumptions)),
            "files": [str(path) for path in dict.fromkeys(self.origin.files if self.origin else [])],
            "reading": summary_of(self.account, language),
        }

    def remedies(self, language: Language) -> list[dict[str, Any]]:
        messages = [*(each.line for each in (self.error.errors if self.error else [])), *self.account.warnings]
        return [
            {"setting": remedy.setting, "choices": list(remedy.choices), "message": language.tell(message)}
            for message in messages
            if (remedy := message.remedy)
        ]


def check(path: Path, strict: Language | None, settings: Mapping[str, object], reader: Reader | None = None) -> Check:
    """A case is sound if it can be solved or evaluated. The account of one that is not goes as far as the reading.

    With `strict`, each warning is an error, in that language.
    """
    try:
        problem = load(path, None, settings, reader)
    except UnsoundCase as error:
        return Check(error.origin.account, error=error, origin=error.origin)
    can_be_solved = not any(problem.solve_errors())
    found = Check(review(problem, replaces_design=can_be_solved), problem, origin=origin_of(problem))
    try:
        with locating(problem.origin):
            problem.require("solve" if can_be_solved or any(problem.evaluate_errors()) else "evaluate")
        if strict:
            refuse_warnings(found.account, strict)
    except CaseError as error:
        found.error = error
    return found


def refuse_warnings(account: Account, language: Language) -> None:
    if account.warnings:
        raise CaseError(
            InputError("", Message("{value} (refused by --strict)", value=language.tell(note)))
            for note in account.warnings
        )
