"""Keeps a short that takes the MCU's own supply from being retried without end (rule R12)."""

from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.retained import RetainedState
from packwarden.core.signals import DISCHARGE, LOOP1
from packwarden.core.timer import Timer
from packwarden.rules.restart import PULL_MS

_SURVIVED_MS = 500


class BrownOutGuard:
    """Such a short leaves no time to store its trip, so the permit is stored beforehand.

    After a loss of power, `unproven_permit` is written to the flash before loop 1 is permitted, and cleared
    when the MCU has survived a permit. A start that still finds it counts a trip: see `Retries`. A flash that
    cannot be written does not keep the pack blocked: that is reported as `store_failed`.
    """

    def __init__(self, faults: ActiveFaults, retained: RetainedState, power_was_lost: bool) -> None:
        self.withheld = 0  # the paths that wait for that write, which comes between two ticks
        self._faults = faults
        self._retained = retained
        self._on_guard = power_was_lost
        self._needs_a_pull = False  # The trigger was closed when the power came back.
        self._started = Timer(PULL_MS)
        self._survived = Timer(_SURVIVED_MS)
        retained.unproven_permit = power_was_lost and not faults.blocked & LOOP1  # The start stores this.

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if not self._on_guard:
            return
        starting = not self._started.lasted(True, elapsed_ms)
        if starting:
            self._needs_a_pull = readings.trigger_closed
        free = readings.alarms_valid and not self._faults.blocked & LOOP1
        stored = self._retained.unproven_permit
        self.withheld = DISCHARGE if free and not stored else 0
        self._retained.unproven_permit = free or (stored and starting and not readings.alarms_valid)
        tested = free and stored and (readings.trigger_closed or not self._needs_a_pull)
        if self._survived.lasted(tested, elapsed_ms):
            self._retained.unproven_permit = self._on_guard = False
