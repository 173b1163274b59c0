"""What kind of job a task is: as the case says, or else as the words of its text show."""

import functools
import re
from collections.abc import Mapping
from enum import StrEnum

from relnorm.reading.account import Account
from relnorm.reading.codes import has_stem
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import key_of
from relnorm.reading.notation.spellings import CYCLE
from relnorm.reading.notation.words import normal
from relnorm.reading.table import Table, is_given
from relnorm.text import catalogue, wordings
from relnorm_formulations.errors import CaseError, missing, refuse, suggestion
from relnorm_formulations.messages import Key, Message, Place, Remedy

_TEXTS_NAMED, _TEXTS_ASKED = 10, 30


class TaskKind(StrEnum):
    REPLACEMENT = "replacement"
    READING = "reading"
    TEST = "test"
    OTHER = "other"


_OF_POLICY = {
    "inspection": TaskKind.TEST,
    "proof_test": TaskKind.TEST,
    "age_replacement": TaskKind.REPLACEMENT,
    "block_replacement": TaskKind.REPLACEMENT,
    "condition_monitoring": TaskKind.READING,
    "residual_life": TaskKind.READING,
}


@functools.lru_cache(maxsize=20_000)
def kind_in_words(text: str) -> TaskKind | None:
    """A "vibration check" is a reading, and "inspect and grease" a test. "Inspect and replace" may be either."""
    kinds = [kind for kind in TaskKind if has_stem(text, catalogue("headers")[f"stems_of_{kind}"])]
    is_unclear = TaskKind.REPLACEMENT in kinds and {TaskKind.READING, TaskKind.TEST} & set(kinds)
    return kinds[0] if kinds and not is_unclear else None


def ask_kinds(table: Table, texts: list[str]) -> list[Remedy]:
    return [table.ask(f'task_kinds."{text}"') for text in texts[:_TEXTS_ASKED] if text]


def kinds_of_tasks(table: Table, stated: Mapping[str, object], account: Account) -> list[TaskKind]:
    """For each line. A key of `stated` is a task's text, or some words of it."""
    texts = list(map(text_of, table.fields.get("task") or table.fields["plan_number"]))
    by_text = _stated_kinds(table, stated, list(dict.fromkeys(texts)), account)
    kinds, unclear, guessed_other = [], dict[str, int](), dict[str, None]()
    for row, text in enumerate(texts):
        if own := text_of(table.value(row, "task_kind")):
            kind: TaskKind | None = _named(own, table.line_of(row, "task_kind").where("task_kind"))
        elif not key_of(text) and not table.value(row, CYCLE):  # a failure mode that runs to failure today
            kind, table.fields[CYCLE][row] = TaskKind.REPLACEMENT, 0.0
        elif not key_of(text):
            raise CaseError([table.error_at(row, "task", missing("give the task's text, which shows its kind"))])
        elif not (kind := by_text.get(text)):
            kind = kind_in_words(text) or _OF_POLICY.get(text_of(table.value(row, "policy")))
            is_watched = any(is_given(table.value(row, field)) for field in ("pf_interval", "reading_limit"))
            kind = TaskKind.READING if kind == TaskKind.TEST and is_watched else kind
            if kind == TaskKind.OTHER:
                guessed_other[text] = None
        if kind is None:
            unclear.setdefault(text, row)
        kinds.append(kind or TaskKind.OTHER)
    if unclear:
        remedy = Message(
            "beside the file, write task_kinds = {{ {entries} }}, with one of {names} for each",
            entries=", ".join(f'"{text}" = "…"' for text in list(unclear)[:_TEXTS_NAMED]),
            names=", ".join(TaskKind),
            asks=ask_kinds(table, list(unclear)),
        )
        text, row = next(iter(unclear.items()))
        place = table.lines[row].where("task")
        raise refuse(place, '"{value}" does not show what kind of task it is: {remedy}', value=text, remedy=remedy)
    account.warn("tasks_left_out", names=list(guessed_other), asks=ask_kinds(table, list(guessed_other)))
    return kinds


def _named(word: object, where: Place | str) -> TaskKind:
    for kind in TaskKind:
        if normal(word) in (kind, *map(normal, wordings(f"as_{kind}_task"))):
            return kind
    remedy = suggestion(str(word), map(Key, TaskKind))
    raise refuse(where, '"{value}" is not a kind of task: {remedy}', value=word, remedy=remedy)


def _stated_kinds(
    table: Table, stated: Mapping[str, object], texts: list[str], account: Account
) -> dict[str, TaskKind]:
    """The longer of two keys prevails."""
    found: dict[str, TaskKind] = {}
    for words in sorted(stated, key=len):
        kind = _named(stated[words], f"{table.name}.task_kinds.{words}")
        pattern = re.compile(rf"(?<!\w){re.escape(normal(words))}(?!\w)")
        found |= dict.fromkeys(own := [text for text in texts if pattern.search(normal(text))], kind)
        if not own:
            account.warn("task_words_unmet", value=words, asks=ask_kinds(table, [words]))
    return found
