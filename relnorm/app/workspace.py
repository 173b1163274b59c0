"""The case that is being worked on: its files in a folder of their own, and its keys."""

import io
import re
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from relnorm_formulations.errors import refuse

CASE_NAME = "case.toml"
FILES_MAX = 50
MAIN, JOINED = "main", "join"
"""Two of the roles of a file. Any other role is the key of the case that names the file, such as "history"."""
_NAME_LENGTH_MAX = 100
_ROLES_BY_WORD = {
    "history": "history|issues|demand|usage|істор|витрат|видач|истор|расход",
    "log": "log|order|журнал",
    JOINED: "price|stock|rates|прайс|цін|цен|залиш",
}
EXCHANGE, RECORD = "exchange", "record"
_RECORD_KEYS = {
    "parts": ("blanks", "period"),
    "history": ("blanks", "period", "start", "end"),
    "log": ("same_failure_within", "start", "end"),
}
"""By the role of a file, what a case may say of it as a record of the past."""
_RANGE = ("period_min", "period_max", "period_step")
_RIVAL_SETTINGS = {"periods": _RANGE, **dict.fromkeys(_RANGE, ("periods",))}
_RIVAL_DECISIONS = (("check_interval", "checks"), ("option", "reliability"))
"""In each pair the first, where a design has it, implies the second."""


def safe_name(name: str) -> str:
    """A file's own name, with no folder and nothing that some system refuses."""
    name = re.sub(r'[<>:"|?*\x00-\x1f]', "_", re.split(r"[/\\]", name)[-1]).strip(" .")
    return name[-_NAME_LENGTH_MAX:] or "table"


