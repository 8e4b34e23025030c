"""Why the firmware last failed, and how often in a row. It is kept across the reset that follows."""

import io
import sys

from packwarden import board
from packwarden.storage import scratch

# scratch.LAST_FAILURE: these flags, then a crash's exception and its line.
_HANG = 1
_CRASH = 2
_AWAITING_WATCHDOG = 4
_EXCEPTION_SHIFT = 3
_LINE_SHIFT = 7
_PROVOKED_HANG = _HANG | 1 << _EXCEPTION_SHIFT

# scratch.CRASHED_MODULE: a row of board.MODULES, under a part of the release's name.
# After a rollback the row would be another release's.
MOST_MODULES = 128
_RELEASE_TAG = int(board.RELEASE[:4], 16) >> 1

_EXCEPTIONS = (
    "an exception",
    "AssertionError",
    "AttributeError",
    "IndexError",
    "KeyError",
    "KeyboardInterrupt",
    "MemoryError",
    "NameError",
    "OSError",
    "OverflowError",
    "RuntimeError",
    "TypeError",
    "ValueError",
    "ZeroDivisionError",
)


def failures() -> int:
    return scratch.load(scratch.FAILURES) or 0


def note_steady_run() -> None:
    """The next failure does not follow on from the last. Allocation-free."""
    scratch.store(scratch.FAILURES, 0)


def note_crash(error: BaseException) -> None:
    """Keep the exception's type and, if the heap has room, its deepest place in the firmware."""
    failure = _CRASH | _AWAITING_WATCHDOG
    scratch.store(scratch.LAST_FAILURE, failure)  # In case the rest runs out of stack.
    name = type(error).__name__
    exception = _EXCEPTIONS.index(name) if name in _EXCEPTIONS else 0
    try:
        module, line = _place_of(error)
    except MemoryError:
        module = line = 0
    scratch.store(scratch.CRASHED_MODULE, _RELEASE_TAG * MOST_MODULES + module)
    scratch.store(scratch.LAST_FAILURE, line << _LINE_SHIFT | exception << _EXCEPTION_SHIFT | failure)


def _place_of(error: BaseException) -> "tuple[int, int]":
    """The row of board.MODULES, and the line in that source file. The build joins several into one file."""
    text = io.StringIO()
    sys.print_exception(error, text)
    rows = [row.split() for row in board.MODULES.split(",")]
    place = 0, 0
    for frame in text.getvalue().replace("\\", "/").split("\n"):
        path, found, rest = frame.partition('.py", line ')
        if found and "packwarden/" in path:
            file, line = path.split("/")[-1], int(rest.split(",")[0])
            begun = [(int(row[2]), n) for n, row in enumerate(rows) if row[1] == file and int(row[2]) < line]
            if begun:
                after_line, module = max(begun)
                place = module, line - after_line
    return place


def note_start(reset_cause: str) -> None:
    """A watchdog timeout is a failure: the crash that was waiting for it, or else a hang."""
    failure = scratch.load(scratch.LAST_FAILURE) or 0
    if reset_cause == "watchdog timeout":
        failure = failure if failure & _AWAITING_WATCHDOG else _HANG
        scratch.store(scratch.FAILURES, failures() + 1)
    elif reset_cause == "deliberate reset":
        failure = 0
        scratch.store(scratch.FAILURES, 0)
    scratch.store(scratch.LAST_FAILURE, failure & ~_AWAITING_WATCHDOG)


def note_provoked_hang() -> None:
    """A test is about to starve the tick."""
    scratch.store(scratch.LAST_FAILURE, _PROVOKED_HANG | _AWAITING_WATCHDOG)


def hang_was_provoked() -> bool:
    return scratch.load(scratch.LAST_FAILURE) == _PROVOKED_HANG


def last_failure() -> "str | None":
    failure = scratch.load(scratch.LAST_FAILURE) or 0
    if not failure & _CRASH:
        return "a hang: no tick came for 2 s" if failure else None
    crash = f"a crash: {_EXCEPTIONS[failure >> _EXCEPTION_SHIFT & 15]}"
    tag, module = divmod(scratch.load(scratch.CRASHED_MODULE) or 0, MOST_MODULES)
    line, rows = failure >> _LINE_SHIFT, board.MODULES.split(",")
    if line and tag == _RELEASE_TAG and module < len(rows):
        return f"{crash} in {rows[module].split()[0]}.py, line {line}"
    return crash
