# mypy: ignore-errors
"""`time`, on the chip's clock."""

from time import ticks_add, ticks_diff  # noqa: F401  The VM's own, which wrap at 2**30 as on the RP2040.

from host import TICKS_MS, TICKS_US, state


def ticks_ms() -> int:
    return state[TICKS_MS]


def ticks_us() -> int:
    return state[TICKS_US]


def sleep_ms(_duration_ms: int) -> None:
    """Code takes no time here, not even this."""
