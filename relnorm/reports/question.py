"""What a report says of the case itself. None of it depends on the answer, so it can be ready before the search."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from relnorm.casefiles.review import review
from relnorm.reading.account import Account
from relnorm.reading.summary import summary_of
from relnorm.records.origin import origin_of
from relnorm.reports.account import Reading
from relnorm.reports.stated import stated_case
from relnorm.text import Language
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Problem


@dataclass(frozen=True, eq=False)
class Question:
    problem: Problem
    replaces_design: bool
    """Whether a design that the case states is set aside for a search."""
    _prepared: dict[str, Any] = field(default_factory=dict)
    """Only a command keeps these values. A program gets new ones each time, as it may change them."""

    @cached_property
    def account(self) -> Account:
        """How the inputs were read, and what was assumed."""
        return review(self.problem, self.replaces_design)

    @cached_property
    def warnings(self) -> list[Note]:
        """Of the problem, and of its reading."""
        origin = origin_of(self.problem)
        of_history = origin.past.cautions(self.problem) if origin and origin.past else []
        return [*self.problem.cautions(), *self.account.warnings, *of_history]

    @cached_property
    def inputs_hash(self) -> str:
        """Of the values in base units, so that the file's format and encoding do not change it."""
        text = json.dumps([self.problem.kind, self.problem.data()], default=str, ensure_ascii=False, sort_keys=True)
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()

    def stated(self) -> dict[str, Any]:
        """The settings and the tables, as JSON holds them."""
        return self._prepared.get("stated") or stated_case(self.problem)

    def reading(self, language: Language) -> Reading:
        """The account as plain values."""
        return self._prepared.get(language.code) or summary_of(self.account, language)

    def prepare(self, language: Language, for_a_file: bool, for_json: bool) -> None:
        """On a long list this takes seconds, which should not have to follow a time limit or a Ctrl-C."""
        _ = self.warnings
        if for_a_file or for_json:
            _ = self.inputs_hash
            self._prepared[language.code] = self.reading(language)
        if for_json:
            self._prepared["stated"] = self.stated()
