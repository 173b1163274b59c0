"""A case on disk and in its archive. Work is kept in a folder of the user's own, so it outlasts the program."""

import datetime
import io
import os
import secrets
import shutil
import tempfile
import time
import tomllib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs
import tomli_w

from relnorm.app.work.case import Case, safe_name
from relnorm.defaults import FILE_BYTES_MAX
from relnorm.reports.files import write_atomically
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Message

CASE_FILE, PAGE_FILE = "case.toml", ".page.toml"
"""The second has what only the page needs, such as the revision."""
FILES_MAX = 50
_UNPACKED_MAX = 5 * FILE_BYTES_MAX
_STALE_SECONDS = 7 * 86_400


def home() -> Path:
    return Path(os.environ.get("RELNORM_KEPT") or platformdirs.user_state_path("relnorm", appauthor=False)).resolve()


def new_folder(purpose: str) -> Path:
    """Its name only: it is made when there is something to keep."""
    return home() / purpose / secrets.token_hex(6)


def contents_of(case: Case, revision: int) -> dict[str, bytes]:
    state = {key: value for key, value in vars(case).items() if key != "files"}
    page = {"name": case.name, "revision": revision, "files": list(case.files), "case": state}
    texts = {CASE_FILE: case.as_read(), PAGE_FILE: page}
    return case.files | {name: tomli_w.dumps(keys).encode(errors="replace") for name, keys in texts.items()}


def restored(files: dict[str, bytes]) -> tuple[Case, int] | None:
    """The case and its revision, if the page wrote all these files and nobody has changed the case file since."""
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        state = tomllib.loads(files[PAGE_FILE].decode())
        case = Case(**state["case"], files={n: own for n, own in files.items() if n not in (CASE_FILE, PAGE_FILE)})
        if case.files.keys() <= set(state["files"]) and tomllib.loads(files[CASE_FILE].decode()) == case.as_read():
            return case, int(state["revision"])
    return None


class Folder:
    """Holds one case at a time. Only what has changed is written again."""

    def __init__(self, path: Path) -> None:
        self.path, self.case_file, self._held = path, path / CASE_FILE, dict[str, bytes]()

    def hold(self, case: Case, revision: int) -> None:
        contents = contents_of(case, revision)
        _make(self.path)
        for path in [each for each in self.path.iterdir() if each.name not in contents]:
            path.unlink()
        is_held = {
            name for name, own in self._held.items() if own is contents.get(name) and (self.path / name).exists()
        }
        write_atomically({self.path / name: own for name, own in contents.items() if name not in is_held})
        self._held = contents

    def files(self) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in self.path.glob("*") if path.suffix != ".tmp"}

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


class Kept(NamedTuple):
    folder: Folder
    name: str
    time: datetime.datetime


def kept_cases() -> list[Kept]:
    """The latest first."""
    found = []
    for path in home().glob(f"cases/*/{PAGE_FILE}"):
        with suppress(OSError, ValueError, KeyError):
            with path.open(encoding="utf-8") as file:
                name = tomllib.loads(file.readline())["name"]
            found.append(Kept(Folder(path.parent), name, datetime.datetime.fromtimestamp(path.stat().st_mtime)))
    return sorted(found, key=lambda each: each.time, reverse=True)


def tidy_up() -> None:
    """A program that was killed has left the copies that it was solving."""
    for path in home().glob("running/*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _STALE_SECONDS:
                shutil.rmtree(path)


def archive(case: Case, revision: int) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in contents_of(case, revision).items():
            packed.writestr(name, content)
    return stream.getvalue()


def unpacked(name: str, content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            entries = [each for each in packed.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            if len(entries) > 2 * FILES_MAX or sum(each.file_size for each in entries) > _UNPACKED_MAX:
                raise refuse(name, "is too large to unpack here: unpack it, and add only the files of the case")
            files = {_own_name(each.filename): packed.read(each) for each in entries}
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, EOFError) as error:
        raise refuse(name, "cannot be unpacked ({error}): unpack it, and add its files", error=error) from None
    if not files:
        raise refuse(name, "has no files")
    if len(files) < len(entries):
        raise refuse(name, "has two files of one name, in different folders: rename one")
    return files


def _own_name(name: str) -> str:
    return PAGE_FILE if name.rpartition("/")[2] == PAGE_FILE else safe_name(name)


@contextmanager
def on_disk(name: str, content: bytes, scratch: Path) -> Iterator[Path]:
    """For as long as it takes to read one file by itself."""
    _make(scratch)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        write_atomically({(path := Path(folder, name)): content})
        with hiding(path.parent):
            yield path


def without_folder(message: Message, folder: Path) -> Message:
    return message.edited(lambda text: text.replace(str(folder / "_")[:-1], ""))


@contextmanager
def hiding(folder: Path) -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        raise CaseError(without_folder(error.message, folder)) from None


def _make(folder: Path) -> None:
    try:
        home().mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refuse(
            home(), "cannot keep the case ({error}): name another folder in RELNORM_KEPT", error=error
        ) from None
