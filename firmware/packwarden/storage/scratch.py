"""The watchdog's scratch registers, which survive a reset but not a loss of power.

Each word has check bits, so one that was never written, or that other firmware left, reads as None.
"""

from packwarden.hal import chip

# What each word holds. An update hands them over from one release to the next.
RETAINED = 0  # `RetainedState.pack`
FAILURES = 1  # watchdog timeouts in a row
LAST_FAILURE = 2
CRASHED_MODULE = 3
GAUGE = 4


def _sealed(value: int) -> int:
    return value << 8 | (value ^ value >> 8 ^ value >> 16 ^ 0xA5) & 0xFF


def store(word: int, value: int) -> None:
    """`value` has at most 22 bits. Allocation-free."""
    chip.write_scratch(word, _sealed(value))


def load(word: int) -> "int | None":
    sealed = chip.read_scratch(word)
    return sealed >> 8 if sealed == _sealed(sealed >> 8) else None
