"""The program's entry. It imports the rest only inside its guard, so that an early Ctrl-C is no traceback."""

import os
import sys
from contextlib import suppress

from relnorm.cli.exit_codes import BAD_INPUT, CRASHED, INTERRUPTED

_COLLECTOR_THRESHOLDS = (200_000, 50, 50)
"""Far above Python's own: imports and large tables make many objects and little garbage."""


def main() -> None:
    code: object = 0
    try:
        import gc

        from relnorm.cli.streams import guard_streams, lost_output

        guard_streams()
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix here is large, and its threads are slow to start
        gc.set_threshold(*_COLLECTOR_THRESHOLDS)
        try:
            from relnorm.cli.commands import app

            app(prog_name="relnorm")
        except SystemExit as ending:
            code = ending.code
        gc.freeze()  # Python would otherwise search all those objects for garbage on its way out
        if why := lost_output():
            print(f"Error: standard output cannot be written ({why}): make room, or send it elsewhere", file=sys.stderr)
            code = BAD_INPUT
    except BaseException as error:
        code = _report(error)
    raise SystemExit(code)


def open_page() -> None:
    """`relnorm-app`, for a double click. Its window closes when it ends, so an error waits there to be read."""
    sys.argv.insert(1, "app")
    try:
        main()
    except SystemExit as ending:
        if ending.code not in (None, 0, INTERRUPTED) and sys.stdin and sys.stdin.isatty():
            with suppress(EOFError, KeyboardInterrupt):
                input("Press Enter to close. ")
        raise


def _report(error: BaseException) -> int:
    """Python would exit with 1, which here means that the goal is not met."""
    cause: BaseException | None = error
    while cause is not None:  # a library may turn a Ctrl-C during its import into an ImportError
        if isinstance(cause, KeyboardInterrupt):
            print("Interrupted before there was an answer.", file=sys.stderr)
            return INTERRUPTED
        cause = cause.__cause__ or cause.__context__
    if os.environ.get("RELNORM_TRACEBACK"):
        sys.excepthook(type(error), error, error.__traceback__)
    elif isinstance(error, MemoryError):
        print("Error: there is not enough memory: close other programs, or split the case", file=sys.stderr)
    else:
        remedy = "set RELNORM_TRACEBACK=1 to see where, and report it with the case"
        print(f"Error: relnorm failed unexpectedly ({type(error).__name__}: {error}): {remedy}", file=sys.stderr)
    return CRASHED


if __name__ == "__main__":
    main()
