"""Temperature protection: PT6007V section 6, PT6005 section 5, PT6003 section 3.

The IC samples its thermistor, so a temperature trips or releases only at a check.
"""

from packwarden_tools.common.curves import NtcCurve
from packwarden_tools.ics.circuit import Levels
from packwarden_tools.ics.readings import Readings
from packwarden_tools.ics.timers import NEVER_US, microseconds

# The protections checked on the first turn, and those on the second.
Turns = tuple[tuple[str, ...], tuple[str, ...]]

READINGS_TO_TRIP = {"DOT": 1, "COT": 2, "CUT": 2}


class TemperatureChecks:
    def __init__(self, levels: Levels, ntc: NtcCurve, turns: Turns, readings: Readings) -> None:
        self.due_us = NEVER_US
        self._period_us = max(1, microseconds(levels.temperature_period_s))
        self._turns = turns if readings.slow_temperature_checks else (turns[0] + turns[1],)
        self._turn = 0
        self._dot_at_rest = readings.dot_at_rest
        # In ohms, as the IC has them: a shorted thermistor reads as hot and an open one as cold.
        self._limits_ohm = {
            "DOT": (ntc.ohms(levels.dot_c), ntc.ohms(levels.dot_release_c)),
            "COT": (ntc.ohms(levels.cot_c), ntc.ohms(levels.cot_release_c)),
            "CUT": (ntc.ohms(levels.cut_c), ntc.ohms(levels.cut_release_c)),
        }
        self._in_a_row = dict.fromkeys(READINGS_TO_TRIP, 0)
        self._recovered = dict.fromkeys(READINGS_TO_TRIP, False)

    def tripped(self, name: str) -> bool:
        """Whether enough readings in a row, up to the latest, were beyond the threshold."""
        return self._in_a_row[name] >= READINGS_TO_TRIP[name]

    def recovered(self, name: str) -> bool:
        """Whether the latest reading was back past the release threshold."""
        return self._recovered[name]

    def run(self, now_us: int, ts_ohm: float, discharging: bool) -> None:
        """Make the check that is due, if one is. The first comes one period after starting."""
        if self.due_us == NEVER_US:
            self.due_us = now_us + self._period_us
        elif now_us >= self.due_us:
            for name in self._turns[self._turn]:
                self._check(name, ts_ohm, discharging)
            self._turn = (self._turn + 1) % len(self._turns)
            self.due_us += self._period_us
        if discharging:
            # COT and CUT belong to the charging state: leaving it discards their readings.
            self._in_a_row["COT"] = self._in_a_row["CUT"] = 0

    def stop(self) -> None:
        self.due_us = NEVER_US
        self._turn = 0
        for name in READINGS_TO_TRIP:
            self._in_a_row[name] = 0
            self._recovered[name] = False

    def _check(self, name: str, ts_ohm: float, discharging: bool) -> None:
        trip_ohm, release_ohm = self._limits_ohm[name]
        if name == "CUT":
            beyond, self._recovered[name] = ts_ohm > trip_ohm, ts_ohm <= release_ohm
        else:
            beyond, self._recovered[name] = ts_ohm < trip_ohm, ts_ohm >= release_ohm
        if name == "DOT" and not (discharging or self._dot_at_rest):
            beyond = False
        self._in_a_row[name] = self._in_a_row[name] + 1 if beyond else 0
