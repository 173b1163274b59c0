"""From a file to text: size limits, byte-order marks and code pages."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from relnorm.defaults import FILE_BYTES_MAX
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Place, Remedy

_ONLY_WITHIN: ContextVar[Path | None] = ContextVar("only_within", default=None)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_TEXT = {
    b"%PDF-": "PDF",
    b"%!PS": "PostScript",
    b"{\\rtf": "RTF",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"\x1f\x8b": "gzip",
    b"Rar!\x1a": "RAR",
    b"7z\xbc\xaf": "7z",
}
"""By their first bytes."""
_LETTER = rb"[\xc0-\xd6\xd8-\xf6\xf8-\xff\xa8\xaa\xaf\xb8\xba\xbf]"
_OTHER_PAGES = ("cp866", "koi8_u", "cp1253", "gbk", "cp932", "cp949")
ENCODING = Remedy("encoding", ("cp1251", "cp1252", "utf-8", *_OTHER_PAGES))
_START = 400
"""Bytes by which UTF-16 with no byte-order mark is recognised."""
_NULS_IN_UTF16 = 1 / 20
"""UTF-16 has a NUL byte in every digit and delimiter, so more than this share of them. Other text has none."""
_BYTES_SAMPLED, _LINES_SAMPLED = 2_000_000, 2000
"""The part of a file by which its code page is told."""
_ODD_SHARE = 1 / 8
"""Text with more odd characters than this, among those beyond ASCII, is not in the code page 1251."""


@contextmanager
def only_within(folder: Path | None) -> Iterator[None]:
    """Meanwhile no file outside this folder is read, whatever a case names."""
    token = _ONLY_WITHIN.set(folder and folder.resolve())
    try:
        yield
    finally:
        _ONLY_WITHIN.reset(token)


def _is_within(path: Path, folder: Path) -> bool:
    """A path on another server is not even resolved, since Windows would call that server."""
    is_elsewhere = path.drive.startswith("\\\\") and path.drive != folder.drive
    return not is_elsewhere and Path(os.path.realpath(path)).is_relative_to(folder)


def read_bytes(path: Path, most: int = FILE_BYTES_MAX) -> bytes:
    try:
        if (folder := _ONLY_WITHIN.get()) and not _is_within(path, folder):
            raise refuse(path, "is outside the folder that may be read: bring the file into it")
        if not path.is_file():
            why = Message("is not a file") if path.exists() else Message("does not exist")
            raise refuse(path, "{message}: check the name and the folder", message=why)
        if (size := path.stat().st_size) > most:
            sizes = {"number": size / 1e6, "other": most / 1e6}
            raise refuse(
                path, "has {number:,.0f} MB, past the limit of {other:,.0f} MB: split it", code="too_large", **sizes
            )
        return path.read_bytes()
    except OSError as error:
        raise refuse(
            path, "cannot be read ({error}): check its permissions, and close it elsewhere", error=error
        ) from None


def encoding_of(data: bytes, path: Path, stated: str | None) -> str:
    """A byte-order mark prevails, then valid UTF-8, then the `encoding` setting, and only then the letters' pattern."""
    found = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:_START]
    if not found and start.count(0) > len(start) * _NULS_IN_UTF16:
        found = "utf-16-le" if start[1::2].count(0) > start[0::2].count(0) else "utf-16-be"
    return found or ("utf-8" if _is_utf8(data) else stated or _code_page(data, path))


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    if kind := next((name for start, name in _NO_TEXT.items() if data[:_START].lstrip().startswith(start)), None):
        raise refuse(path, "is a {kind} file, which cannot be read: export the table as CSV or xlsx", kind=kind)
    found = encoding_of(data, path, encoding)
    try:
        text = data.decode(found)
    except LookupError:
        raise refuse(
            path,
            'encoding: "{found}" is not known: use a name such as "cp1251", "cp1252" or "utf-8"',
            asks=[ENCODING],
            code="unknown",
            found=found,
        ) from None
    except UnicodeDecodeError as error:
        place = Place(str(path), line=data[: error.start].count(b"\n") + 1)
        raise refuse(
            place,
            "is not {found} text: save the file as UTF-8, or set encoding in the case",
            setting=ENCODING,
            found=found,
        ) from None
    if "\0" in text.rstrip("\0"):
        raise refuse(
            path, "has NUL bytes, so it is not text or it is damaged: save it again as CSV in UTF-8, or as xlsx"
        )
    return text.rstrip("\0").lstrip("\ufeff")


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, path: Path) -> str:
    """Cyrillic words are runs of high bytes; Western ones have a high byte here and there among ASCII letters."""
    sample = b"\n".join(re.findall(rb"[^\r\n]*[\x80-\xff][^\r\n]*", data[:_BYTES_SAMPLED])[:_LINES_SAMPLED]) or data
    remedy = Message(
        'set encoding = "cp1251" (Cyrillic) or "cp1252" (Western) in the case, or save the file as UTF-8',
        setting=ENCODING,
    )
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        raise refuse(path, "mixes UTF-8 with another encoding: save the whole file again as UTF-8")
    runs = len(re.findall(rb"(?=%s(?:[\xb2\xb3i]?%s|[\xb2\xb3]))" % (_LETTER, _LETTER), sample))
    mixed = len(re.findall(rb"(?=[A-Za-hj-z]%s|%s[A-Za-hj-z])" % (_LETTER, _LETTER), sample))
    if runs > mixed:
        _refuse_other_code_pages(sample, path)
        return "cp1251"
    if mixed > runs:
        return "cp1252"
    if not runs and not re.search(_LETTER, sample):  # only signs: each code page has its own place for the euro
        return "cp1251" if re.search(rb"[\x88\xb9]", sample) else "cp1252"
    raise refuse(path, "has too few letters to tell its code page: {remedy}", remedy=remedy)


def _refuse_other_code_pages(sample: bytes, path: Path) -> None:
    """Text in 1251 has capitals only at the start of words, and few rare signs. If not, a detector names a page."""
    text = sample.decode("cp1251", "replace")
    odd = re.findall(r"[а-я][А-Я]|[^\0-\x7fА-яЁёІіЇїЄєҐґ«»„“”’–—…№°·±µ€\u00a0]", text)
    if len(odd) > max(len(re.findall(r"[^\0-\x7f]", text)) * _ODD_SHARE, 2):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=["cp1251", *_OTHER_PAGES]).best()
        name = best.encoding if best else "cp1251"
        remedy = Message(
            'set encoding in the case (perhaps "{name}"), or save the file as UTF-8', setting=ENCODING, name=name
        )
        raise refuse(path, "is in neither of the code pages 1251 and 1252, it seems: {remedy}", remedy=remedy)
