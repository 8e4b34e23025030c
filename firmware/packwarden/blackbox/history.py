"""A ring buffer of the last 10 s of readings, at ten samples a second. A serious fault logs it."""

import struct

from packwarden import board
from packwarden.blackbox.events import NO_READING, SAMPLE, SAMPLE_BYTES
from packwarden.core.signals import EITHER_GATE, IC_ENABLE, LOOP2
from packwarden.supervisor import Supervisor

_SAMPLE_MS = 95  # Five ticks, though the fifth may come early.
_SAMPLES = 101
# Bits of a sample's inputs byte and outputs byte: see docs/reference/store.md.
_TRIGGER_CLOSED = 1 << 4
_CHARGER_DETECTED = 1 << 5
_INPUTS_FITTED = (board.TRIGGER is not None) << 6 | (board.CHARGER is not None) << 7
_OUTPUTS_FITTED = (board.CONTROLS & LOOP2 != 0) << 4 | (len(board.THERMISTORS) > 1) << 5


class History:
    """`voltage`, `current`, `temp1` and `temp2` are the latest sample's, in 10 mV, 10 mA and 0.1 degC."""

    def __init__(self, supervisor: Supervisor) -> None:
        self.voltage = self.current = self.temp1 = self.temp2 = NO_READING
        self._inputs = supervisor.inputs
        self._outputs = supervisor.outputs
        self._pd_n = supervisor.policy.pd_n
        self._ring = bytearray(_SAMPLES * SAMPLE_BYTES)
        self._next_offset = 0  # in bytes
        self._wrapped = False
        self._age_ms = self._peak_ma = self._alarms = 0  # since the last sample

    def update(self, elapsed_ms: int) -> int:
        """Call after every tick. Return the ms that a new sample covers, or 0 if none is due yet.

        A sample has the peak current and all the alarms since the one before. Allocation-free.
        """
        readings = self._inputs.readings
        self._alarms |= readings.alarms | readings.alarm_edges
        if abs(readings.current_ma) > abs(self._peak_ma):
            self._peak_ma = readings.current_ma
        self._age_ms = age_ms = self._age_ms + elapsed_ms
        if age_ms < _SAMPLE_MS:
            return 0
        self._measure(self._peak_ma)
        self._pack_sample(self._ring, self._next_offset, self._alarms)
        self._age_ms = self._peak_ma = self._alarms = 0
        self._next_offset = (self._next_offset + SAMPLE_BYTES) % len(self._ring)
        self._wrapped |= not self._next_offset
        return age_ms

    def now(self) -> bytes:
        """Return a sample of the last tick alone, for an event."""
        sample = bytearray(SAMPLE_BYTES)
        readings = self._inputs.readings
        self._measure(readings.current_ma)
        self._pack_sample(sample, 0, readings.alarms | readings.alarm_edges)
        return bytes(sample)

    def before(self) -> bytes:
        """Return a copy of the buffered samples, oldest first."""
        older = self._ring[self._next_offset :] if self._wrapped else b""
        return bytes(older) + bytes(self._ring[: self._next_offset])

    def _measure(self, current_ma: int) -> None:
        inputs = self._inputs
        readings = inputs.readings
        self.voltage = _tenth(readings.pack_mv) if readings.pack_mv and readings.voltage_valid else NO_READING
        self.current = _tenth(current_ma) if board.CURRENT and readings.current_valid else NO_READING
        self.temp1 = readings.temps_decidegc[0] if inputs.thermistors[0].valid else NO_READING
        if len(inputs.thermistors) > 1:
            self.temp2 = readings.temps_decidegc[1] if inputs.thermistors[1].valid else NO_READING

    def _pack_sample(self, buffer: bytearray, at: int, alarms: int) -> None:
        readings = self._inputs.readings
        switches = _TRIGGER_CLOSED * readings.trigger_closed | _CHARGER_DETECTED * readings.charger_detected
        inputs = _INPUTS_FITTED | switches | alarms & ~EITHER_GATE  # The gate bits go in `outputs`.
        outputs = (
            _OUTPUTS_FITTED
            | IC_ENABLE * self._pd_n.stops_charge
            | self._outputs.blocked
            | alarms & EITHER_GATE
        )
        age_ms = min(self._age_ms, 0xFFFF)
        struct.pack_into(
            SAMPLE, buffer, at, age_ms, self.voltage, self.current, self.temp1, self.temp2, inputs, outputs
        )


def _tenth(value: int) -> int:
    """From mV or mA to 10 mV or 10 mA, limited to 16 bits."""
    return max(-0x7FFF, min((value + 5) // 10, 0x7FFF))