class Workspace:
    """A TOML case is kept whole in `keys`. For a case in a workbook, `keys` has only the changes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: list[str] = []
        self.keys: dict[str, Any] = {}
        self.workbook: str | None = None

    def clear(self) -> None:
        for path in self.folder.iterdir():
            path.unlink()
        self.files, self.keys, self.workbook = [], {}, None

    def add(self, name: str, content: bytes) -> str:
        """A file of the same name is replaced, and the edits that were made to it go with it."""
        name = safe_name(name)
        if name.casefold() == CASE_NAME:
            name = f"own_{name}"
        if name not in self.files and len(self.files) >= FILES_MAX:
            raise refuse("", "a case may have {most} files at most: start again with fewer", most=FILES_MAX)
        try:
            (self.folder / name).write_bytes(content)
        except OSError as error:
            raise refuse(name, "cannot be kept ({error}): make room, or give it a shorter name", error=error) from None
        self.files = list(dict.fromkeys([*self.files, name]))
        self._put("edits", [edit for edit in self.keys.get("edits", []) if edit.get("file") != name])
        return name

    def take_case(self, text: str) -> None:
        self.keys, self.workbook = tomllib.loads(text), None
        self.relink()

    def relink(self) -> None:
        """The case's files stand beside it here, in whatever folders it says they are."""
        for holder, key in self._places_of_files():
            if (name := safe_name(holder[key])) in self.files:
                holder[key] = name

    def _places_of_files(self) -> Iterator[tuple[Any, Any]]:
        def within(holder: Any) -> Iterator[tuple[Any, Any]]:
            for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
                if isinstance(value, str) and (holder is self.keys or key == "file" or isinstance(holder, list)):
                    yield holder, key
                elif isinstance(value, dict | list):
                    yield from within(value)

        return within(self.keys)

    def source(self) -> dict[str, Any]:
        """The arguments with which `relnorm.load` and `relnorm.check` read the case as it now stands."""
        if self.workbook:
            return {"path": self.folder / self.workbook, "settings": self.keys, "within": self.folder}
        (self.folder / CASE_NAME).write_text(tomli_w.dumps(self.keys), encoding="utf-8")
        return {"path": self.folder / CASE_NAME, "settings": {}, "within": self.folder}

    def archive(self) -> bytes:
        """The case with the files that it names."""
        named = {holder[key] for holder, key in self._places_of_files()}
        with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(CASE_NAME, tomli_w.dumps(self.keys))
            for name in (name for name in self.files if name in named):
                archive.write(self.folder / name, name)
        return stream.getvalue()

    def _entries(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each table's file and each joined list, with its key. A bare name is first made a table of keys."""
        for key, value in list(self.keys.items()):
            if isinstance(value, str) and value in self.files and key not in ("fault_tree", "baseline", "title"):
                value = self.keys[key] = {"file": value}
            if isinstance(value, dict) and "file" in value:
                yield key, value
                if joins := value.get("join"):
                    joins = joins if isinstance(joins, list) else [joins]
                    value["join"] = [each if isinstance(each, dict) else {"file": each} for each in joins]
                    yield from ((JOINED, each) for each in value["join"])

    def roles(self, main: str) -> dict[str, str]:
        used = {entry.get("file"): MAIN if key == main else key for key, entry in self._entries()}
        return {name: used.get(name, "") for name in self.files if not name.casefold().endswith(".toml")}

    def give_role(self, name: str, role: str, main: str) -> None:
        """Any role but that of the main table, which needs a draft. With no role, the file is not read."""
        for key, entry in list(self._entries()):
            if joins := entry.get("join"):
                entry["join"] = [each for each in joins if each.get("file") != name]
            if entry.get("file") == name and key != JOINED:
                del self.keys[key]
        if role == JOINED:
            if not isinstance(self.keys.get(main), dict):
                raise refuse("", "a list can be joined only to a table in a file: choose the main table first")
            self.keys[main].setdefault("join", []).append({"file": name})
        elif role:
            self.keys[role] = {"file": name}
        self._put("edits", [edit for edit in self.keys.get("edits", []) if role or edit.get("file") != name])

    def take_draft(self, text: str) -> None:
        """The settings that were already chosen stay. A guessed unit is dropped, so that it shows as an assumption."""
        draft = tomllib.loads(text)
        tables = {key: value for key, value in draft.items() if isinstance(value, dict) and "file" in value}
        for entry in tables.values():
            columns = entry.get("columns", {})
            entry["columns"] = {key: re.sub(r" \((?:1/)?h\)$", "", own) for key, own in columns.items()}
        self.keys = self.keys | tables if self.keys.get("kind") == draft["kind"] else draft

    def set(self, key: str, text: str, goals: list[str]) -> None:
        """A goal takes the place of any other."""
        rivals = [*(goals if key in goals else []), *_RIVAL_SETTINGS.get(key, ())]
        for other in rivals if text.strip() else []:
            self.keys.pop(other, None)
        if key == EXCHANGE and text.strip():
            self.keys[key] = dict(map(_rate_of_exchange, filter(str.strip, text.split(";"))))
            return
        try:
            value = tomllib.loads(f"value = {text}")["value"] if key != "title" else text
        except (tomllib.TOMLDecodeError, RecursionError):
            value = text.strip()
        if value == "" and not self.workbook:
            self.keys.pop(key, None)
        else:
            self.keys[key] = value

    def choices(self, file: str) -> dict[str, Any] | None:
        """What the case says of a file's sheets, rows and blanks. None if the case does not name it by itself."""
        role, entry = next(((role, entry) for role, entry in self._entries() if entry.get("file") == file), ("", None))
        if entry is None:
            return None
        offered = _RECORD_KEYS.get(role, ())
        record = {RECORD: {key: str(entry[key]) for key in offered if key in entry}, "record_keys": offered}
        return record | {key: entry[key] for key in ("sheet", "where", "defaults") if key in entry}

    def choose(self, file: str, key: str, name: str, text: str) -> None:
        """The sheet to read, the values under a header whose rows are left out, or a field's value for its blanks.

        Under RECORD, `name` is a setting of a history or a log. A blank takes the choice back.
        """
        for role, entry in [(role, entry) for role, entry in self._entries() if entry.get("file") == file]:
            chosen: Any = text
            if key == RECORD:
                if name in _RECORD_KEYS.get(role, ()):
                    entry.pop(name, None)
                    entry |= {name: text.strip()} if text.strip() else {}
                continue
            if key != "sheet":
                chosen = {own: value for own, value in entry.get(key, {}).items() if own != name}
                if text.strip():
                    chosen[name] = {"not": [each.strip() for each in text.split(";")]} if key == "where" else text
            entry[key] = chosen
            if not chosen:
                del entry[key]

    def map_column(self, file: str, header: str, letter: str, field: str, unit: str) -> None:
        """With no field, the column is left unread. Another column that was given this field gives it up."""
        entries = [entry for _, entry in self._entries() if entry.get("file") == file] or [self.keys]
        for entry in entries:
            others = {key: own for key, own in entry.get("columns", {}).items() if key not in (header, letter)}
            kept = {key: own for key, own in others.items() if not field or str(own).split(" (")[0] != field}
            entry["columns"] = kept | {header or letter: f"{field} ({unit})" if field and unit else field}

    def edit(self, file: str, sheet: str | None, cell: str, value: str) -> None:
        place = {"file": file, "cell": cell} | ({"sheet": sheet} if sheet else {})
        others = [edit for edit in self.keys.get("edits", []) if not place.items() <= edit.items()]
        self._put("edits", [*others, place | {"value": value}])

    def pin(self, name: str, design: dict[str, Any], field: str, text: str) -> None:
        """The row's design as it stands, with one figure changed. A blank releases the row."""
        design = design | {field: text.strip()}
        for first, second in _RIVAL_DECISIONS:
            if first in design and second in design:
                design[first if field == second else second] = ""
        others = {key: own for key, own in self.keys.get("pins", {}).items() if key != name}
        self._put("pins", others | {name: design} if text.strip() else others)

    def _put(self, key: str, value: Any) -> None:
        if value:
            self.keys[key] = value
        else:
            self.keys.pop(key, None)


def _rate_of_exchange(text: str) -> tuple[str, float | str]:
    """From "USD = 0,9". A figure that is no number is passed on, for the reader to refuse."""
    currency, _, rate = text.partition("=")
    try:
        return currency.strip(), float(rate.replace(",", "."))
    except ValueError:
        return currency.strip(), rate.strip()


def guessed_role(name: str, roles: list[str]) -> str:
    """From a word in the file's name; blank if that says nothing."""
    stem = Path(name).stem.casefold()
    named = (role for role in roles if role == stem)
    worded = (role for role, words in _ROLES_BY_WORD.items() if role in roles and re.search(words, stem))
    return next(named, None) or next(worded, "")
