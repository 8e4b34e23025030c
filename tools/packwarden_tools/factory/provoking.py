"""Having the pack mark the faults that `selftest` raises on purpose, so that none passes for a real one."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from packwarden.core import faults
from packwarden_tools.common.faults import CAUSES, FAULTS
from packwarden_tools.device.ports import DeviceError
from packwarden_tools.factory.pack_under_test import PackUnderTest

LONGEST_COOL_DOWN_S = 18

_BY_A_BLOCK = (faults.TESTING_CHARGE, faults.TESTING_LOOP1, faults.TESTING_LOOP2, faults.TRIGGER_HELD)
_BY_A_TOUCH = (
    *(faults.OVERCURRENT_ALARM, faults.PROTECTOR_OVERCURRENT, faults.OVERCURRENT_LATCHED),
    *(faults.LOOP2_OVERCURRENT, faults.DISCHARGE_GATE_OFF, faults.UNEXPLAINED_TRIP),
    *(faults.ALARM_CONTRADICTED, *faults.RELAYED),
)
# Any other fault is as real during a test as at any time.
_PROVOKED = CAUSES | {fault.name for fault in (*_BY_A_BLOCK, *_BY_A_TOUCH)}
_NEXT_TICK_S = 0.1


@contextmanager
def provoking(pack: PackUnderTest) -> Iterator[None]:
    """Mark the provoked faults, and wait until they clear: a reset would resume a cool-down unmarked."""
    pack.call("_mark_as_provoked", tuple(sorted(FAULTS[name].code for name in _PROVOKED)))
    try:
        yield
        pack.wait(LONGEST_COOL_DOWN_S, until=lambda now: _PROVOKED.isdisjoint(now.faults))
        pack.call("_note", "selftest has stopped provoking faults")  # A request also logs any repeats.
        pack.wait(_NEXT_TICK_S)
    finally:
        with suppress(DeviceError):
            pack.call("_mark_as_provoked", ())
