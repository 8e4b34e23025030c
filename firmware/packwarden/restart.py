"""No restart under a held trigger (rule R6), nor without end into a short. Allocation-free once built."""

from micropython import const

from packwarden import faults as f
from packwarden.signals import DISCHARGE, LOOP1, Readings
from packwarden.timing import Dwell

# A load that starts this soon after the pull was started by the pull. It covers the IC's waking.
_PULL_MS = const(250)
_SURVIVES_MS = const(500)


class Interlock:
    """Once loop 1 has been blocked under a closed trigger, only a new pull starts it."""

    def __init__(self, faults: f.Faults, restarted: bool) -> None:
        self._faults = faults
        self._interrupted = restarted
        self._has_run = False
        self._kept_waiting = Dwell(_PULL_MS)

    def interrupt(self) -> None:
        """The IC may have stopped the load unseen, and may start it again."""
        self._interrupted = True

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


class Probation:
    """A short can take the MCU's supply before its trip is counted (rule R12).

    So after a loss of power, each permit of loop 1 is stored beforehand, until one has been survived. A start
    that finds `trying` still stored counts a trip.
    """

    def __init__(self, power_was_lost: bool, blocked: bool) -> None:
        self._on = power_was_lost
        self.trying = power_was_lost and not blocked
        self._needs_a_pull = False  # The trigger was closed when the power came back.
        self._started = Dwell(_PULL_MS)
        self._survived = Dwell(_SURVIVES_MS)

    def allows(self, readings: Readings, permitted: bool, elapsed_ms: int) -> bool:
        """`permitted`: every other rule would permit loop 1 now. `trying` is written between two ticks."""
        if not self._on:
            return True
        starting = not self._started.lasted(True, elapsed_ms)
        if starting:
            self._needs_a_pull = readings.trigger_closed
        stored = self.trying
        self.trying = permitted or (stored and not readings.alarms_valid and starting)
        tested = permitted and stored and (readings.trigger_closed or not self._needs_a_pull)
        if self._survived.lasted(tested, elapsed_ms):
            self.trying = self._on = False
        return stored or not permitted
