"""How the rig crosses quiet time: in long steps while the MCU is off, and in leaps between its ticks.

Over a leap the firmware's clock runs on, and only its ticks are left out. So each of its timers ends.
"""

from packwarden_tools.sim.world.plant import LONGEST_STEP_US, Plant

_SECOND_US = 1_000_000
_SHELVED_AFTER_US, _LONGEST_SHELF_STEP_US = 20 * _SECOND_US, 3600 * _SECOND_US
# A leap makes an event late by as much, so a short run is stepped tick by tick.
_LONG_US, _QUIET_IN_A_LONG_RUN_US = 3600 * _SECOND_US, 120 * _SECOND_US
_FIRST_LEAP_US, _LONGEST_LEAP_US = _SECOND_US // 2, 20 * _SECOND_US
_TICKS_BETWEEN_US = 3 * LONGEST_STEP_US  # Enough to read every signal, and to judge it.
# How far a leap may take a cell's voltage, the current and the temperature.
_MOST_MOVED = (0.002, 0.02, 0.1)


class Pace:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._quiet_us = _LONG_US
        self._changed_us = self._ticks_until_us = self._leap_us = self._leapt_us = 0
        self._before = (0.0, 0.0, 0.0)

    def begin_a_run(self, duration_us: int) -> None:
        self._quiet_us = _QUIET_IN_A_LONG_RUN_US if duration_us >= _LONG_US else _LONG_US

    def note_a_change(self, now_us: int) -> None:
        self._changed_us, self._leap_us = now_us, 0

    def note_a_write(self, now_us: int) -> None:
        """The firmware is at something routine, such as a write. It gets its ticks until that is done."""
        self._ticks_until_us = max(self._ticks_until_us, now_us + 2 * _TICKS_BETWEEN_US)

    def shelf_step_us(self, now_us: int) -> int:
        """With the MCU off. It grows with the time since the last change; 0 is an ordinary step."""
        still_us = now_us - self._changed_us
        shelved = still_us >= _SHELVED_AFTER_US and not self._plant.current_a
        return min(still_us // 4, _LONGEST_SHELF_STEP_US) if shelved else 0

    def may_leap(self, now_us: int) -> bool:
        return now_us >= self._changed_us + self._quiet_us and now_us >= self._ticks_until_us

    def leap_us(self, now_us: int, left_us: int) -> int:
        """As long as the last leap's drift allows, in whole ticks. The run ends with ordinary ticks."""
        plant = self._plant
        before, self._before = self._before, (max(plant.cells_v), plant.current_a, plant.temp_c)
        leap_us = _FIRST_LEAP_US
        if self._leap_us:
            moved = max(
                abs(a - b) / most for a, b, most in zip(self._before, before, _MOST_MOVED, strict=True)
            )
            leap_us = int((now_us - self._leapt_us) / max(moved, 0.5))
        if plant.has_a_rhythm or leap_us < _TICKS_BETWEEN_US:
            self.note_a_change(now_us)
            return 0
        leap_us = max(min(leap_us, _LONGEST_LEAP_US, left_us - _SECOND_US), 0)
        self._leap_us, self._leapt_us = leap_us - leap_us % LONGEST_STEP_US, now_us
        self._ticks_until_us = now_us + self._leap_us + LONGEST_STEP_US + _TICKS_BETWEEN_US
        return self._leap_us
