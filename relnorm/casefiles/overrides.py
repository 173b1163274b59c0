"""What a case, or one run of it, changes in what its files say: settings, cells, and pinned decisions."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from relnorm.casefiles.toml_case import with_slashes
from relnorm.reading.files.edits import Edit
from relnorm_formulations.errors import refuse
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Problem

_EDIT_KEYS = {"file", "sheet", "cell", "value"}


def settings_in(arguments: Iterable[str]) -> dict[str, object]:
    """From `--set KEY=VALUE`. A value is read as TOML if it can be, and otherwise as text, such as 6 months."""
    settings = {}
    for argument in arguments:
        key, is_pair, text = (part.strip() for part in argument.partition("="))
        if not key or not is_pair:
            raise refuse("--set", '"{value}" is not KEY=VALUE: write it like target=0.99', value=argument)
        try:
            settings[key] = tomllib.loads(f"value = {with_slashes(text)}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            settings[key] = text
    return settings


def put_settings(given: dict[str, Any], settings: Mapping[str, object], problem: type[Problem]) -> None:
    """A key such as `limits.mass` is an inner one. A blank removes a setting, and a new goal replaces the old."""
    goals = problem.goals if issubclass(problem, GoalProblem) else ()
    stated = [goal for goal in goals if given.get(goal) not in (None, "")]
    if stated and any(settings.get(goal) not in (None, "") for goal in goals if goal not in stated):
        del given[stated[0]]  # any others are further indexes, which stay
    for key, value in settings.items():
        *outer, last = key.split(".")
        within = given
        for name in outer:
            if isinstance(within.get(name), str):
                within[name] = {"file": within[name]}
            if not isinstance(within := within.setdefault(name, {}), dict):
                raise refuse(key, "names no setting: change the rows in the case itself")
        if value in (None, ""):
            within.pop(last, None)
        elif last == "columns" and isinstance(value, dict) and isinstance(within.get(last), dict):
            within[last] |= value
        else:
            within[last] = copy.deepcopy(value)


def edits_in(given: object) -> list[Edit]:
    def is_sound(each: object) -> bool:
        has_keys = isinstance(each, dict) and _EDIT_KEYS - {"sheet"} <= each.keys() <= _EDIT_KEYS
        return isinstance(each, dict) and has_keys and all(type(own) in (str, int, float) for own in each.values())

    if not isinstance(given, list) or not all(map(is_sound, given)):
        example = '[{ file = "parts.csv", cell = "C5", value = "12" }]'
        raise refuse("edits", "is not a list of changed cells: write it like {example}", example=example)
    return [Edit(str(each["file"]), each.get("sheet"), str(each["cell"]), each["value"]) for each in given]
