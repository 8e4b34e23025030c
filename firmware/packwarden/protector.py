"""Whether the IC still protects, and whether its alarms fit the pack. Allocation-free once built.

The board's levels and delays lie beyond every tolerance, for a wrong verdict here scraps a good pack.
"""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.flow import Flow
from packwarden.retries import Retries
from packwarden.signals import CHG_OFF, CT_ALM, DT_ALM, EITHER_GATE, LOOP1, OC_ALM, OV_ALM, Readings
from packwarden.timing import Dwell

_ALARM_LASTS_MS = const(500)  # Longer than any noise.
_STALL_MS = const(70)  # In a longer gap between readings, a lull may have gone unseen.


class Missed:
    """A permanent fault, once what the IC should have stopped has outlasted its longest delay."""

    def __init__(self, faults: f.Faults, fault: f.Fault, beyond: "tuple[int, int] | None") -> None:
        self.level, delay_ms = beyond or (0, 0)
        self.counting = False  # If not, `judge` may be skipped while there is no cause.
        self._faults = faults
        self._fault = fault
        self._dwell = Dwell(delay_ms)

    def lasted(self, cause: "bool | int", elapsed_ms: int) -> bool:
        self.counting = bool(cause)
        return self._dwell.lasted(cause, elapsed_ms)

    def judge(self, cause: "bool | int", elapsed_ms: int) -> None:
        if self.lasted(cause, elapsed_ms):
            self._faults.set(self._fault, True)


class MissedTrips:
    """With either gate off, the IC has tripped, or is asleep."""

    def __init__(self, faults: f.Faults, retries: Retries) -> None:
        self._retries = retries
        self._current = Missed(faults, f.PROTECTOR_MISSED_CURRENT, board.MISSED_CURRENT)
        self._high = Missed(faults, f.PROTECTOR_MISSED_VOLTAGE, board.MISSED_HIGH)
        self._low = Missed(faults, f.PROTECTOR_MISSED_VOLTAGE, board.MISSED_LOW)
        self._hot = Missed(faults, f.PROTECTOR_MISSED_TEMPERATURE, board.MISSED_HOT)
        self._cold = Missed(faults, f.PROTECTOR_MISSED_TEMPERATURE, board.MISSED_COLD)
        self._has_ov_alarm = any(alarm & (OV_ALM | CHG_OFF) for alarm, _, _ in board.ALARMS)

    def judge_draw(self, readings: Readings, flow: Flow, charger_present: bool, elapsed_ms: int) -> None:
        """Any lull restarts the IC's delay, so the mildest reading since the last call is the one judged.

        A trip too brief to be seen must be ruled out too. The IC holds these two for as long as loop 1 has
        a load, unless a charger comes, or the pack sags so far that the IC restarts unseen.
        """
        drawn_ma = -readings.highest_ma if elapsed_ms <= _STALL_MS else 0
        held = (
            flow.proved
            and drawn_ma >= board.LOOP1_DRAWS_MA
            and (readings.pack_mv >= board.POWERED_MV or board.GATES)
            and not (charger_present or readings.alarms_seen & (OC_ALM | EITHER_GATE))
        )
        if held or self._current.counting:
            self._judge_current(held and 0 < self._current.level <= drawn_ma, elapsed_ms)
        watch = self._low
        # In each gap of a chopped load the IC sees the cells rebound.
        cause = held and (readings.highest_mv if board.STEADY_LOAD else flow.resting_mv) <= watch.level
        if cause or watch.counting:
            watch.judge(cause, elapsed_ms)
        if 0 < self._high.level <= readings.pack_mv or self._high.counting:
            self._high.judge(self._overvoltage_is_missed(readings, flow), elapsed_ms)
        readings.highest_ma, readings.highest_mv = readings.current_ma, readings.pack_mv
        readings.alarms_seen = readings.alarms

    def _judge_current(self, beyond: "bool | int", elapsed_ms: int) -> None:
        """Each gap in a chopped load restarts a sound IC's delay. So the supervisor trips in its place."""
        if board.STEADY_LOAD:
            self._current.judge(beyond, elapsed_ms)
        elif self._current.lasted(beyond, elapsed_ms):
            self._retries.trip(f.DISCHARGE_OVERCURRENT)

    def _overvoltage_is_missed(self, readings: Readings, flow: Flow) -> bool:
        """With no alarm for it, the cells must be so high without their current that no trip could end."""
        if self._has_ov_alarm:
            # A load or a short dips the voltage, which restarts the IC's delay.
            dipped = readings.alarms_seen & OC_ALM or readings.discharging or readings.trigger_closed
            silent = readings.alarms_valid and not (dipped or readings.alarms_seen & (OV_ALM | EITHER_GATE))
            return silent and readings.voltage_valid and readings.pack_mv >= self._high.level
        charging = flow.proved and readings.current_ma >= board.UNMISTAKABLE_MA
        return charging and flow.resting_mv >= self._high.level

    def judge_temperature(self, readings: Readings, stopped: int, elapsed_ms: int) -> None:
        """The IC checks these only while it is awake and not discharging. Every thermistor must say so."""
        temps = readings.temps_decidegc
        hot = board.MISSED_HOT and min(temps) >= self._hot.level
        cold = board.MISSED_COLD and max(temps) <= self._cold.level
        if hot or cold or self._hot.counting or self._cold.counting:
            silent = (
                readings.alarms_valid
                and not (readings.alarms & (CT_ALM | DT_ALM | EITHER_GATE) or readings.discharging)
                and not (readings.thermistor_open or readings.thermistor_short)
                and readings.voltage_valid
                and readings.pack_mv >= board.POWERED_MV
                and stopped & LOOP1 != 0
                and (readings.charger_detected or not board.PROTECTOR_SLEEPS)
            )
            self._hot.judge(bool(silent and hot), elapsed_ms)
            self._cold.judge(bool(silent and cold), elapsed_ms)


class Contradiction:
    """A temperature alarm that begins while the supervisor's thermistors are nowhere near its level.

    Only its beginning counts: the IC holds an alarm long after the pack has cooled.
    """

    def __init__(self, faults: f.Faults) -> None:
        self._faults = faults
        self._seen = DT_ALM | CT_ALM  # One that is there at the start has not been seen to begin.
        self._unfounded = 0
        self._dwell = Dwell(_ALARM_LASTS_MS)

    def judge(self, readings: Readings, elapsed_ms: int) -> None:
        alarms = readings.alarms & (DT_ALM | CT_ALM)
        begun = alarms & ~self._seen
        self._seen = alarms if readings.alarms_valid else DT_ALM | CT_ALM
        if begun and not (readings.thermistor_open or readings.thermistor_short):
            coldest, hottest = min(readings.temps_decidegc), max(readings.temps_decidegc)
            no_dot_below, no_cut_above, no_cot_below = board.NO_ALARM
            if hottest < no_dot_below:
                self._unfounded |= begun & DT_ALM
            if no_cut_above < coldest and hottest < no_cot_below:
                self._unfounded |= begun & CT_ALM
        self._unfounded &= alarms
        self._faults.set(f.ALARM_CONTRADICTED, self._dwell.lasted(self._unfounded, elapsed_ms))
