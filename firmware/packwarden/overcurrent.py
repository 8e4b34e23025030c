"""OC_ALM: whose trip it was, and the retries of loop 2 (rule R8). Allocation-free once built."""

from micropython import const

from packwarden import board, carry
from packwarden import faults as f
from packwarden.retries import Retries
from packwarden.signals import LOOP1, LOOP2, OC_ALM, Readings
from packwarden.timing import Dwell

_CLEAN_MS = const(60_000)
_FIRST_LOOP2_WAIT_MS = const(1000)
_LOOP2_RETRIES = const(3)
_STOPPED_MS = const(200)  # Well over the trigger's debounce: letting go stops the current too.
_PULSE_ACTS_MS = const(20)  # Assumed: the datasheet gives no time from nDCTL2 to OC_ALM.
_TO_LOOP1 = carry.IC_TRIP_COOLING + 1 - (1 << carry.LOOP2_SHIFT)  # moves a trip from loop 2's count

_QUIET = const(0)
_LOOP2_BLOCKED = const(1)  # Taken for loop 2's trip: it waits for a retry, or has none left.
_PULSING = const(2)  # Loop 2 is to be permitted again. That edge on nDCTL2 releases its trip.
_LOOP1_TRIPPED = const(3)  # Loop 1's trip, which the IC holds until the load is removed.


class OvercurrentAlarm:
    """Follows OC_ALM. Where two loops share it, a trip is loop 2's until it proves to be loop 1's."""

    def __init__(self, faults: f.Faults, retries: Retries, carried: int) -> None:
        self.busy = True  # If not, `update` may be skipped while the alarm stays high.
        self.to_carry = carried & (carry.TRIPS << carry.LOOP2_SHIFT | carry.LOOP1_LATCHED)
        self._faults = faults
        self._retries = retries
        self._state = _QUIET
        self._was_low = False
        self._loop2_fault = f.OVERCURRENT_ALARM
        self._loop2_trips = carried >> carry.LOOP2_SHIFT & carry.TRIPS
        self._wait = Dwell(0)
        self._stopped = Dwell(_STOPPED_MS)
        self._pulsed = Dwell(_PULSE_ACTS_MS)
        self._clean = Dwell(_CLEAN_MS)
        if carried & carry.LOOP1_LATCHED:
            self._enter(_LOOP1_TRIPPED)

    def update(self, readings: Readings, permits: int, charger: bool, elapsed_ms: int) -> None:
        """`permits` is what the outputs have been since the last tick."""
        if readings.alarms_valid:
            self._follow(readings, permits, charger, elapsed_ms)
        elif self._state == _LOOP2_BLOCKED:
            self._enter(_PULSING)  # A waking PT6007V starts neither loop until both nDCTL pins permit.
        self.to_carry = self._loop2_trips << carry.LOOP2_SHIFT
        if self._state == _LOOP1_TRIPPED:
            self.to_carry |= carry.LOOP1_LATCHED
        elif self._retries.undecided:
            self.to_carry += _TO_LOOP1  # A reset ends the evidence of whose trip this is.

    def _follow(self, readings: Readings, permits: int, charger: bool, elapsed_ms: int) -> None:
        low = readings.alarms & OC_ALM != 0
        if readings.edges & OC_ALM or (low and self._state == _QUIET):  # The edge, or one that was missed.
            self._on_trip()
        if self._state == _LOOP2_BLOCKED:
            # A charger's current can cancel the load's, so with one there, no current proves nothing.
            should_draw = readings.trigger_closed and permits & LOOP1 != 0 and not charger
            self._while_loop2_is_blocked(readings, low, should_draw, elapsed_ms)
        elif not low:
            if self._state != _QUIET:
                self._enter(_QUIET)
        elif self._state == _PULSING:
            if self._pulsed.lasted(permits & LOOP2, elapsed_ms):
                self._blame_loop1()  # The alarm has outlasted the pulse.
        else:
            # This leaves loop 2 permitted, so that the edge frees it if it has tripped as well.
            self._faults.set(f.OVERCURRENT_LATCHED, not self._retries.cooling)
        if self._loop2_trips:
            self._renew_loop2_retries(readings, elapsed_ms)
        self.busy = self._state != _QUIET or self._loop2_trips != 0

    def _on_trip(self) -> None:
        if not board.CONTROLS & LOOP2 or self._retries.cooling or self._state == _LOOP2_BLOCKED:
            self._blame_loop1()  # Loop 2 is absent or off, so it cannot have tripped.
            return
        if self._loop2_trips < _LOOP2_RETRIES:
            self._wait.duration_ms = _FIRST_LOOP2_WAIT_MS << self._loop2_trips
            self._loop2_trips += 1
        else:
            self._wait.duration_ms = _CLEAN_MS
            self._loop2_trips = _LOOP2_RETRIES + 1
        self._was_low = True
        self._enter(_LOOP2_BLOCKED)

    def _while_loop2_is_blocked(
        self, readings: Readings, low: bool, should_draw: bool, elapsed_ms: int
    ) -> None:
        # Only loop 1's trip can end without a pulse. If loop 1 is still drawing, it was noise.
        ended_by_itself = self._was_low and not low and not readings.discharging
        self._was_low = low
        self._retries.undecided = not readings.discharging  # Loop 1's trip would have stopped both loops.
        starved = low and should_draw and board.CURRENT is not None and not readings.discharging
        given_up = self._loop2_trips > _LOOP2_RETRIES
        if ended_by_itself or self._stopped.lasted(starved, elapsed_ms):
            self._blame_loop1()
        elif self._wait.lasted(not (given_up and readings.trigger_closed), elapsed_ms):
            if given_up:
                self._loop2_trips = 0
            self._enter(_PULSING)

    def _renew_loop2_retries(self, readings: Readings, elapsed_ms: int) -> None:
        trigger_opened = readings.trigger_moved and not readings.trigger_closed
        if self._clean.lasted(self._state == _QUIET, elapsed_ms) or trigger_opened:
            self._loop2_trips = 0
            if self._state == _LOOP2_BLOCKED:
                self._enter(_PULSING)

    def _blame_loop1(self) -> None:
        if self._loop2_trips and (self._state == _LOOP2_BLOCKED or self._state == _PULSING):
            self._loop2_trips -= 1
        self._retries.trip(f.PROTECTOR_OVERCURRENT)
        self._enter(_LOOP1_TRIPPED)

    def _enter(self, state: int) -> None:
        if self._state == _LOOP2_BLOCKED:
            self._faults.set(self._loop2_fault, False)
        elif self._state == _LOOP1_TRIPPED:
            self._faults.set(f.OVERCURRENT_LATCHED, False)
        self._state = state
        self._retries.undecided = state == _LOOP2_BLOCKED
        if state == _LOOP2_BLOCKED:
            given_up = self._loop2_trips > _LOOP2_RETRIES
            self._loop2_fault = f.LOOP2_OVERCURRENT if given_up else f.OVERCURRENT_ALARM
            self._faults.set(self._loop2_fault, True)
            self._wait.forget()
            self._stopped.forget()
        elif state == _PULSING:
            self._pulsed.forget()
        elif state == _QUIET:
            self._clean.forget()
