"""No restart under a held trigger (rule R6). Allocation-free once built."""

from micropython import const

from packwarden import faults as f
from packwarden.signals import DISCHARGE, LOOP1, Readings
from packwarden.timing import Dwell

# A load that starts this soon after the pull was started by the pull. It covers the IC's waking.
_PULL_MS = const(250)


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
