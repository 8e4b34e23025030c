# mypy: ignore-errors
"""Calls the firmware with the heap locked, and notices an allocation even if the firmware hides it.

An interrupt handler is locked throughout. A timer's callback is locked from its start until it has fed the
watchdog and holds no lock of its own. What follows that is the black box, which may allocate.

With the heap locked, MicroPython builds every exception in one static object. If that has changed after
a call, something was refused memory, whoever caught the MemoryError.

The relay lifts the lock as an exception is raised. So the traceback is recorded, and the firmware's crash
path may allocate, as it can under the device's soft timer.
"""

import gc
import io
import sys

import host
import relay
import uctypes
from micropython import heap_lock, heap_unlock

OPEN, INTERRUPT, TICK, _FED_TICK = range(4)
_SEARCH_BYTES = 1024
_BLOCK_BYTES = 16

_running = OPEN
_depth = 0  # of the firmware's own locks, which are only counted
_spare_was = None
_blocks_were = 0


def _find_spare() -> BaseException:
    heap_lock()
    spare = EOFError()
    heap_unlock()
    return spare


def _lock_address() -> int:
    """The lock is a counter in the VM's state, a little ahead of the spare exception."""
    start = id(_spare) - _SEARCH_BYTES
    memory = uctypes.bytearray_at(start, _SEARCH_BYTES)
    unlocked, locked = bytearray(_SEARCH_BYTES), bytearray(_SEARCH_BYTES)
    for offset in range(_SEARCH_BYTES):
        unlocked[offset] = memory[offset]
        heap_lock()
        locked[offset] = memory[offset]
        heap_unlock()
    (offset,) = (offset for offset in range(_SEARCH_BYTES) if locked[offset] != unlocked[offset])
    return start + offset


def _tally_address() -> int:
    """The collector's count of the blocks given out lies a little after the spare, just before its threshold.

    gc.mem_alloc() would walk the whole heap, and take far longer than a tick.
    """
    start, mark = id(_spare), 0x123456
    gc.threshold(mark * _BLOCK_BYTES)
    offset = uctypes.bytes_at(start, _SEARCH_BYTES).index(mark.to_bytes(4, "little"))
    gc.threshold(-1)
    return start + offset - 4


_spare = _find_spare()
_tally = uctypes.struct(_tally_address(), {"blocks": uctypes.UINT32})
_lock = uctypes.bytearray_at(_lock_address(), 1)
relay.locate_lock(uctypes.addressof(_lock))


def report(what: str, error: BaseException) -> None:
    traceback = io.StringIO()
    sys.print_exception(error, traceback)
    errno = error.errno if isinstance(error, OSError) else None
    host.post(what, type(error).__name__, str(error), traceback.getvalue(), errno)


def count_lock() -> None:
    global _depth
    _depth += 1


def count_unlock() -> int:
    global _depth
    _depth -= 1
    _open_after_tick()
    return _depth


def note_feed() -> None:
    global _running
    if _running == TICK:
        _running = _FED_TICK
    _open_after_tick()


def _open_after_tick() -> None:
    if _running == _FED_TICK and _depth <= 0:
        _open()


def _open() -> None:
    """This port collects garbage only between calls from JavaScript, so the tally never falls."""
    global _running
    _running = OPEN
    lifted, _lock[0] = not _lock[0], 0
    if lifted or type(_spare) is not _spare_was:
        # An exception that was made beforehand leaves the spare alone.
        report("raised", Exception() if type(_spare) is EOFError else _spare)
    else:
        host.post("weighed", (_tally.blocks - _blocks_were) * _BLOCK_BYTES)


def call(callback: host.Callback, kind: int) -> None:
    """This may be a call within a call."""
    global _running, _depth, _spare_was, _blocks_were
    outer_lock, outer_running, outer_depth = _lock[0], _running, _depth
    _lock[0], _running, _depth = 0, kind, 0
    if outer_running == OPEN:
        _spare_was, _blocks_were = type(_spare), _tally.blocks
    if kind != OPEN:
        heap_lock()
    try:
        callback.function(callback.argument)
    except BaseException as error:
        _lock[0] = 0
        report("escaped", error)
    if _running != OPEN:
        _open()
    if _depth:
        host.post("unbalanced")
    _lock[0], _running, _depth = outer_lock, outer_running, outer_depth
