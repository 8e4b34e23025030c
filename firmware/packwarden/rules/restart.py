"""Keeps the motor from restarting by itself under a held trigger (rule R6)."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    DISCHARGE,
    LOOP1,
)
from packwarden.core.timer import Timer

PULL_MS = 250  # A load that starts this soon after the pull was started by it. This covers the IC's waking.


class RestartGuard:
    """Once loop 1 has been stopped under a closed trigger, only a new pull starts it."""

    def __init__(self, faults: ActiveFaults, restarted: bool) -> None:
        self._faults = faults
        self._interrupted = restarted
        self._has_run = False
        self._kept_waiting = Timer(PULL_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        faults = self._faults
        # A charger ends some ICs' under-voltage trip, which has no alarm, and so would start the load.
        if board.CHARGER_RESTARTS and (readings.charger_met_idle_load or faults.has(f.SILENT_TRIP)):
            self._interrupted = True
        if readings.trigger_released:
            self._interrupted = self._has_run = False
            self._kept_waiting.reset()
            faults.set(f.TRIGGER_HELD, False)
        if not readings.trigger_closed:
            return
        free = DISCHARGE & ~faults.blocked if readings.alarms_valid else 0
        if free & LOOP1:
            self._has_run = True
        elif self._has_run or self._kept_waiting.lasted(True, elapsed_ms):
            self._interrupted = True
        if self._interrupted and free:  # It becomes a fault only once nothing else keeps a loop off.
            faults.set(f.TRIGGER_HELD, True)
