# mypy: ignore-errors
"""Calls the firmware with the heap locked, and notices an allocation even if the firmware hides it.

With the heap locked, MicroPython builds every exception in one static object. If that has changed after
a call, something was refused memory, whoever caught the MemoryError.

The relay lifts the lock as an exception is raised. So the traceback is recorded, and the firmware's crash
path may allocate, as it can under the device's soft timer.
"""

import io
import sys

import fake_micropython
import host
import relay
import uctypes
from micropython import heap_lock, heap_unlock

_SEARCH_BYTES = 512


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


_spare = _find_spare()
_lock = uctypes.bytearray_at(_lock_address(), 1)
relay.locate_lock(uctypes.addressof(_lock))


def report(what: str, error: BaseException) -> None:
    traceback = io.StringIO()
    sys.print_exception(error, traceback)
    host.post(what, type(error).__name__, str(error), traceback.getvalue())


def call(callback: host.Callback, locked: bool) -> None:
    spare_was, depth_was = type(_spare), fake_micropython.lock_depth
    outer_lock = _lock[0]  # This may be a call within a call.
    _lock[0] = 0
    if locked:
        heap_lock()
    try:
        callback.function(callback.argument)
    except BaseException as error:
        _lock[0] = 0
        report("escaped", error)
    lifted = locked and not _lock[0]
    _lock[0] = 0
    if lifted or type(_spare) is not spare_was:
        # An exception that was made beforehand leaves the spare alone.
        report("raised", Exception() if type(_spare) is EOFError else _spare)
    if fake_micropython.lock_depth != depth_was:
        host.post("unbalanced")
    _lock[0] = outer_lock
