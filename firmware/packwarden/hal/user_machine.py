"""`machine` as a user's program finds it: the chip's own, but for sleeps that do not stop the chip.

A real sleep stops the tick and the alarms' interrupts with the outputs as they are. And if the watchdog runs
out meanwhile, the chip hangs until its power is cycled (MicroPython 17228).
"""

import sys as _sys
from time import sleep_ms as _sleep_ms

from machine import *  # noqa: F403
from machine import reset as _reset

_TICK_MS = 20


def lightsleep(time_ms: int = _TICK_MS) -> None:  # type: ignore[no-redef]
    """With no time given it ends at the next interrupt that could wake it, which is the tick's."""
    _sleep_ms(time_ms)


def deepsleep(time_ms: "int | None" = None) -> None:  # type: ignore[no-redef]
    """It ends in a reset. With no time given it never ends."""
    while time_ms is None:
        _sleep_ms(1000)
    _sleep_ms(time_ms)
    _reset()


def take_over() -> None:
    """The name `machine` is bound before boot.py runs, so a program can use it with no import too."""
    import __main__  # type: ignore[import-not-found]

    _sys.modules["machine"] = _sys.modules["umachine"] = __main__.machine = _sys.modules[__name__]
