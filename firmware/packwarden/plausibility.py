"""Whether the thermistors and the charge fit the pack. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.signals import Readings
from packwarden.timing import Dwell
from packwarden.watch import Watch

_DISAGREE_MS = const(10_000)
_AGREE_AGAIN_DECIDEGC = const(30)
_MOVED_DECIDEGC = const(6)  # Well over the noise.
_RESTED_MS = const(600_000)
_MOST_CELL_A = const(300)
_CHARGE_ENDS_MS = const(60_000)
_DRAWN_MV = 100 * board.CELLS


class Disagreement:
    def __init__(self, faults: f.Faults) -> None:
        self._watch = Watch(faults, f.THERMISTORS_DISAGREE, _DISAGREE_MS)

    def judge(self, readings: Readings, elapsed_ms: int) -> None:
        apart = abs(readings.temps_decidegc[0] - readings.temps_decidegc[1])
        if apart > board.DISAGREE or self._watch.busy:
            self._watch.judge(
                apart > board.DISAGREE, apart <= board.DISAGREE - _AGREE_AGAIN_DECIDEGC, elapsed_ms
            )


class Stuck:
    """A thermistor that stays put through work that must warm the cells has come off them, or is none.

    One that has moved is trusted until the next long rest, for steady work ends at a steady temperature.
    """

    def __init__(self, sensor: int, stuck: bool, stuck_at_decidegc: "int | None") -> None:
        self.stuck = stuck  # It may be known from before this start.
        self._sensor = sensor
        self._from_decidegc = stuck_at_decidegc or 0
        # A^2 ms in one cell: at most 300 x 300 x 4,000 is added, and the board's level is 500,000,000.
        self._heat = int(stuck and stuck_at_decidegc is not None)
        self._trusted_ms = 0

    def judge(self, readings: Readings, elapsed_ms: int) -> None:
        heavy_ma, enough_heat = board.HEAVY_WORK
        heavy = readings.current_valid and readings.current_ma <= -heavy_ma
        if self._trusted_ms > 0:
            self._trusted_ms = _RESTED_MS if heavy else self._trusted_ms - elapsed_ms
            return
        decidegc = readings.temps_decidegc[self._sensor]
        if self._heat <= 0:
            self._from_decidegc, self._heat = decidegc, int(self.stuck)
        if abs(decidegc - self._from_decidegc) >= _MOVED_DECIDEGC:
            self.stuck, self._heat, self._trusted_ms = False, 0, _RESTED_MS
        elif not self.stuck and (heavy or self._heat):
            # A lull cools the cells, and counts against the heat as the lightest heavy load counts for it.
            cell_a = min(
                (-readings.current_ma if heavy else heavy_ma) // (1000 * board.PARALLEL), _MOST_CELL_A
            )
            self._heat += cell_a * cell_a * (elapsed_ms if heavy else -elapsed_ms)
            self.stuck = self._heat >= enough_heat


class Overfill:
    """More charge than the cells can hold goes into heat, or into a cell that has shorted inside.

    The count is of one charge. It begins again once that has ended, or the voltage has fallen back: on a
    dock, top-offs make up for a drain that is too faint to read.
    """

    def __init__(self, faults: f.Faults) -> None:
        self._faults = faults
        self._net_as = self._rest = self._highest_mv = 0
        self._ended = Dwell(_CHARGE_ENDS_MS)

    def judge(self, readings: Readings, charger_present: bool, pack_mv: int, elapsed_ms: int) -> None:
        if not charger_present:
            self._faults.set(f.CHARGE_BEYOND_CAPACITY, False)
        ended = self._ended.lasted(not readings.charging, elapsed_ms)
        if ended or not charger_present or pack_mv < self._highest_mv - _DRAWN_MV:
            self._net_as = self._rest = self._highest_mv = 0
        elif readings.current_valid and (readings.charging or readings.discharging):
            self._highest_mv = max(self._highest_mv, pack_mv)
            self._rest += readings.current_ma // 10 * elapsed_ms  # at most 50,000 x 4,000
            self._net_as = max(self._net_as + self._rest // 100_000, 0)
            self._rest %= 100_000
            if self._net_as >= board.MOST_CHARGE_AS:
                self._faults.set(f.CHARGE_BEYOND_CAPACITY, True)
