"""From readings and elapsed time to what is permitted. No pin, clock or file is touched from here."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.charging import Charger, Shutdown
from packwarden.electrical import CurrentLimits, VoltageLimits
from packwarden.overcurrent import OvercurrentAlarm
from packwarden.restart import Interlock, SilentTrip
from packwarden.retries import Retries
from packwarden.signals import ALL_PATHS, CHARGE, CT_ALM, DISCHARGE, DT_ALM, OV_ALM, PROTECTOR, Readings
from packwarden.temperature import Temperature
from packwarden.watch import Watch

_ALARM_ENDS_MS = const(100)


class ChargeAlarms:
    """The three alarms under which the IC stops a charge. Each is a fault for as long as it lasts."""

    def __init__(self, faults: f.Faults) -> None:
        self._raised = False
        self._watches = (
            (DT_ALM, Watch(faults, f.PROTECTOR_DISCHARGE_HOT, 0, _ALARM_ENDS_MS)),
            (CT_ALM, Watch(faults, f.PROTECTOR_CHARGE_TEMP, 0, _ALARM_ENDS_MS)),
            (OV_ALM, Watch(faults, f.PROTECTOR_OVERVOLTAGE, 0, _ALARM_ENDS_MS)),
        )

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        seen = readings.alarms | readings.edges
        if seen or self._raised:
            self._raised = False
            for alarm, watch in self._watches:
                watch.judge(seen & alarm, not seen & alarm, elapsed_ms)
                self._raised = self._raised or watch.tripped


def stopped_by(permits: int) -> int:
    """The paths that the pins really block. Charge takes a switch of the board's own, or else PD_N."""
    charge = CHARGE if board.CONTROLS & (CHARGE | PROTECTOR) & ~permits else 0
    return charge | (DISCHARGE & ~permits)


class Policy:
    """Runs every rule once a tick. The rules raise faults; the fault table says what those block."""

    def __init__(self, restarted: bool) -> None:
        self.permits = 0
        self.faults = faults = f.Faults()
        self.retries = Retries(faults)
        self._charger = Charger(faults)
        self._temperature = Temperature(faults)
        self._voltage = VoltageLimits(faults) if board.VOLTAGE else None
        self._current = CurrentLimits(faults, self.retries, board.OVERCURRENT) if board.OVERCURRENT else None
        self._charge_alarms = ChargeAlarms(faults)
        self._overcurrent_alarm = OvercurrentAlarm(faults, self.retries)
        self._silent_trip = SilentTrip(faults) if board.CURRENT and board.TRIGGER else None
        self._shutdown = Shutdown(faults)
        self._interlock = Interlock(faults, restarted)

    def decide(self, readings: Readings, elapsed_ms: int) -> int:
        """Return the paths to permit. Allocation-free."""
        charger = self._charger
        stopped = stopped_by(self.permits)
        charger.update(readings, stopped & CHARGE != 0, elapsed_ms)
        self.retries.update(readings.charger_detected if board.CHARGER else charger.present, elapsed_ms)

        # What the supervisor measures for itself.
        self._temperature.update(readings, elapsed_ms)
        if self._voltage:
            self._voltage.update(readings, elapsed_ms)
        if self._current:
            self._current.update(readings, stopped, charger.present, elapsed_ms)

        # What the IC says, and what it does without saying.
        self._charge_alarms.update(readings, elapsed_ms)
        self._overcurrent_alarm.update(readings, self.permits, charger.present, elapsed_ms)
        if self._silent_trip:
            self._silent_trip.update(readings, self.permits, charger.newly_attached, elapsed_ms)

        # These two act on the verdict of all the others, so they come last.
        self._shutdown.update(readings, charger.present, elapsed_ms)
        self._interlock.update(readings, self._permissible(readings), elapsed_ms)
        self.permits = self._permissible(readings)
        return self.permits

    def _permissible(self, readings: Readings) -> int:
        if self._shutdown.dropped:
            return 0
        if not readings.alarms_valid:
            return PROTECTOR
        return PROTECTOR | (ALL_PATHS & ~self.faults.blocked)
