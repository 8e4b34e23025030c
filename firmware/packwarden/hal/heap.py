"""Keeps garbage collection from holding up the ticks, however full a user's program makes the heap.

MicroPython takes each larger call frame from the heap. If there is no room it collects, for a tenth of a
second or more, and only then uses the stack. With the heap locked, it uses the stack at once.
"""

import gc

from micropython import heap_lock, heap_unlock

_MEASURE_MS = 1000
_LATE_MS = 30  # A tick this late may have waited for a collection, so the heap may have filled.
_ROOM_WORDS = 512  # 2 KB: the frames of what follows a tick, or one open file
_LEAST_THRESHOLD_BYTES = 8 * 1024  # The frames of 15 ticks count for this much.


class Heap:
    def __init__(self) -> None:
        self._has_room = True
        self._since_ms = _MEASURE_MS  # since it was measured

    def has_room(self, elapsed_ms: int) -> bool:
        """Whether to unlock the heap for what follows this tick. Call it with the heap locked."""
        self._since_ms += elapsed_ms
        # Measuring a full heap takes a collection, which itself makes the next tick late.
        if self._since_ms >= _MEASURE_MS or (self._has_room and elapsed_ms >= _LATE_MS):
            self._since_ms = 0
            self._has_room = _can_allocate()
            set_threshold()
        return self._has_room


def set_threshold() -> None:
    """Collect before two thirds of what is free are taken, so that no object lies at the end of the heap.

    That leaves one long stretch for `on_demand`, and a stack that overflows spills into nothing.
    """
    gc.threshold(max(gc.mem_free() * 2 // 3, _LEAST_THRESHOLD_BYTES))


def _can_allocate() -> bool:
    """Only trying tells: what is free may be in crumbs, and what is taken may be garbage."""
    heap_unlock()
    try:
        ([None] * _ROOM_WORDS).clear()  # This gives the memory back at once.
    except MemoryError:
        return False
    finally:
        heap_lock()
    return True
