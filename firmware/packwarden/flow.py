"""Whether the current that is read is real, and where its zero has drifted to. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden.signals import NO_CURRENT_MA, Readings
from packwarden.timing import Dwell

_SMOOTH_SHIFT = const(2)  # Each reading weighs a quarter: a time constant of 0.14 s.
_STEP_MA = const(120)
_MOST_MOHM = const(2000)  # x 500,000 mA stays a small integer.
_STEADY_MA = const(40)
_STEADY_MS = const(2000)
_LONGEST_STEP_MS = const(
    12_000
)  # A soft start is one step. Over longer, the cells' charge moves the voltage.
_ZERO_HOLDS_MS = const(60_000)
_FLAT_MS = const(600_000)


class Flow:
    """A broken amplifier can read anything, and a sound one drifts. But a real current moves the voltage.

    So a current is `proved` from a step of it that the pack's voltage follows, until it ends, or the voltage
    eases as if it had. One that drift could explain must also have risen from a rest within the last minute.
    """

    def __init__(self) -> None:
        self.current_ma = self.pack_mv = 0  # smoothed alike
        self.steady = False  # The current is.
        self.followed = False  # The voltage has followed its last step.
        self.proved = False
        self.resting_mv = 0  # the pack's voltage, less what a proved current makes in its resistance
        self._sum_ma = self._sum_mv = 0  # The second is negative after a reading that was not sound.
        self._from_ma = self._from_mv = 0  # where the next step will be measured from
        self._step_ms = self._level_ma = self._mohm = 0
        self._furthest_mv = 0  # that the resting voltage has gone the current's way since the step
        self._rest_ma = self._rest_holds_ms = 0
        self._level = Dwell(_STEADY_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if not (board.VOLTAGE and readings.voltage_valid):
            self.steady = self.followed = self.proved = False
            self._sum_mv = -1
            return
        self._smooth(readings)
        self._follow_steps(elapsed_ms)
        self._rest_holds_ms = max(self._rest_holds_ms - elapsed_ms, 0)
        if readings.trigger_closed or readings.current_ma <= -board.DRIFT_MA:
            self._rest_holds_ms = 0
        elif self.steady and not self.proved:
            self._rest_ma, self._rest_holds_ms = self.current_ma, _ZERO_HOLDS_MS
        has_risen = self._rest_holds_ms > 0 and self.current_ma - self._rest_ma >= NO_CURRENT_MA
        large = abs(readings.current_ma) >= board.UNMISTAKABLE_MA
        self.proved = (
            self.followed and readings.current_valid and (large or (has_risen and readings.charging))
        )

    def _smooth(self, readings: Readings) -> None:
        if self._sum_mv <= 0:
            self._begin(readings)
        self._sum_ma += readings.current_ma - self.current_ma
        self._sum_mv += readings.pack_mv - self.pack_mv
        self.current_ma, self.pack_mv = self._sum_ma >> _SMOOTH_SHIFT, self._sum_mv >> _SMOOTH_SHIFT

    def _begin(self, readings: Readings) -> None:
        """From the start's first readings if they were sound, for all was blocked then."""
        at_rest = self._sum_mv == 0 and readings.first_mv > 0 and readings.current_valid
        self._from_ma = self.current_ma = 0 if at_rest else readings.current_ma
        self._from_mv = self.pack_mv = readings.first_mv if at_rest else readings.pack_mv
        self._sum_ma, self._sum_mv = self.current_ma << _SMOOTH_SHIFT, self.pack_mv << _SMOOTH_SHIFT
        self._rest_ma, self._rest_holds_ms = 0, _ZERO_HOLDS_MS * at_rest

    def _follow_steps(self, elapsed_ms: int) -> None:
        current_ma, size_ma = self.current_ma, abs(self.current_ma)
        moved = abs(current_ma - self._level_ma) > max(_STEADY_MA, size_ma >> 3)
        if moved:
            self._level_ma = current_ma
        self.steady = self._level.lasted(not moved, elapsed_ms)
        stepped = self._judge_step(max(_STEP_MA, size_ma >> 2))  # A lesser step is lost in the cells' drift.
        self._step_ms += elapsed_ms
        if stepped or self.steady or self._step_ms > _LONGEST_STEP_MS:
            self._from_ma, self._from_mv, self._step_ms = current_ma, self.pack_mv, 0

        caused_mv = current_ma * self._mohm // 1000
        self.resting_mv = self.pack_mv - caused_mv
        onward_mv = self.resting_mv if current_ma > 0 else -self.resting_mv
        if stepped or onward_mv > self._furthest_mv:
            self._furthest_mv = onward_mv
        elif self._furthest_mv - onward_mv > max(board.STEP_MV, abs(caused_mv) >> 2):
            self.followed = False
        if self.steady and not self.proved:
            self.followed = False

    def _judge_step(self, least_ma: int) -> bool:
        """Return whether the current has moved far enough for the voltage to bear it out, or not to."""
        step_ma, step_mv = self.current_ma - self._from_ma, self.pack_mv - self._from_mv
        if abs(step_ma) < least_ma:
            return False
        mohm = min(step_mv * 1000 // step_ma, _MOST_MOHM)
        followed = mohm >= board.LEAST_MOHM and abs(step_mv) >= board.STEP_MV
        # As an inrush dies away the cells go on sagging, which hides that step.
        dies_away = self.followed and (
            0 < self.current_ma < self._from_ma or self._from_ma < self.current_ma < 0
        )
        if not followed and (dies_away or abs(step_ma) * board.LEAST_MOHM < 1000 * board.STEP_MV):
            return False
        self.followed, self._mohm = followed, max(mohm, 0)
        return True


class Zero:
    """A small reading that lasts ten minutes and leaves the voltage where it was is the amplifier's drift."""

    def __init__(self) -> None:
        self._from_ma = self._from_mv = 0
        self._flat = Dwell(_FLAT_MS)

    def update(self, readings: Readings, flow: Flow, elapsed_ms: int) -> None:
        flat = (
            flow.steady
            and readings.current_valid
            and not readings.trigger_closed
            and abs(flow.current_ma + readings.drift_ma) < board.DRIFT_MA
            and abs(flow.current_ma - self._from_ma) <= _STEADY_MA
            and abs(flow.pack_mv - self._from_mv) < board.STEP_MV
        )
        if self._flat.lasted(flat, elapsed_ms):
            readings.drift_ma += flow.current_ma
            self._flat.forget()
        elif not flat:
            self._from_ma, self._from_mv = flow.current_ma, flow.pack_mv
