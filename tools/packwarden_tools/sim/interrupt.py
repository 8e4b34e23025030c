"""Keeps the user's own Ctrl-C from being taken for the device's."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def watching_for_ctrl_c() -> Iterator[list[bool]]:
    """The firmware catches KeyboardInterrupt. The list gains an item whether or not it did."""
    pressed: list[bool] = []

    def on_signal(_number: int, _frame: FrameType | None) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    main_thread = threading.current_thread() is threading.main_thread()
    if not main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return
    signal.signal(signal.SIGINT, on_signal)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
