"""From readings and elapsed time to what is permitted. No pin, clock or file is touched from here."""

from micropython import const

from packwarden import board, carry
from packwarden import faults as f
from packwarden.charging import ChargeAlarms, Charger, Shutdown
from packwarden.electrical import CurrentLimits, VoltageLimits
from packwarden.restart import Interlock
from packwarden.retries import Retries
from packwarden.signals import (
    ALL_PATHS,
    CHARGE,
    DISCHARGE,
    DISCHARGE_ALARMS,
    ELECTRICAL_TURN,
    FUSE,
    LOOP1,
    PROTECTOR,
    TEMPERATURE_TURN,
    Readings,
)
from packwarden.temperature import Temperature

if board.GATES:
    from packwarden.gates import ChargeGate, DischargeGate
else:
    from packwarden.overcurrent import OvercurrentAlarm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.audit import Audit
    from packwarden.cuts import ChargeCut, SilentTrip

# What can be asked from outside the tick, as bits of a mask. All but SERVICE hold a fault.
USER_BLOCK = const(1)
UPDATING = const(2)
STORE_FAILED = const(4)
POWER_OFF = const(8)
SHIP = const(16)
SERVICE = const(32)
_TESTED_SHIFT = const(6)  # Above those are the paths that a test is blocking.

_TESTS = (f.TESTING_CHARGE, f.TESTING_LOOP1, f.TESTING_LOOP2)
_STUCK = f.THERMISTOR_STUCK.code


