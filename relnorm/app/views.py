"""The session as the page's script takes it. A long table goes a screenful at a time."""

import time
from typing import Any

from relnorm.app.session import WORKED_CASES, Session
from relnorm.app.workspace import EXCHANGE, JOINED, MAIN
from relnorm.text import Language, catalogue

ROWS_AT_ONCE = 50
KINDS = ("allocation", "inspection", "kit", "redundancy", "programme", "lighting", "readiness")
_OF_ROWS = ("cells", "lines", "skipped", "marks")
_STATEMENTS_MAX = 50


def activity(session: Session) -> dict[str, Any]:
    """What is asked for again and again while the worker is busy."""
    seconds = int(time.monotonic() - session.started)
    return {"phase": session.phase, "seconds": seconds, "progress": session.progress, "version": session.version}


def state(session: Session) -> dict[str, Any]:
    language, now = Language(session.lang), activity(session)
    answer, curve = session.answer, session.curve
    return now | {
        "lang": session.lang,
        "words": {key: language.text(key) for key in catalogue("app")},
        "kinds": [(kind, language.say(f"heading_{kind}")) for kind in KINDS],
        "worked": WORKED_CASES,
        "errors": session.errors,
        "reading": _reading(session, language),
        "answer": answer and {key: own for key, own in answer.items() if key not in ("columns", "names", "designs")},
        "curve": curve and curve | {"index": language.label(curve["measure"]), "cost": language.name("cost")},
        "rows_at_once": ROWS_AT_ONCE,
    }


def _reading(session: Session, language: Language) -> dict[str, Any] | None:
    if not (reading := session.reading):
        return None
    offered, is_workbook = session.roles_offered, bool(session.workspace.workbook)
    labels = {each["table"]: each["label"] for each in reading["tables"]} | {JOINED: language.say("app_joined")}
    return {
        **{key: reading[key][:_STATEMENTS_MAX] for key in ("errors", "warnings", "assumptions")},
        "kind": reading["kind"] and language.say(f"heading_{reading['kind']}"),
        "settings": [*reading["settings"], *([] if is_workbook else [_exchange(session, language)])],
        "files": list(session.workspace.roles(offered[0]).items()) if offered and not is_workbook else [],
        "roles": [(MAIN if role == offered[0] else role, labels[role]) for role in offered],
        "sheets": [
            {key: own for key, own in sheet.items() if key not in _OF_ROWS}
            | {"has_errors": any(mark[2] == "error" for mark in sheet["marks"])}
            | {"choices": session.workspace.choices(sheet["file"])}
            for sheet in reading["sheets"]
        ],
    }


def _exchange(session: Session, language: Language) -> dict[str, Any]:
    rates = session.workspace.keys.get(EXCHANGE, {})
    value = "; ".join(f"{name} = {rate}" for name, rate in rates.items()) if isinstance(rates, dict) else str(rates)
    return {"key": EXCHANGE, "label": language.say("app_exchange"), "value": value, "is_goal": False}


def sheet_rows(session: Session, number: int, start: int, only_marked: bool) -> dict[str, Any]:
    sheets = session.reading["sheets"] if session.reading else []
    if not 0 <= number < len(sheets):
        return {"count": 0, "rows": []}
    sheet, marks = sheets[number], dict[int, list[Any]]()
    for row, *mark in sheet["marks"]:
        marks.setdefault(row, []).append(mark)
    doubted = {row for row, own in marks.items() if any(kind != "assumed" for _, kind, _ in own)}
    rows = sorted(doubted | set(sheet["header_rows"])) if only_marked else range(len(sheet["cells"]))
    return {
        "count": len(rows),
        "rows": [
            {
                "line": row + 1 if sheet["is_turned"] else sheet["lines"][row],
                "cells": sheet["cells"][row],
                "marks": marks.get(row, []),
                "is_header": row in sheet["header_rows"],
                "skipped": sheet["skipped"].get(row),
            }
            for row in rows[start : start + ROWS_AT_ONCE]
        ],
    }


def decision_rows(session: Session, start: int, sought: str) -> dict[str, Any]:
    """Pinned rows come first."""
    if not (answer := session.answer):
        return {"count": 0, "columns": [], "rows": []}
    pins, names, columns = session.workspace.keys.get("pins", {}), answer["names"], answer["columns"]
    rows = [row for row, name in enumerate(names) if sought.casefold() in name.casefold()]
    rows.sort(key=lambda row: names[row] not in pins)
    return {
        "count": len(rows),
        "columns": [{key: own for key, own in column.items() if key not in ("cells", "hints")} for column in columns],
        "rows": [
            {
                "row": row,
                "name": names[row],
                "cells": [column["cells"][row] for column in columns],
                "hints": [column["hints"][row] for column in columns],
                "decisions": list(answer["designs"][row]),
                "is_pinned": names[row] in pins,
            }
            for row in rows[start : start + ROWS_AT_ONCE]
        ],
    }
