"""Follows the current amplifier's zero as it drifts with heat."""

from packwarden import board
from packwarden.core.readings import Readings
from packwarden.core.timer import Timer
from packwarden.rules.flow import STEADY_MA, CurrentFlow

_FLAT_MS = 600_000


class ZeroDrift:
    """A small reading that lasts ten minutes, and leaves the voltage where it was, is no current."""

    def __init__(self, flow: CurrentFlow) -> None:
        self.drift_ma = 0  # since the start. `Inputs` takes it off each reading.
        self._flow = flow
        self._from_ma = self._from_mv = 0
        self._flat = Timer(_FLAT_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        flow = self._flow
        flat = (
            flow.steady
            and readings.current_valid
            and not readings.trigger_closed
            and abs(flow.current_ma + self.drift_ma) < board.DRIFT_MA
            and abs(flow.current_ma - self._from_ma) <= STEADY_MA
            and abs(flow.pack_mv - self._from_mv) < board.STEP_MV
        )
        if self._flat.lasted(flat, elapsed_ms):
            self.drift_ma += flow.current_ma
            self._flat.reset()
        elif not flat:
            self._from_ma, self._from_mv = flow.current_ma, flow.pack_mv
