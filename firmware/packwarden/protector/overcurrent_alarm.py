"""Follows OC_ALM: which loop has tripped, and the retries of loop 2 (rule R8).

Where two loops share the alarm, a trip is taken for loop 2's until it proves to be loop 1's. Loop 1's trips
go to rules/retries.py, which has their cool-downs and the lockout.
"""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.retained import (
    RetainedState,
)
from packwarden.core.signals import (
    LOOP1,
    LOOP2,
    OC_ALM,
)
from packwarden.core.timer import Timer
from packwarden.rules.charger import Charger
from packwarden.rules.retries import Retries

_CLEAN_MS = 60_000
_FIRST_LOOP2_WAIT_MS = 1000
_LOOP2_RETRIES = 3
_STOPPED_MS = 200  # Well over the trigger's debounce: letting go stops the current too.
_PULSE_ACTS_MS = 20  # Assumed: the datasheet gives no time from nDCTL2 to OC_ALM.

_QUIET = 0
_LOOP2_BLOCKED = 1  # Taken for loop 2's trip: it waits for a retry, or has none left.
_PULSING = 2  # Loop 2 is to be permitted again. That edge on nDCTL2 releases its trip.
_LOOP1_TRIPPED = 3  # Loop 1's trip, which the IC holds until the load is removed.


class OvercurrentAlarm:
    def __init__(
        self, faults: ActiveFaults, retained: RetainedState, retries: Retries, charger: Charger
    ) -> None:
        self._faults = faults
        self._retained = retained
        self._retries = retries
        self._charger = charger
        self._state = _LOOP1_TRIPPED if retained.loop1_latched else _QUIET
        self._was_raised = False
        self._wait = Timer(0)
        self._stopped = Timer(_STOPPED_MS)
        self._pulsed = Timer(_PULSE_ACTS_MS)
        self._clean = Timer(_CLEAN_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if not readings.alarms_valid:
            if self._state == _LOOP2_BLOCKED:
                self._enter(_PULSING)  # A waking PT6007V starts neither loop until both nDCTL pins permit.
            return
        raised = readings.alarms & OC_ALM != 0
        if readings.alarm_edges & OC_ALM or (raised and self._state == _QUIET):  # An edge, or a missed one.
            self._on_trip()
        if self._state == _LOOP2_BLOCKED:
            self._while_loop2_is_blocked(readings, raised, elapsed_ms)
        elif not raised:
            if self._state != _QUIET:
                self._enter(_QUIET)
        elif self._state == _PULSING:
            if self._pulsed.lasted(readings.permitted & LOOP2, elapsed_ms):
                self._blame_loop1()  # The alarm has outlasted the pulse.
        else:
            # This leaves loop 2 permitted, so that the edge frees it if it has tripped as well.
            self._faults.set(f.OVERCURRENT_LATCHED, not self._retries.cooling)
        if self._retained.loop2_trips:
            self._renew_loop2_retries(readings, elapsed_ms)

    def _on_trip(self) -> None:
        retained = self._retained
        if not board.CONTROLS & LOOP2 or self._retries.cooling or self._state == _LOOP2_BLOCKED:
            self._blame_loop1()  # Loop 2 is absent or off, so it cannot have tripped.
            return
        if retained.loop2_trips < _LOOP2_RETRIES:
            self._wait.duration_ms = _FIRST_LOOP2_WAIT_MS << retained.loop2_trips
            retained.loop2_trips += 1
        else:
            self._wait.duration_ms = _CLEAN_MS
            retained.loop2_trips = _LOOP2_RETRIES + 1
        self._was_raised = True
        self._enter(_LOOP2_BLOCKED)

    def _while_loop2_is_blocked(self, readings: Readings, raised: bool, elapsed_ms: int) -> None:
        # Only loop 1's trip can end without a pulse. If loop 1 is still drawing, it was noise.
        ended_by_itself = self._was_raised and not raised and not readings.discharging
        self._was_raised = raised
        self._retained.alarm_trip_undecided = not readings.discharging  # Loop 1's trip stops both loops.
        # A charger's current can cancel the load's, so with one there, no current proves nothing.
        should_draw = readings.trigger_closed and readings.permitted & LOOP1 and not self._charger.present
        starved = raised and should_draw and board.CURRENT is not None and not readings.discharging
        given_up = self._retained.loop2_trips > _LOOP2_RETRIES
        if ended_by_itself or self._stopped.lasted(starved, elapsed_ms):
            self._blame_loop1()
        elif self._wait.lasted(not (given_up and readings.trigger_closed), elapsed_ms):
            if given_up:
                self._retained.loop2_trips = 0
            self._enter(_PULSING)

    def _renew_loop2_retries(self, readings: Readings, elapsed_ms: int) -> None:
        if self._clean.lasted(self._state == _QUIET, elapsed_ms) or readings.trigger_released:
            self._retained.loop2_trips = 0
            if self._state == _LOOP2_BLOCKED:
                self._enter(_PULSING)

    def _blame_loop1(self) -> None:
        if self._retained.loop2_trips and (self._state == _LOOP2_BLOCKED or self._state == _PULSING):
            self._retained.loop2_trips -= 1
        self._retries.trip(f.PROTECTOR_OVERCURRENT)
        self._enter(_LOOP1_TRIPPED)

    def _enter(self, state: int) -> None:
        self._state = state
        self._retained.loop1_latched = state == _LOOP1_TRIPPED
        self._retained.alarm_trip_undecided = loop2_blocked = state == _LOOP2_BLOCKED
        given_up = self._retained.loop2_trips > _LOOP2_RETRIES
        self._faults.set(f.OVERCURRENT_ALARM, loop2_blocked and not given_up)
        self._faults.set(f.LOOP2_OVERCURRENT, loop2_blocked and given_up)
        self._faults.set(f.OVERCURRENT_LATCHED, False)
        self._wait.reset()
        self._stopped.reset()
        self._pulsed.reset()
        self._clean.reset()
