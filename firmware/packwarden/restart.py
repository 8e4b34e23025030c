"""No restart under a held trigger (rule R6). Allocation-free once built."""

from micropython import const

from packwarden import faults as f
from packwarden.signals import DISCHARGE, LOOP1, OC_ALM, Readings
from packwarden.timing import Dwell

# A load that starts this soon after the pull was started by the pull. It covers the IC's waking.
_PULL_MS = const(250)
_WORKING_MA = const(1000)
_CUT_MS = const(200)  # Well over the trigger's debounce: letting go stops the current too.


class Interlock:
    """Once loop 1 has been blocked under a closed trigger, only a new pull starts it."""

    def __init__(self, faults: f.Faults, restarted: bool) -> None:
        self._faults = faults
        self._interrupted = restarted
        self._has_run = False
        self._kept_waiting = Dwell(_PULL_MS)

    def update(self, readings: Readings, permits: int, elapsed_ms: int) -> None:
        """`permits` is what every other rule would permit now."""
        if not readings.trigger_closed:
            if readings.trigger_moved:
                self._interrupted = self._has_run = False
                self._kept_waiting.forget()
                self._faults.set(f.TRIGGER_HELD, False)
            return
        blocked = not permits & LOOP1
        if not blocked:
            self._has_run = True
        elif self._has_run or self._kept_waiting.lasted(True, elapsed_ms):
            self._interrupted = True
        # It becomes a fault only when it is the one thing that keeps a loop off.
        if self._interrupted and permits & DISCHARGE:
            self._faults.set(f.TRIGGER_HELD, True)


class SilentTrip:
    """Infers a trip for which the IC has no alarm, because the IC might end it under a held trigger.

    There are two signs. A FET cuts a working current between two readings, where a load that winds
    down takes longer. And a charger, which is what ends such a trip, finds the trigger closed on nothing.
    """

    def __init__(self, faults: f.Faults) -> None:
        self._faults = faults
        self._last_ma = 0
        self._before_last_ma = 0
        self._was_idle = False
        self._cut = False
        self._stays_cut = Dwell(_CUT_MS)

    def update(self, readings: Readings, permits: int, charger_attached: bool, elapsed_ms: int) -> None:
        """`permits` is what the outputs have been since the last tick."""
        if readings.trigger_moved:
            self._faults.set(f.SILENT_TRIP, False)
        if (
            readings.discharging
            or not readings.trigger_closed
            or not permits & LOOP1
            or readings.alarms & OC_ALM
        ):
            self._cut = False
        elif self._cut:
            if self._stays_cut.lasted(True, elapsed_ms):
                self._faults.set(f.SILENT_TRIP, True)
        elif charger_attached:
            self._cut = self._was_idle
            self._stays_cut.restart()
            self._last_ma = 0  # The step that the charger makes is no cut.
        elif self._last_ma <= -_WORKING_MA or self._before_last_ma <= -_WORKING_MA:
            self._cut = True
            self._stays_cut.restart()
        self._before_last_ma = self._last_ma
        self._last_ma = readings.current_ma
        self._was_idle = not (readings.charging or readings.discharging)
