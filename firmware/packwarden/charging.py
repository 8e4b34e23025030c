"""Whether a charger is there, whether the IC stops it, and when PD_N must (rule R9).

Allocation-free once built.
"""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.signals import CHARGE, CHG_OFF, CT_ALM, DT_ALM, HICCUP_MS, OV_ALM, PROTECTOR, Readings
from packwarden.timing import Dwell
from packwarden.watch import Watch

_BRAKES_MS = const(5000)
_TURNS_ROUND_MS = const(500)  # from driving to braking
_REVEALS_MS = const(200)  # Longer than the IC takes to wake, so that a load can start over a charger.
_GONE_MS = const(1000)
_LOOK_AGAIN_MS = const(60_000)
_UNDETECTED_MS = const(5000)
_WITH_THE_FET_MS = const(190)  # CHG's lag, and the detect's debounce.
_SLOW_DETECT_MS = const(10_000)
_ALARM_ENDS_MS = const(100)
_CHG_TURNS_OFF_MS = const(500)  # Assumed: CDRV only lets go, and a resistor empties the gate.
_RISE_MV = 10 * board.CELLS
_HIGHEST_MV = board.PACK_HIGH[0] + 5 * _RISE_MV if board.PACK_HIGH else 0  # Or a trickle would creep on.
_CHARGE_ALARMS = DT_ALM | CT_ALM | OV_ALM | CHG_OFF
_BY_PD_N = board.CONTROLS & (CHARGE | PROTECTOR) == PROTECTOR  # A charge switch is used if there is one.


