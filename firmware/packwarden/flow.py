"""Whether the current is real, and whether it flows where it is blocked. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.signals import CHARGE, DISCHARGE, Readings

_UNMISTAKABLE_MA = board.UNMISTAKABLE_MA
_LOOPS = board.CONTROLS & DISCHARGE
_STEP_MA = _UNMISTAKABLE_MA * 7 // 10
_STEP_MV = const(20)  # Well over the noise.
_MOST_MOHM = const(2000)  # x 500,000 mA stays a small integer.
_THROUGH_A_BLOCK_MS = const(3250)  # Over 3 s with the sampling. A motor has braked by then.


class Flow:
    """A broken amplifier can read anything. But a real current moves the pack's voltage with it.

    So `proved` holds from a step of the current that the voltage follows, until the current ends, or the
    voltage eases as if it had.
    """

    def __init__(self, faults: f.Faults) -> None:
        self.proved = False
        self.mohm = 0  # the pack's resistance, as of the last step
        self.resting_mv = 0  # the pack's voltage, less what the current makes in that
        self.blow_fuse = False  # from when a FET has failed until a reset or a service
        self._faults = faults
        self._last_ma = self._last_mv = 0
        self._furthest_mv = 0  # that the resting voltage has gone the current's way since the step
        self._through_ms = 0
        self._suspect = f.DISCHARGE_FET_FAILED

    def follow(self, readings: Readings, _elapsed_ms: int) -> None:
        current_ma, pack_mv = readings.current_ma, readings.pack_mv
        size_ma, step_ma, step_mv = abs(current_ma), current_ma - self._last_ma, pack_mv - self._last_mv
        sound = readings.current_valid and readings.voltage_valid and self._last_mv
        self._last_ma, self._last_mv = current_ma, pack_mv if readings.voltage_valid else 0
        if size_ma < _UNMISTAKABLE_MA or not sound:
            self.proved = False
            return
        stepped = abs(step_ma) >= max(_STEP_MA, size_ma >> 2)  # A lesser step is lost in the cells' drift.
        if stepped:
            self.mohm = max(0, min(step_mv * 1000 // step_ma, _MOST_MOHM))
            self.proved = self.mohm >= board.LEAST_MOHM and abs(step_mv) >= _STEP_MV
        caused_mv = current_ma * self.mohm // 1000
        self.resting_mv = pack_mv - caused_mv
        onward_mv = self.resting_mv if current_ma > 0 else -self.resting_mv
        if stepped or onward_mv > self._furthest_mv:
            self._furthest_mv = onward_mv
        elif self._furthest_mv - onward_mv > max(_STEP_MV, abs(caused_mv) >> 2):
            self.proved = False

    def judge_fets(self, readings: Readings, stopped: int, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins block. A FET that is known to have failed needs no new proof."""
        failed = None
        if readings.current_ma <= -_UNMISTAKABLE_MA and stopped & _LOOPS == _LOOPS:
            failed = f.DISCHARGE_FET_FAILED
        elif (
            readings.current_ma >= _UNMISTAKABLE_MA
            and stopped & CHARGE
            and _only_a_charger_can_charge(readings)
        ):
            failed = f.CHARGE_FET_FAILED
        if failed is not None and (self.proved or self._faults.holds(failed)):
            if failed is not self._suspect:
                self._suspect, self._through_ms = failed, 0
            self._through_ms = min(self._through_ms + elapsed_ms, _THROUGH_A_BLOCK_MS)
            if self._through_ms == _THROUGH_A_BLOCK_MS:
                self._faults.set(failed, True)
                self.blow_fuse = True
        elif self._through_ms:  # A lull counts against the time, and does not wipe it out.
            self._through_ms = max(self._through_ms - elapsed_ms, 0)


def _only_a_charger_can_charge(readings: Readings) -> bool:
    """A motor that is driven charges the pack too, through the discharge FET's body diode."""
    return not readings.trigger_closed and (
        readings.charger_detected if board.CHARGER else bool(board.TRIGGER)
    )
