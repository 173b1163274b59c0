"""A maintenance system also exports orders that were never done, and tasks that are no longer in force."""

from collections.abc import Iterator

from relnorm.reading.account import Column, Reason, Section
from relnorm.reading.codes import has_word
from relnorm.reading.filters import status_codes
from relnorm.reading.notation.words import is_usual_for
from relnorm.reading.table import Table
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Message, Remedy


def status_errors(table: Table, are_orders: bool) -> Iterator[InputError]:
    """One for each column of statuses that shows such lines."""
    for section in table.sections:
        for column in section.columns:
            if column.reason in (Reason.UNKNOWN, Reason.FILTER) and has_word(column.title, "status_word"):
                texts = section.first_rows(column)
                if against := {text: codes for text in texts if (codes := _against(text, are_orders))}:
                    text = min(against, key=texts.__getitem__)
                    meaning = Message("work that was done") if are_orders else Message("a task that is in force")
                    message = would_count(text, meaning, *_remedy(section, column, list(texts), against), column)
                    yield InputError("", message, place=section.grid.where(texts[text], column.index))


def _codes(text: str, key: str) -> list[str]:
    return [code for code in status_codes(text) or [text] if is_usual_for(key, code)]


def _against(text: str, are_orders: bool) -> list[str]:
    """An order keeps the codes of its earlier stages when it is completed."""
    is_open = are_orders and not _codes(text, "status_done")
    return _codes(text, "status_void") or (_codes(text, "status_open") if is_open else [])


def _remedy(
    section: Section, column: Column, texts: list[str], against: dict[str, list[str]]
) -> tuple[str, list[Remedy]]:
    """The statuses to keep, where there are several others and the codes allow that; or else those to leave out."""
    done = {text: _codes(text, "status_done")[:1] for text in texts}
    is_kept = len(against) > 1 and all(bool(done[text]) != (text in against) for text in texts)
    is_kept &= column.reason != Reason.FILTER
    codes = sorted({code for own in (done if is_kept else against).values() for code in own})
    if not is_kept and any(set(codes) & set(status_codes(text)) for text in texts if text not in against):
        codes = sorted(against)
    listed = ", ".join(f'"{code}"' for code in codes)
    listed = f"[{listed}]" if len(codes) > 1 else listed
    setting = f'where = {{ "{column.title}" = {listed if is_kept else f"{{ not = {listed} }}"} }}'
    key = f'where."{column.title}"' if is_kept else f'where."{column.title}".not'
    return setting, [section.ask(key, dict.fromkeys([*codes, *filter(None, texts)])), section.ask_field(column)]


def would_count(text: str, meaning: Message, remedy: str, asks: list[Remedy], column: Column) -> Message:
    return Message(
        '"{value}" would count as {meaning}: write {remedy}. If it has no bearing, write {unread}',
        value=text,
        meaning=meaning,
        remedy=remedy,
        unread=f'columns = {{ "{column.title}" = "" }}',
        asks=asks,
    )
