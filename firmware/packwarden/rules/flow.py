"""Confirms that a current reading is real, by the pack's voltage."""

from packwarden import board
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    NO_CURRENT_MA,
)
from packwarden.core.timer import Timer

STEADY_MA = 40  # A current that stays within this is steady.
_STEADY_MS = 2000
_JUMP_MA = 160
_SMOOTH_SHIFT = 3  # Each reading weighs an eighth: a time constant of 0.15 s.
_STEP_MA = 120
_MOST_MOHM = 2000  # x 500,000 mA stays a small integer.
_LONGEST_STEP_MS = 12_000  # A soft start is one step. Over longer, the cells' charge moves the voltage.
_ZERO_TRUSTED_MS = 60_000


class CurrentFlow:
    """A broken amplifier can read anything, and a good one drifts. But a real current moves the voltage.

    So a current is `confirmed` from a step of it that the pack's voltage follows, until it ends, or the
    voltage relaxes as if it had. One that drift could explain must also have risen from a rest within the
    last minute. This rule raises no fault: others use its findings.
    """

    def __init__(self) -> None:
        self.current_ma = self.pack_mv = 0  # smoothed alike
        self.steady = False  # The current has been level for 2 s.
        self.voltage_followed = False  # The voltage has followed the current's last step.
        self.confirmed = False
        self.resting_mv = 0  # the pack's voltage, less what the current drops in its resistance
        self._sum_ma = self._sum_mv = 0  # the filters; 0 mV: empty
        self._from_ma = self._from_mv = 0  # where the next step will be measured from
        self._step_ms = self._level_ma = self._mohm = 0
        self._furthest_mv = 0  # that the resting voltage has gone the current's way since the step
        self._zero_ma, self._zero_trusted_ms = 0, _ZERO_TRUSTED_MS  # A start finds all blocked, so at rest.
        self._level = Timer(_STEADY_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if not (board.VOLTAGE and readings.voltage_valid):
            self.steady = self.voltage_followed = self.confirmed = False
            self._sum_mv = self._zero_trusted_ms = 0
            return
        self._smooth(readings)
        self._follow_steps(readings.current_ma, elapsed_ms)
        # Until the alarms are valid nothing is permitted, and at a start the trigger only counts as closed.
        loaded = readings.trigger_closed and readings.alarms_valid
        if loaded or readings.current_ma <= -board.DRIFT_MA or not readings.current_valid:
            self._zero_trusted_ms = 0
        elif self.steady and not self.confirmed:
            self._zero_ma, self._zero_trusted_ms = self.current_ma, _ZERO_TRUSTED_MS
        elif self._zero_trusted_ms > 0:
            self._zero_trusted_ms -= elapsed_ms
        has_risen = self._zero_trusted_ms > 0 and self.current_ma - self._zero_ma >= NO_CURRENT_MA
        self.confirmed = (
            self.voltage_followed
            and readings.current_valid
            and (abs(readings.current_ma) >= board.UNMISTAKABLE_MA or (has_risen and readings.charging))
        )

    def _smooth(self, readings: Readings) -> None:
        if self._sum_mv <= 0:
            self._from_ma = self.current_ma = readings.current_ma
            self._from_mv = self.pack_mv = readings.pack_mv
            self._sum_ma, self._sum_mv = self.current_ma << _SMOOTH_SHIFT, self.pack_mv << _SMOOTH_SHIFT
        self._sum_ma += readings.current_ma - self.current_ma
        self._sum_mv += readings.pack_mv - self.pack_mv
        self.current_ma, self.pack_mv = self._sum_ma >> _SMOOTH_SHIFT, self._sum_mv >> _SMOOTH_SHIFT

    def _follow_steps(self, reading_ma: int, elapsed_ms: int) -> None:
        current_ma, size_ma = self.current_ma, abs(self.current_ma)
        moved = abs(current_ma - self._level_ma) > max(STEADY_MA, size_ma >> 3)
        if moved:
            self._level_ma = current_ma
        # The filter would show a sudden change late.
        jumped = abs(reading_ma - current_ma) > max(_JUMP_MA, size_ma >> 1)
        self.steady = self._level.lasted(not (moved or jumped), elapsed_ms)
        # A lesser step is lost in the cells' own drift.
        stepped = abs(current_ma - self._from_ma) >= max(_STEP_MA, size_ma >> 2) and self._measure_step()
        self._step_ms += elapsed_ms
        if stepped or self.steady or self._step_ms > _LONGEST_STEP_MS:
            self._from_ma, self._from_mv, self._step_ms = current_ma, self.pack_mv, 0

        drop_mv = current_ma * self._mohm // 1000
        self.resting_mv = self.pack_mv - drop_mv
        onward_mv = self.resting_mv if current_ma > 0 else -self.resting_mv
        if stepped or onward_mv > self._furthest_mv:
            self._furthest_mv = onward_mv
        elif self.voltage_followed and self._furthest_mv - onward_mv > max(board.STEP_MV, abs(drop_mv) >> 2):
            self.voltage_followed = False
        if self.steady and not self.confirmed:
            self.voltage_followed = False

    def _measure_step(self) -> bool:
        """Return whether the current has moved far enough for the voltage to confirm it, or to refute it."""
        step_ma, step_mv = self.current_ma - self._from_ma, self.pack_mv - self._from_mv
        mohm = min(step_mv * 1000 // step_ma, _MOST_MOHM)
        followed = mohm >= board.LEAST_MOHM and abs(step_mv) >= board.STEP_MV
        # As an inrush dies away the cells go on sagging, which hides that step, or a part of it.
        dies_away = self.voltage_followed and (
            0 < self.current_ma < self._from_ma or self._from_ma < self.current_ma < 0
        )
        if not followed and (dies_away or abs(step_ma) * board.LEAST_MOHM < 1000 * board.STEP_MV):
            return False
        self.voltage_followed = followed
        self._mohm = max(mohm, self._mohm if dies_away else 0)
        return True
