"""Limits the retries of loop 1 after an over-current (rule R7).

Discharge is blocked for 2 s after the first trip, then for 4, 8 and 16 s. A clean minute clears the count.
The fifth trip is a lockout: discharge stays blocked until a charger is newly attached, or `pack.clear()` is
called, or ten minutes have passed where no charger could be seen. A charger that has lifted one lockout must
be away for 20 s to lift another. Charging stays permitted. The count is retained, so neither a reset nor a
loss of power gives fresh retries.

A trip is the IC's own over-current, a lasting overload, a trip of unknown cause, or a short that takes the
MCU's supply. Loop 2 has a count of its own, and no lockout: see protector/overcurrent_alarm.py.
"""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.retained import (
    TRIPS_TO_LOCK,
    TRIPS_UNKNOWN,
    RetainedState,
)
from packwarden.core.timer import Timer
from packwarden.rules.charger import HICCUP_MS, Charger

_CLEAN_MS = 60_000
_FIRST_COOL_DOWN_MS = 2000
_TIMED_LOCKOUT_MS = 600_000
_CHARGER_ARRIVES_MS = 500
_CURRENT_ABSENT_MS = 1000  # A load hides a charger's current, which returns with the trip.
_TRIP_FAULTS = (f.PROTECTOR_OVERCURRENT, f.DISCHARGE_OVERCURRENT, f.UNEXPLAINED_TRIP)


class Retries:
    """Whichever rule sees an over-current calls `trip`."""

    def __init__(self, faults: ActiveFaults, retained: RetainedState, charger: Charger) -> None:
        self.cooling = False
        self.overloaded = False  # over the limit, but not yet for its delay
        self.unlock_requested = False
        self.lockout_is_timed = False
        self._faults = faults
        self._retained = retained
        self._charger = charger
        self._cool_down = Timer(0)
        self._clean = Timer(_CLEAN_MS)
        self._locked = Timer(_TIMED_LOCKOUT_MS)
        self._charger_away = Timer(0 if board.CHARGER else _CURRENT_ABSENT_MS)
        self._charger_there = Timer(_CHARGER_ARRIVES_MS)
        self._resume()

    def _resume(self) -> None:
        """Take up where the last run left off."""
        retained = self._retained
        cooling = (retained.ic_trip_cooling, retained.overload_cooling, retained.unexplained_cooling)
        charger_was_away = retained.charger_was_away
        # The power failed just after loop 1 was permitted, as in a short. That is a trip, counted once.
        died = retained.unproven_permit
        uncounted = died and retained.trips < TRIPS_TO_LOCK and not retained.ic_trip_cooling
        self.set_trips(retained.trips + uncounted)
        retained.charger_was_away = charger_was_away and retained.trips >= TRIPS_TO_LOCK
        for fault, was_cooling in zip(_TRIP_FAULTS, cooling):
            if was_cooling:
                self._cool_after(fault)
        if died:
            self._cool_after(f.PROTECTOR_OVERCURRENT)
            self._charger_away.duration_ms = HICCUP_MS

    def trip(self, fault: f.Fault) -> None:
        """A trip during a cool-down is the same event again: it prolongs that, but is not counted."""
        if not self.cooling:
            trips = self._retained.trips
            self.set_trips(trips + 1 if trips < TRIPS_TO_LOCK else trips)
        self._cool_after(fault)

    def set_trips(self, trips: int) -> None:
        self._retained.trips = min(trips, TRIPS_UNKNOWN)
        self._retained.charger_was_away = False
        doublings = trips - 1 if 0 < trips < TRIPS_TO_LOCK else 0
        self._cool_down.duration_ms = _FIRST_COOL_DOWN_MS << doublings
        self._faults.set(f.OVERCURRENT_LOCKOUT, trips == TRIPS_TO_LOCK)
        self._faults.set(f.LOCKOUT_RECORD_LOST, trips > TRIPS_TO_LOCK)
        self._locked.reset()
        self._charger_away.reset()

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if self.cooling and self._cool_down.lasted(True, elapsed_ms):
            for fault in _TRIP_FAULTS:
                self._faults.set(fault, False)
            self._note_cooling()
        if self._retained.trips >= TRIPS_TO_LOCK:
            if self._lockout_ends(readings, elapsed_ms):
                self.set_trips(0)
        elif self._retained.trips and self._was_clean(elapsed_ms):
            self.set_trips(0)
        self.unlock_requested = False

    def _cool_after(self, fault: f.Fault) -> None:
        self._faults.set(fault, True)
        self._note_cooling()
        self._cool_down.restart()
        self._clean.reset()

    def _note_cooling(self) -> None:
        retained = self._retained
        retained.ic_trip_cooling = self._faults.has(f.PROTECTOR_OVERCURRENT)
        retained.overload_cooling = self._faults.has(f.DISCHARGE_OVERCURRENT)
        retained.unexplained_cooling = self._faults.has(f.UNEXPLAINED_TRIP)
        self.cooling = retained.ic_trip_cooling or retained.overload_cooling or retained.unexplained_cooling

    def _was_clean(self, elapsed_ms: int) -> bool:
        """A cool-down or a latched trip restarts the minute. What may yet become a trip only pauses it."""
        clean = not (self.cooling or self._faults.has(f.OVERCURRENT_LATCHED))
        paused = self.overloaded or self._retained.alarm_trip_undecided
        return self._clean.lasted(clean, 0 if paused else elapsed_ms)

    def _lockout_ends(self, readings: Readings, elapsed_ms: int) -> bool:
        """A charger must have been seen to be away during the lockout, and then to stay."""
        charger = readings.charger_detected if board.CHARGER else self._charger.present
        if self._charger_away.lasted(not charger, elapsed_ms):
            self._retained.charger_was_away = True
        if self._charger_there.lasted(charger, elapsed_ms) and self._retained.charger_was_away:
            self._charger_away.duration_ms = (
                HICCUP_MS  # One visit lifts one lockout, however often it restarts.
            )
            return True
        self.lockout_is_timed = not board.CHARGER and readings.pack_mv >= board.CHARGER_UNSEEN_FROM_MV
        return self._locked.lasted(self.lockout_is_timed, elapsed_ms) or self.unlock_requested
