"""Whether the current is real, and whether it flows where it is blocked. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.signals import CHARGE, DISCHARGE, Readings
from packwarden.timing import Dwell

_SURE_MA = board.UNMISTAKABLE_MA
_STEP_MA = _SURE_MA * 7 // 10
_STEP_MV = const(20)  # Well over the noise.
_MOST_MOHM = const(2000)  # x 500,000 mA stays a small integer.
_THROUGH_A_BLOCK_MS = const(3000)  # Longer than a gate takes to empty, or a motor to brake.


class Flow:
    """A broken amplifier can read anything. But a real current moves the pack's voltage with it.

    So `proved` holds from a step of the current that the voltage follows, until either steps alone.
    """

    def __init__(self, faults: f.Faults) -> None:
        self.proved = False
        self.blow_fuse = False
        self._faults = faults
        self.mohm = 0  # the pack's resistance, as of the last step
        self._last_ma = self._last_mv = 0
        self._through = Dwell(_THROUGH_A_BLOCK_MS)
        self._failed = f.DISCHARGE_FET_FAILED

    def follow(self, readings: Readings, _elapsed_ms: int) -> None:
        current_ma, pack_mv = readings.current_ma, readings.pack_mv
        step_ma, step_mv = current_ma - self._last_ma, pack_mv - self._last_mv
        if not (readings.current_valid and readings.voltage_valid and self._last_mv):
            self.proved = False
        elif (
            abs(step_ma) >= _STEP_MA and abs(step_ma) >= abs(current_ma) >> 2
        ):  # A lesser one is lost in drift.
            self.mohm = max(0, min(step_mv * 1000 // step_ma, _MOST_MOHM))
            self.proved = self.mohm >= board.LEAST_MOHM and abs(step_mv) >= _STEP_MV
        elif self.proved:
            # The cells' own drift is under an eighth of what their current causes at once.
            unexplained_uv = abs(step_mv * 1000 - step_ma * self.mohm)
            self.proved = unexplained_uv < max(abs(current_ma) >> 3, _SURE_MA >> 1) * self.mohm
        self._last_ma, self._last_mv = current_ma, pack_mv if readings.voltage_valid else 0

    def judge_fets(self, readings: Readings, stopped: int, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins block."""
        failed = None
        if readings.current_ma <= -_SURE_MA and stopped & DISCHARGE == DISCHARGE:
            failed = f.DISCHARGE_FET_FAILED
        elif readings.current_ma >= _SURE_MA and stopped & CHARGE:
            # A motor that is driven charges the pack too, through the discharge FET's body diode.
            by_charger = (
                readings.charger_detected if board.CHARGER else board.TRIGGER and not readings.trigger_closed
            )
            failed = f.CHARGE_FET_FAILED if by_charger else None
        if self._through.lasted(self.proved and failed is not None, elapsed_ms) and failed:
            self._failed = failed
            self._faults.set(failed, True)
            self.blow_fuse = True
        elif self.blow_fuse:
            self.blow_fuse = self._faults.holds(self._failed)
