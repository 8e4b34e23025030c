"""Senses a load that is too small for the current reading alone, such as a lamp."""

from packwarden import board
from packwarden.core.readings import Readings
from packwarden.core.timer import Timer

_AT_REST_MS = 3000
_SMOOTH_SHIFT = 4  # a time constant of 0.3 s
_CLAMP_MA = 4 * board.FAINT_MA  # More would only make the smoothed reading slow to return.


class LoadSense:
    """Whether anything flows under the trigger, measured against the reading at the last rest."""

    def __init__(self) -> None:
        self.draws = False
        self._zero = self._sum = 0  # mA << _SMOOTH_SHIFT
        self._at_rest = Timer(_AT_REST_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        from_zero_ma = readings.current_ma - (self._zero >> _SMOOTH_SHIFT)
        idle = not (readings.trigger_closed or readings.charger_detected)
        if self._at_rest.lasted(idle and -board.DRIFT_MA < readings.current_ma < board.DRIFT_MA, elapsed_ms):
            self._zero += from_zero_ma
        if readings.trigger_closed:
            self._sum += max(-_CLAMP_MA, min(from_zero_ma, _CLAMP_MA)) - (self._sum >> _SMOOTH_SHIFT)
        else:
            self._sum = 0
        self.draws = abs(self._sum >> _SMOOTH_SHIFT) >= board.FAINT_MA
