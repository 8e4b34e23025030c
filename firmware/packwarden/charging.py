"""Whether a charger is there, whether the IC stops it, and when PD_N must (rule R9).

Allocation-free once built.
"""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.signals import CHARGE, CHG_OFF, CT_ALM, DT_ALM, OV_ALM, PROTECTOR, Readings
from packwarden.timing import Dwell
from packwarden.watch import Watch

_REVEALS_MS = const(200)  # Longer than the IC takes to wake, so that a load can start over a charger.
_GONE_MS = const(1000)
_LOOK_AGAIN_MS = const(60_000)
_UNDETECTED_MS = const(5000)  # Longer than a motor brakes.
_ALARM_ENDS_MS = const(100)
_CHG_TURNS_OFF_MS = const(500)  # Assumed: CDRV only lets go, and a resistor empties the gate.
_CHARGE_ALARMS = DT_ALM | CT_ALM | OV_ALM | CHG_OFF
_BY_PD_N = board.CONTROLS & (CHARGE | PROTECTOR) == PROTECTOR  # A charge switch is used if there is one.


class Charger:
    """A charger shows on its detect pin or, failing that, by its current."""

    def __init__(self, faults: f.Faults) -> None:
        self.present = False
        self.newly_attached = False
        self._revealed = False  # by its current alone
        self._was_charging = False
        self._flowing = Dwell(_REVEALS_MS)
        self._idle = Dwell(_GONE_MS)
        self._hidden = Dwell(_LOOK_AGAIN_MS)
        self._undetected = Watch(faults, f.CHARGER_UNDETECTED, _UNDETECTED_MS)

    def update(self, readings: Readings, blocked: int, elapsed_ms: int) -> None:
        """`blocked`: the supervisor has been stopping any charge since the last tick."""
        if not (readings.charging or self._was_charging or self._revealed or self._undetected.busy):
            self.newly_attached = readings.charger_detected and not self.present
            self.present = readings.charger_detected
            return
        self._was_charging = readings.charging
        flowing = self._flowing.lasted(readings.charging, elapsed_ms)
        if readings.charger_detected:
            self._revealed = False
        elif self._revealed:
            self._revealed = not self._seems_gone(readings, blocked, elapsed_ms)
        elif flowing:
            self._revealed = True
            self._idle.forget()
            self._hidden.forget()
        present = readings.charger_detected or self._revealed
        self.newly_attached = present and not self.present
        self.present = present
        hidden = self._revealed and readings.charging and board.CHARGER is not None
        if hidden or self._undetected.busy:
            self._undetected.judge(hidden, not self._revealed, elapsed_ms)

    def _seems_gone(self, readings: Readings, blocked: int, elapsed_ms: int) -> bool:
        """A block hides the only evidence. Then the trigger, or else time, is the cue to look again."""
        idle = self._idle.lasted(not blocked and not readings.charging, elapsed_ms)
        waited = self._hidden.lasted(blocked and not board.TRIGGER, elapsed_ms)
        return idle or waited or (blocked != 0 and readings.trigger_moved and readings.trigger_closed)


class ChargeAlarms:
    """The three alarms under which the IC stops a charge. Each is a fault for as long as it lasts."""

    def __init__(self, faults: f.Faults) -> None:
        self.judged = 0  # While the alarms stay like this, `update` may be skipped.
        self._watches = (
            (DT_ALM, Watch(faults, f.PROTECTOR_DISCHARGE_HOT, 0, _ALARM_ENDS_MS)),
            (CT_ALM, Watch(faults, f.PROTECTOR_CHARGE_TEMP, 0, _ALARM_ENDS_MS)),
            (OV_ALM, Watch(faults, f.PROTECTOR_OVERVOLTAGE, 0, _ALARM_ENDS_MS)),
        )

    def update(self, seen: int, elapsed_ms: int) -> None:
        """Only one clears in a tick, which keeps it short."""
        self.judged = seen
        cleared = False
        for alarm, watch in self._watches:
            if seen & alarm:
                watch.set(True)
            elif watch.tripped:
                self.judged = -1
                if not cleared:
                    watch.judge(False, True, elapsed_ms)
                    cleared = not watch.tripped


class Shutdown:
    """PD_N stops a charge, but also stops discharge and blinds every alarm: it is the last resort."""

    def __init__(self, faults: f.Faults) -> None:
        self.dropped = False
        self._faults = faults
        self._alarm_ignored = Watch(faults, f.CHARGE_NOT_STOPPED, _CHG_TURNS_OFF_MS)

    def update(self, readings: Readings, charger_present: bool, elapsed_ms: int) -> None:
        # With any of these alarms the IC says that it is stopping the charge. Current can prove it wrong.
        alarm = readings.alarms & _CHARGE_ALARMS
        if (alarm and readings.charging) or self._alarm_ignored.busy:
            self._alarm_ignored.judge(alarm and readings.charging, not charger_present, elapsed_ms)
        if not (self._faults.own_charge_faults and _BY_PD_N and (charger_present or board.CHARGER_ASSUMED)):
            self.dropped = False
        elif self._alarm_ignored.tripped or not alarm:
            self.dropped = True
