# mypy: ignore-errors
"""`micropython`. The firmware's heap locks are only counted: it cannot lift the one that heap.py holds."""

from heap import count_lock as heap_lock  # noqa: F401
from heap import count_unlock as heap_unlock  # noqa: F401
from host import Callback, answer, post
from micropython import const  # noqa: F401

_slots = tuple(Callback() for _ in range(16))  # More than the scheduler's queue holds.
_next = 0


def alloc_emergency_exception_buf(_size: int) -> None:
    pass


def kbd_intr(_character: int) -> None:
    pass


def stack_use() -> int:
    """This port's stack says nothing of the device's."""
    return 0


def schedule(function: object, argument: object) -> None:
    global _next
    slot = _next
    _next = (slot + 1) % len(_slots)
    post("schedule", _slots[slot].set(function, argument))
    try:
        answer()
    except RuntimeError:  # The queue is full.
        _next = slot
        raise
