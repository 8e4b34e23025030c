"""How often loop 1 may be retried after an over-current (rule R7). Allocation-free once built."""

from micropython import const

from packwarden import board, carry
from packwarden import faults as f
from packwarden.carry import TRIPS_TO_LOCK, TRIPS_UNKNOWN
from packwarden.signals import HICCUP_MS
from packwarden.timing import Dwell

_CLEAN_MS = const(60_000)
_FIRST_COOL_DOWN_MS = const(2000)
_BLIND_LOCKOUT_MS = const(600_000)
_CHARGER_ARRIVES_MS = const(500)
_CURRENT_ABSENT_MS = const(1000)  # A load hides a charger's current, which returns with the trip.
_COOLING_BITS = {
    f.PROTECTOR_OVERCURRENT: carry.IC_TRIP_COOLING,
    f.DISCHARGE_OVERCURRENT: carry.OVERLOAD_COOLING,
    f.UNEXPLAINED_TRIP: carry.UNEXPLAINED_COOLING,
}


class Retries:
    """Loop 1's cool-downs and its lockout, whoever saw the over-current."""

    def __init__(self, faults: f.Faults) -> None:
        self.cooling = 0  # after what, as bits of `carry`
        self.overloaded = False  # over the limit, but not yet for its delay
        self.undecided = False  # A trip is taken for loop 2's, and could yet prove to be loop 1's.
        self.unlock_requested = False
        self.timed = False  # No charger could be seen, so time lifts a lockout.
        self._faults = faults
        self.trips = 0
        self._lockout = f.OVERCURRENT_LOCKOUT
        self._cool_down = Dwell(0)
        self._clean = Dwell(_CLEAN_MS)
        self._locked = Dwell(_BLIND_LOCKOUT_MS)
        self.charger_was_away = False
        self._charger_away = Dwell(0 if board.CHARGER else _CURRENT_ABSENT_MS)
        self._charger_there = Dwell(_CHARGER_ARRIVES_MS)

    def trip(self, fault: f.Fault) -> None:
        """A trip during a cool-down is the same event again: it prolongs, but does not count."""
        if not self.cooling:
            self._count(self.trips + (self.trips < TRIPS_TO_LOCK))
        self._cool_after(fault)

    def resume(self, carried: int) -> None:
        """Take up where a reset left off. A cool-down that it cut short begins again."""
        self._count(carried & carry.TRIPS)
        self.charger_was_away = self.trips >= TRIPS_TO_LOCK and carried & carry.CHARGER_WAS_AWAY != 0
        for fault, bit in _COOLING_BITS.items():
            if carried & bit:
                self._cool_after(fault)

    def distrust_the_charger(self) -> None:
        """One visit of a charger lifts one lockout, however often it restarts."""
        self._charger_away.duration_ms = HICCUP_MS

    def _count(self, trips: int) -> None:
        self.trips = min(trips, TRIPS_UNKNOWN)
        doublings = trips - 1 if 0 < trips < TRIPS_TO_LOCK else 0
        self._cool_down.duration_ms = _FIRST_COOL_DOWN_MS << doublings
        if trips >= TRIPS_TO_LOCK:
            self._lockout = f.OVERCURRENT_LOCKOUT if trips == TRIPS_TO_LOCK else f.LOCKOUT_RECORD_LOST
            self._faults.set(self._lockout, True)
            self._locked.restart()
            self._charger_away.forget()
            self.charger_was_away = False

    def _cool_after(self, fault: f.Fault) -> None:
        self.cooling |= _COOLING_BITS[fault]
        self._cool_down.restart()
        self._clean.forget()
        self._faults.set(fault, True)

    def update(self, charger: bool, pack_mv: int, elapsed_ms: int) -> None:
        if self.cooling and self._cool_down.lasted(True, elapsed_ms):
            for fault in _COOLING_BITS:
                if self.cooling & _COOLING_BITS[fault]:
                    self._faults.set(fault, False)
            self.cooling = 0
        if self.trips >= TRIPS_TO_LOCK:
            self.timed = board.CHARGER is None and pack_mv >= board.CHARGER_UNSEEN_FROM_MV
            attached = self._newly_attached(charger, elapsed_ms)
            if attached:
                self.distrust_the_charger()
            if attached or self._locked.lasted(self.timed, elapsed_ms) or self.unlock_requested:
                self.trips = 0
                self.charger_was_away = False
                self._faults.set(self._lockout, False)
        elif self.trips:
            clean = not (self.cooling or self._faults.holds(f.OVERCURRENT_LATCHED))
            if self._clean.lasted(clean, 0 if self.overloaded or self.undecided else elapsed_ms):
                self.trips = 0
        self.unlock_requested = False

    def _newly_attached(self, charger: bool, elapsed_ms: int) -> bool:
        """It must have been seen to be away during the lockout, and then to stay."""
        if self._charger_away.lasted(not charger, elapsed_ms):
            self.charger_was_away = True
        return self._charger_there.lasted(charger, elapsed_ms) and self.charger_was_away
