"""The trips that show on none of the IC's pins, by the current that they cut. Allocation-free once built."""

from micropython import const

from packwarden import faults as f
from packwarden.causes import Cause
from packwarden.retries import Retries
from packwarden.signals import CHARGE, DISCHARGE_ALARMS, LOOP1, Readings
from packwarden.timing import Dwell

_WORKING_MA = const(1000)
_CHARGING_MA = const(500)  # A charger that ends a charge itself has tapered below this.
_CUT_MS = const(200)  # Well over the switches' debounce: letting go, or unplugging, stops the current too.


class SilentTrip:
    """Blocks after such a trip, because the IC might end it under a held trigger (rule R6).

    There are two signs. A FET cuts a working current between two readings, where a load that winds
    down takes longer. And a charger, which is what ends such a trip, finds the trigger closed on nothing.
    """

    def __init__(self, faults: f.Faults, retries: Retries) -> None:
        self._faults = faults
        self._retries = retries
        self._cause = Cause(faults)
        self._was_idle = False
        self._cut = False
        self._stays_cut = Dwell(_CUT_MS)

    def update(self, readings: Readings, permits: int, charger_attached: bool, elapsed_ms: int) -> None:
        """`permits` is what the outputs have been since the last tick."""
        if readings.trigger_moved and self._cause.named is not None:
            self._faults.set(f.SILENT_TRIP, False)
            self._cause.show(None)
        if (
            readings.discharging
            or not readings.trigger_closed
            or not permits & LOOP1
            or readings.alarms & DISCHARGE_ALARMS
        ):
            self._cut = False
        elif self._cut:
            if self._stays_cut.lasted(True, elapsed_ms):
                self._trip()
        elif charger_attached:
            readings.last_ma = 0  # The step that the charger makes is no cut.
            if self._was_idle:
                self._suspect(readings)
        elif (
            readings.last_ma <= -_WORKING_MA or readings.older_ma <= -_WORKING_MA
        ) and not self._faults.holds(f.TESTING_LOOP2):  # That block cuts a load on loop 2 alone.
            self._suspect(readings)
        self._was_idle = not (readings.charging or readings.discharging)

    def _suspect(self, readings: Readings) -> None:
        self._cut = True
        self._stays_cut.restart()
        self._cause.note(readings)

    def _trip(self) -> None:
        self._faults.set(f.SILENT_TRIP, True)
        if self._cause.was_overloaded():  # The wire that should have told of it is broken.
            self._cause.show(f.UNKNOWN_DISCHARGE_CAUSE)
            self._retries.trip(f.UNEXPLAINED_TRIP)
        else:
            self._cause.show(self._cause.of_a_cut())


class ChargeCut:
    """Only names the cause, when a charge stops at once with the charger still there."""

    def __init__(self, faults: f.Faults) -> None:
        self._cause = Cause(faults)
        self._cut = False
        self._stays_cut = Dwell(_CUT_MS)

    def update(self, readings: Readings, stopped: int, _charger: bool, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins have blocked since the last tick."""
        if readings.charging or not readings.charger_detected:
            self._cut = False
            if self._cause.named is not None:
                self._cause.show(None)
        elif stopped & CHARGE or readings.alarms or readings.trigger_closed or readings.discharging:
            self._cut = False
        elif self._cut:
            if self._stays_cut.lasted(True, elapsed_ms):
                self._cut = False
                self._cause.show(self._cause.of_a_charge(True, False))
        elif readings.last_ma >= _CHARGING_MA or readings.older_ma >= _CHARGING_MA:
            self._cut = True
            self._stays_cut.restart()
            self._cause.note(readings)
