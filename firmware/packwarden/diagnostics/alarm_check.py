"""Reports a temperature alarm that begins while the supervisor's thermistors are nowhere near its level."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    CT_ALM,
    DT_ALM,
)
from packwarden.core.timer import Timer

_ALARM_LASTS_MS = 500  # Longer than any noise.
_TEMPERATURE_ALARMS = DT_ALM | CT_ALM


class AlarmCheck:
    """Only an alarm's beginning counts: the IC holds it long after the pack has cooled."""

    def __init__(self, faults: ActiveFaults) -> None:
        self._faults = faults
        self._seen = _TEMPERATURE_ALARMS  # One that is there at the start has not been seen to begin.
        self._unfounded = 0
        self._lasting = Timer(_ALARM_LASTS_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        alarms = readings.alarms & _TEMPERATURE_ALARMS
        begun = alarms & ~self._seen
        self._seen = alarms if readings.alarms_valid else _TEMPERATURE_ALARMS
        if begun and readings.temps_valid:
            no_dot_below, no_cut_above, no_cot_below = board.NO_ALARM
            if readings.hottest_decidegc < no_dot_below:
                self._unfounded |= begun & DT_ALM
            if no_cut_above < readings.coldest_decidegc and readings.hottest_decidegc < no_cot_below:
                self._unfounded |= begun & CT_ALM
        self._unfounded &= alarms
        self._faults.set(f.ALARM_CONTRADICTED, self._lasting.lasted(self._unfounded, elapsed_ms))
