"""Standard output and error for the command line, where a reader that leaves early or a full disk is no crash."""

import errno
import io
import os
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Outlet(io.RawIOBase):
    """Writes to a file descriptor. After an error it drops the rest, and keeps the error to be told at the end."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.error: OSError | None = None

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.descriptor

    def write(self, data: "ReadableBuffer") -> int:
        if self.error is None:
            try:
                return os.write(self.descriptor, data)
            except OSError as error:
                self.error = error
        return memoryview(data).nbytes


def guard_streams() -> None:
    """A terminal is left as it is: it does not fail so, and on Windows it is no plain file.

    A pipe or a file gets UTF-8, unless PYTHONIOENCODING names another encoding. Windows would give it a code page.
    """
    is_chosen = os.environ.get("PYTHONIOENCODING", "").partition(":")[0]
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        stream.reconfigure(errors="replace")
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            buffer, encoding = io.BufferedWriter(_Outlet(stream.fileno())), stream.encoding if is_chosen else "utf-8"
            setattr(sys, name, io.TextIOWrapper(buffer, encoding, "replace", line_buffering=name == "stderr"))


def lost_output() -> str | None:
    """Why standard output could not be written. A reader that has seen enough, as `head` has, is no loss."""
    if sys.stdout is None:
        return None
    sys.stdout.flush()
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if not isinstance(outlet, _Outlet) or outlet.error is None or _has_reader_left(outlet.error):
        return None
    return str(outlet.error.strerror)


def _has_reader_left(error: OSError) -> bool:
    return isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)