class Policy:
    """Runs the rules. They raise faults, and the fault table says what those block."""

    def __init__(self, restarted: bool, carried: int) -> None:
        self.permits = 0
        self.stopped = _stopped_by(0)
        self.asked = USER_BLOCK if carried & carry.USER_BLOCK else 0
        self._taken = 0
        self.faults = faults = f.Faults()
        self.retries = Retries(faults)
        self._charger = Charger(faults)
        self._temperature = Temperature(faults)
        self._voltage = VoltageLimits(faults) if board.VOLTAGE else None
        self._current = CurrentLimits(faults, self.retries, board.OVERCURRENT) if board.OVERCURRENT else None
        self._charge_alarms = ChargeAlarms(faults)
        self._discharge_trips: "DischargeGate | OvercurrentAlarm"
        self._charge_trips: "ChargeGate | ChargeCut | None" = None
        if board.GATES:
            self._discharge_trips = DischargeGate(faults, self.retries)
            self._charge_trips = ChargeGate(faults)
        else:
            self._discharge_trips = OvercurrentAlarm(faults, self.retries, carried)
        self._silent_trip: "SilentTrip | None" = None
        self.shutdown = Shutdown(faults)
        self._interlock = Interlock(faults, restarted)
        self.audit: "Audit | None" = None
        self._fuse = 0

        self.retries.resume(carried)
        faults.set(f.THERMISTOR_STUCK, carried & carry.THERMISTOR_STUCK != 0)
        if carried & carry.SHIPPED:
            self.asked |= SHIP
            faults.set(f.SHIPPED, True)
        if carried & carry.HEATING_FAST:
            self._temperature.heating_fast.set(True)

    def add_slow_rules(self) -> None:
        """These have nothing to judge in a load's first half second, so the first permit does not wait."""
        from packwarden.audit import Audit
        from packwarden.cuts import ChargeCut, SilentTrip

        if board.CURRENT and board.TRIGGER:
            self._silent_trip = SilentTrip(self.faults, self.retries)
        if board.CHARGE_CUTS:
            self._charge_trips = ChargeCut(self.faults)
        self.audit = Audit(self.faults)

    def decide(self, readings: Readings, elapsed_ms: int) -> int:  # noqa: C901
        """Return the paths to permit. Allocation-free. The `if`s only skip rules that have nothing to do."""
        if self.asked != self._taken:
            self._take_requests()
        faults, charger, retries = self.faults, self._charger, self.retries
        turn = readings.turn
        charger.update(readings, self.stopped & CHARGE, elapsed_ms)
        if retries.trips or retries.cooling:
            retries.update(readings.charger_detected if board.CHARGER else charger.present, elapsed_ms)

        # What the supervisor measures for itself.
        if turn == TEMPERATURE_TURN:
            self._temperature.update(readings, readings.turn_ms)
        elif turn == ELECTRICAL_TURN:
            if self._voltage is not None:
                self._voltage.update(readings, readings.turn_ms)
            if self._current is not None:
                self._current.update(readings, self.stopped, charger.present, readings.turn_ms)

        # What the IC says, and what it does without saying.
        alarms = readings.alarms | readings.edges
        if alarms != self._charge_alarms.judged:
            self._charge_alarms.update(alarms, elapsed_ms)
        if alarms & DISCHARGE_ALARMS or self._discharge_trips.busy:
            self._discharge_trips.update(readings, self.permits, charger.present, elapsed_ms)
        if self._charge_trips is not None:
            self._charge_trips.update(readings, self.stopped, charger.present, elapsed_ms)
        if self._silent_trip is not None:
            self._silent_trip.update(readings, self.permits, charger.newly_attached, elapsed_ms)

        # Whether the IC and the sensors are sound. A tick that has had much to do puts this off.
        if turn == ELECTRICAL_TURN and self.audit is not None:
            crowded = faults.changed or readings.crowded or self._charge_alarms.judged < 0
            faults.changed = False
            self.audit.update(readings, self.stopped, charger.present, crowded)
            self._fuse = FUSE * self.audit.flow.blow_fuse

        if faults.starting:
            if turn != ELECTRICAL_TURN:
                return 0  # Not every reading has been judged yet (rule R2).
            faults.starting = False

        # These two act on the verdict of all the others, so they come last.
        self.shutdown.update(readings, charger.present, elapsed_ms)
        permits = 0 if self.shutdown.dropped or self._taken & POWER_OFF else PROTECTOR
        open_paths = ALL_PATHS if permits and readings.alarms_valid else 0
        self._interlock.update(readings, open_paths & ~faults.blocked, elapsed_ms)
        permits |= open_paths & ~faults.blocked | self._fuse
        if permits != self.permits:
            self.permits = permits
            self.stopped = _stopped_by(permits)
        return permits

    def ask(self, request: int, wanted: bool) -> None:
        """The next tick acts on it. With no jump here, no tick can fall between the read and the write."""
        self.asked = self.asked & ~request | request * wanted

    def block_for_a_test(self, paths: int) -> None:
        self.asked = self.asked & (1 << _TESTED_SHIFT) - 1 | (paths & ALL_PATHS) << _TESTED_SHIFT

    def _take_requests(self) -> None:
        asked = self.asked
        if (asked | self._taken) >> _TESTED_SHIFT:
            for fault in _TESTS:
                self.faults.set(fault, asked >> _TESTED_SHIFT & fault.blocks != 0)
        self.faults.set(f.USER_BLOCK, asked & USER_BLOCK != 0)
        self.faults.set(f.UPDATING, asked & UPDATING != 0)
        self.faults.set(f.STORE_FAILED, asked & STORE_FAILED != 0)
        self.faults.set(f.POWERED_OFF, asked & POWER_OFF != 0)
        self.faults.set(f.SHIPPED, asked & SHIP != 0)
        if asked & SERVICE:
            for fault in f.PERMANENT_FAULTS:
                self.faults.set(fault, False)
            self._fuse = 0
            if self.audit is not None:
                self.audit.flow.blow_fuse = False
        self.asked = self._taken = asked & ~SERVICE

    def flowing(self, readings: Readings) -> int:
        """CHARGE, LOOP1 or neither: by the current or, without that, by the switches. Allocation-free."""
        if board.CURRENT and readings.current_valid:
            return CHARGE * readings.charging | LOOP1 * readings.discharging
        return (CHARGE * readings.charger_detected | LOOP1 * readings.trigger_closed) & ~self.stopped

    def give_up(self) -> None:
        """For after a crash, when all has been blocked."""
        self.permits = 0
        self.stopped = _stopped_by(0)
        self.faults.set(f.FIRMWARE_CRASH, True)

    def to_carry(self) -> int:
        """What a reset must not forget: above all, it gives no fresh retries (rule R7). Allocation-free."""
        carried = self.retries.trips + self._discharge_trips.to_carry
        if self.faults.blocked or self.asked:
            if self.retries.trips >= carry.TRIPS_TO_LOCK:  # One more would read as a count that is lost.
                carried = carried & ~carry.TRIPS | self.retries.trips
            carried |= self.retries.cooling
            if self._temperature.heating_fast.tripped:
                carried |= carry.HEATING_FAST
            if self.asked & USER_BLOCK:
                carried |= carry.USER_BLOCK
            if self.asked & SHIP:
                carried |= carry.SHIPPED
            if self.faults.by_code[_STUCK]:
                carried |= carry.THERMISTOR_STUCK
            if self.retries.charger_was_away:
                carried |= carry.CHARGER_WAS_AWAY
        return carried


def _stopped_by(permits: int) -> int:
    """The paths that the pins really block. Charge takes a switch of the board's own, or else PD_N."""
    charge = CHARGE if board.CONTROLS & (CHARGE | PROTECTOR) & ~permits else 0
    return charge | (DISCHARGE & ~permits)
