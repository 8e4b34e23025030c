"""From readings and elapsed time to what is permitted. No pin, clock or file is touched from here."""

from micropython import const

from packwarden import board, carry
from packwarden import faults as f
from packwarden.charging import ChargeAlarms, Charger, Shutdown
from packwarden.electrical import CurrentLimits, VoltageLimits
from packwarden.restart import Interlock, Probation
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

if board.JUDGES_AGAIN_MS:
    from packwarden.latches import Latches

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

    def __init__(
        self,
        restarted: bool,
        carried: int,
        power_was_lost: bool = False,
        before: "tuple[int, ...] | None" = None,
    ) -> None:
        """`before`: the readings that were stored with `carried`, as `State` has them."""
        self._before = before
        self.permits = 0
        self.stopped = _stopped_by(0)
        self.asked = USER_BLOCK if carried & carry.USER_BLOCK else 0
        self._taken = 0
        self.faults = faults = f.Faults()
        self.retries = Retries(faults)
        self.charger = Charger(faults)
        self._temperature = Temperature(faults)
        self._voltage = VoltageLimits(faults) if board.VOLTAGE else None
        limits = board.OVERCURRENT
        self._current = CurrentLimits(faults, self.retries, carried, limits) if limits else None
        self._charge_alarms = ChargeAlarms(faults)
        self._discharge_trips: "DischargeGate | OvercurrentAlarm"
        self._charge_trips: "ChargeGate | ChargeCut | None" = None
        if board.GATES:
            self._discharge_trips = DischargeGate(faults, self.retries)
            self._charge_trips = ChargeGate(faults)
        else:
            self._discharge_trips = OvercurrentAlarm(faults, self.retries, carried)
        self._silent_trip: "SilentTrip | None" = None
        self._latches = Latches(faults, carried, before) if board.JUDGES_AGAIN_MS else None
        self.shutdown = Shutdown(faults)
        self._interlock = Interlock(faults, restarted)
        self.audit: "Audit | None" = None

        self.retries.resume(carried)
        if carried & carry.TRYING:
            self.retries.distrust_the_charger()
        self._probation = Probation(power_was_lost, blocked=faults.blocked & LOOP1 != 0)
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
        self.audit = Audit(self.faults, self.retries, self._before)

    def decide(self, readings: Readings, elapsed_ms: int) -> int:
        """Return the paths to permit. Allocation-free."""
        if self.asked != self._taken:
            self._take_requests()
        proved = self.audit is not None and self.audit.flow.proved
        self.charger.update(readings, self.stopped & CHARGE != 0, proved, elapsed_ms)
        if self.retries.trips or self.retries.cooling:
            charger = readings.charger_detected if board.CHARGER else self.charger.present
            self.retries.update(charger, readings.pack_mv, elapsed_ms)
        self._judge_the_measurements(readings)
        self._follow_the_protector(readings, elapsed_ms)
        if self.faults.starting:
            if readings.turn != ELECTRICAL_TURN:
                return 0  # Not every reading has been judged yet (rule R2).
            self.faults.starting = False

        permits = self._verdict(readings, elapsed_ms)
        if permits != self.permits:
            self.permits = permits
            self.stopped = _stopped_by(permits)
        return permits

    def _judge_the_measurements(self, readings: Readings) -> None:
        """The supervisor's own limits, and whether the IC, its FETs and the sensors are sound."""
        audit, elapsed_ms = self.audit, readings.turn_ms
        if readings.turn == TEMPERATURE_TURN:
            self._temperature.update(readings, elapsed_ms)
            if audit is not None:
                audit.judge_the_rest(readings, self.stopped, self.charger, elapsed_ms)
        elif readings.turn == ELECTRICAL_TURN:
            if self._voltage is not None:
                self._voltage.update(readings, elapsed_ms)
            if self._current is not None:
                self._current.update(readings, self.stopped, self.charger, elapsed_ms)
            if audit is not None:
                audit.judge_electrical(readings, self.stopped, self.charger, elapsed_ms)

    def _follow_the_protector(self, readings: Readings, elapsed_ms: int) -> None:
        """What the IC says, and what it does without saying."""
        charger, silent_trip = self.charger.present, self._silent_trip
        alarms = readings.alarms | readings.edges
        if alarms != self._charge_alarms.judged:
            self._charge_alarms.update(alarms, elapsed_ms)
        if alarms & DISCHARGE_ALARMS or self._discharge_trips.busy:
            self._discharge_trips.update(readings, self.permits, charger, elapsed_ms)
        if self._charge_trips is not None:
            self._charge_trips.update(readings, self.stopped, charger, elapsed_ms)
        if silent_trip is not None:
            silent_trip.update(readings, self.permits, charger, elapsed_ms)

    def _verdict(self, readings: Readings, elapsed_ms: int) -> int:
        """These rules act on what all the others have found, so they come last."""
        faults, silent_trip, audit = self.faults, self._silent_trip, self.audit
        if self._latches is not None:
            dead_pull = silent_trip is not None and silent_trip.dead_pull
            charge_may_flow = self.charger.present and not self.stopped & CHARGE
            self._latches.update(readings, dead_pull, charge_may_flow, elapsed_ms)
        self.shutdown.update(
            readings, self.charger, audit is not None and audit.fets.charge_leaks, elapsed_ms
        )
        permits = 0 if self.shutdown.dropped or self._taken & POWER_OFF else PROTECTOR
        open_paths = ALL_PATHS if permits and readings.alarms_valid else 0

        suspected = board.CHARGER_RESTARTS and silent_trip is not None and silent_trip.holds
        if suspected or readings.charger_met_idle_load:
            self._interlock.interrupt()
        self._interlock.update(readings, open_paths & ~faults.blocked, elapsed_ms)
        permits |= open_paths & ~faults.blocked
        if not self._probation.allows(readings, permits & LOOP1 != 0, elapsed_ms):
            permits &= ~DISCHARGE
        return permits | FUSE * (audit is not None and audit.fets.blow_fuse)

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
            if self.audit is not None:
                self.audit.fets.blow_fuse = False
        self.asked = self._taken = asked & ~SERVICE

    def flowing(self, readings: Readings) -> int:
        """CHARGE, LOOP1 or neither: by the current or, without that, by the switches. Allocation-free."""
        if board.CURRENT and readings.current_valid:
            drawn = self._silent_trip is not None and self._silent_trip.draw.flows  # It lags by 0.5 s.
            faint = drawn and not (readings.charging or self.stopped & LOOP1)
            charging = readings.charging and self.charger.present
            return CHARGE * charging | LOOP1 * (readings.discharging or faint)
        return (CHARGE * readings.charger_detected | LOOP1 * readings.trigger_closed) & ~self.stopped

    def give_up(self) -> None:
        """For after a crash, when all has been blocked."""
        self.permits = 0
        self.stopped = _stopped_by(0)
        self.faults.set(f.FIRMWARE_CRASH, True)

    def to_carry(self) -> int:
        """What a reset must not forget: above all, it gives no fresh retries (rule R7). Allocation-free."""
        carried = self.retries.trips + self._discharge_trips.to_carry
        carried |= carry.TRYING * self._probation.trying
        if self._latches is not None:
            carried |= self._latches.to_carry
        if self._current is not None:
            carried |= self._current.charge.trips << carry.CHARGE_TRIPS_SHIFT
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
