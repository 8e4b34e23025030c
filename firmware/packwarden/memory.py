"""What outlives a reset, though not a loss of power: the supervisor's state, and why it last failed.

It is kept in the watchdog's scratch registers. Each word carries its own check bits, so one that
was never written, or that other firmware left, reads as None.
"""

import io
import sys

from micropython import const

from packwarden import board, chip

POLICY = const(0)  # Policy.to_carry
FAILURES = const(1)  # watchdog timeouts in a row
_FAILURE = const(2)  # the last one: the bits below, and for a crash its exception, module and line
_CRASHED_RELEASE = const(3)  # After a rollback, the module's number is another release's.
GAUGE = const(4)

_RELEASE = int(board.RELEASE[:5], 16)

_HANG = const(1)
_CRASH = const(2)
_AWAITING_WATCHDOG = const(4)
_PROVOKED_HANG = const(_HANG | 8)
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


def _sealed(value: int) -> int:
    return value << 8 | (value ^ value >> 8 ^ value >> 16 ^ 0xA5) & 0xFF


def store(word: int, value: int) -> None:
    """`value` has at most 22 bits. Allocation-free."""
    chip.write_scratch(word, _sealed(value))


def load(word: int) -> "int | None":
    sealed = chip.read_scratch(word)
    return sealed >> 8 if sealed == _sealed(sealed >> 8) else None


def failures() -> int:
    return load(FAILURES) or 0


def note_crash(error: BaseException) -> None:
    """Keep the exception's type and, if the heap has room, its deepest place in the firmware."""
    store(_FAILURE, _CRASH | _AWAITING_WATCHDOG)  # In case the rest runs out of stack.
    store(_CRASHED_RELEASE, _RELEASE)
    name = type(error).__name__
    exception = _EXCEPTIONS.index(name) if name in _EXCEPTIONS else 0
    try:
        place = _place_of(error)
    except MemoryError:
        place = 0
    store(_FAILURE, place << 7 | exception << 3 | _CRASH | _AWAITING_WATCHDOG)


def _place_of(error: BaseException) -> int:
    text = io.StringIO()
    sys.print_exception(error, text)
    place = 0
    for line in text.getvalue().replace("\\", "/").split("\n"):
        for index, module in enumerate(board.MODULES):
            _, found, rest = line.partition(f'packwarden/{module}.py", line ')
            if found:
                place = min(int(rest.split(",")[0]), 511) << 6 | index
    return place


def note_start(reset_cause: str) -> None:
    """A watchdog timeout is a failure: the crash that was waiting for it, or else a hang."""
    failure = load(_FAILURE) or 0
    if reset_cause == "watchdog timeout":
        failure = failure if failure & _AWAITING_WATCHDOG else _HANG
        store(FAILURES, failures() + 1)
    elif reset_cause == "deliberate reset":
        failure = 0
        store(FAILURES, 0)
    store(_FAILURE, failure & ~_AWAITING_WATCHDOG)


def note_provoked_hang() -> None:
    """A test is about to starve the tick."""
    store(_FAILURE, _PROVOKED_HANG | _AWAITING_WATCHDOG)


def hang_was_provoked() -> bool:
    return load(_FAILURE) == _PROVOKED_HANG


def last_failure() -> "str | None":
    failure = load(_FAILURE) or 0
    if not failure & _CRASH:
        return "a hang: no tick came for 2 s" if failure else None
    line, module = failure >> 13, failure >> 7 & 63
    known = line and module < len(board.MODULES) and load(_CRASHED_RELEASE) == _RELEASE
    place = f" in {board.MODULES[module]}.py, line {line}" if known else ""
    return f"a crash: {_EXCEPTIONS[failure >> 3 & 15]}{place}"