class Charger:
    """A charger shows on its detect pin or, failing that, by a current that is neither braking nor drift."""

    def __init__(self, faults: f.Faults) -> None:
        self.present = False
        self.hidden = False  # It is taken to be there, though it is not detected.
        self.braking = False  # Any current into the pack may be the motor's.
        self.flowing = False  # A current into the pack is surely a charger's.
        self._was_detected = self._was_blocked = self._fell_blocked = False
        self._since_load_ms = _TURNS_ROUND_MS
        self._since_switched_ms = _SLOW_DETECT_MS  # since the charge was last blocked or permitted
        self._falls_within_ms = _WITH_THE_FET_MS
        self._outlasts_braking = Dwell(_BRAKES_MS)
        self._reveals = Dwell(_REVEALS_MS)
        self._idle = Dwell(_GONE_MS)
        self._unseen = Dwell(_LOOK_AGAIN_MS)
        self._undetected = Watch(faults, f.CHARGER_UNDETECTED, _UNDETECTED_MS)

    def update(self, readings: Readings, blocked: bool, proved: bool, elapsed_ms: int) -> None:
        """`blocked`: the supervisor has been stopping any charge. `proved`: the current is real."""
        self._judge_current(readings, proved, elapsed_ms)
        went_dark = self._detect_went_dark(readings.charger_detected, blocked, elapsed_ms)
        revealed = self._reveals.lasted(self.flowing, elapsed_ms)
        if readings.charger_detected:
            self.hidden = False
        elif self.hidden:
            self.hidden = revealed or not self._seems_gone(readings, blocked, elapsed_ms)
        elif revealed or went_dark:
            self.hidden = True
            self._idle.forget()
            self._unseen.forget()
        self.present = readings.charger_detected or self.hidden
        undetected = self.hidden and readings.charging and board.CHARGER is not None
        if undetected or self._undetected.busy:
            self._undetected.judge(undetected, not self.hidden, elapsed_ms)

    def _judge_current(self, readings: Readings, proved: bool, elapsed_ms: int) -> None:
        """One that follows on from a discharge, or has a closed trigger, is braking until it lasts."""
        real = readings.charging and (proved or readings.current_ma >= board.DRIFT_MA)
        if readings.discharging:
            self._since_load_ms = 0
        elif self._since_load_ms < _TURNS_ROUND_MS and not (real and self.braking):
            self._since_load_ms += elapsed_ms
        lasted = self._outlasts_braking.lasted(real, elapsed_ms)
        self.braking = not lasted and (readings.trigger_closed or self._since_load_ms < _TURNS_ROUND_MS)
        self.flowing = real and not self.braking

    def _detect_went_dark(self, detected: bool, blocked: bool, elapsed_ms: int) -> bool:
        """With the block, as one does whose circuit returns through the charge FET.

        A slow circuit gives itself away by coming back as soon as that block is lifted.
        """
        if blocked != self._was_blocked:
            self._was_blocked, self._since_switched_ms = blocked, 0
        if self._since_switched_ms < _SLOW_DETECT_MS:
            self._since_switched_ms += elapsed_ms
        if detected == self._was_detected:
            return False
        self._was_detected = detected
        if detected and self._fell_blocked and not blocked and self._since_switched_ms < _WITH_THE_FET_MS:
            self._falls_within_ms = _SLOW_DETECT_MS
        self._fell_blocked = blocked and not detected
        return self._fell_blocked and self._since_switched_ms < self._falls_within_ms

    def _seems_gone(self, readings: Readings, blocked: bool, elapsed_ms: int) -> bool:
        """A block hides the only evidence. Then the trigger, or else time, is the cue to look again."""
        idle = self._idle.lasted(not blocked and not readings.charging, elapsed_ms)
        waited = self._unseen.lasted(blocked and not board.TRIGGER, elapsed_ms)
        return (
            idle or waited or (readings.trigger_moved and readings.trigger_closed and not readings.charging)
        )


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
        self._not_stopped = Watch(faults, f.CHARGE_NOT_STOPPED, _CHG_TURNS_OFF_MS)
        self._was_present = False
        self._departures = 0
        self._away = Dwell(HICCUP_MS)
        self._ceiling_mv = 0
        self._rises = False
        self._level = Dwell(_LOOK_AGAIN_MS)

    def update(self, readings: Readings, charger: Charger, leaks: bool, elapsed_ms: int) -> None:
        """`leaks`: a charge is seen to pass the supervisor's own block."""
        # With any of these alarms the IC says that it is stopping the charge. Current can prove it wrong.
        alarm = readings.alarms & _CHARGE_ALARMS
        flows = (alarm and charger.flowing) or (leaks and not charger.braking)
        if flows or self._not_stopped.busy:
            self._not_stopped.judge(flows, not charger.present, elapsed_ms)
        if board.CHARGER_ASSUMED:
            may_charge = self._may_charge_unseen(readings, elapsed_ms)
        else:
            may_charge = self._may_come_back(readings, charger.present, elapsed_ms) or charger.present
        if not (self._faults.own_charge_faults and _BY_PD_N and may_charge):
            self.dropped = False
        elif self._not_stopped.tripped or not alarm:
            self.dropped = True

    def _may_come_back(self, readings: Readings, present: bool, elapsed_ms: int) -> bool:
        """A charger that finds no battery may go off and on, and get a tick of charge at each return.

        So from the second time that it goes under one fault, PD_N waits for it, or for a pull.
        """
        gone = self._away.lasted(not present, elapsed_ms)
        self._departures = min(self._departures + (self.dropped and self._was_present > present), 2)
        self._was_present = present
        if gone or readings.trigger_closed or not self._faults.own_charge_faults:
            self._departures = 0
        return self._departures == 2 and board.CHARGER is not None  # Only a detect could see it return.

    def _may_charge_unseen(self, readings: Readings, elapsed_ms: int) -> bool:
        """Only a discharge clears `pack_high`, so for that alone it takes a voltage that goes on rising."""
        if not self._faults.holds(f.PACK_HIGH):
            self._ceiling_mv, self._rises = readings.pack_mv + _RISE_MV, False
            return True
        if not self._ceiling_mv > _RISE_MV:  # It was high at the start.
            self._ceiling_mv = readings.pack_mv + _RISE_MV
        above = readings.pack_mv > self._ceiling_mv
        pulled = readings.trigger_moved and readings.trigger_closed
        if self._level.lasted(self._rises, elapsed_ms) or pulled:
            self._rises = False
            self._ceiling_mv = max(self._ceiling_mv, min(readings.pack_mv + _RISE_MV // 2, _HIGHEST_MV))
        elif above:
            self._rises = True
        return self._rises or self._faults.own_charge_faults > 1
