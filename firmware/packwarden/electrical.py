"""The supervisor's own limits on pack voltage and current. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.retries import Retries
from packwarden.signals import CHARGE, DISCHARGE, Readings
from packwarden.watch import Limit, Watch

_SENSOR_TRIP_MS = const(300)
_SOUND_MS = const(2000)
_UNMISTAKABLE_MA = board.UNMISTAKABLE_MA
_LOOPS = board.CONTROLS & DISCHARGE
_THROUGH_A_BLOCK_MS = const(500)


class VoltageLimits:
    def __init__(self, faults: f.Faults) -> None:
        self._sensor = Watch(faults, f.VOLTAGE_SENSOR, _SENSOR_TRIP_MS, _SOUND_MS)
        self._unjudged = True
        self._limits = []
        for fault, levels in (
            (f.PACK_HIGH, board.PACK_HIGH),
            (f.PACK_LOW, board.PACK_LOW),
            (f.PACK_DEAD, board.PACK_DEAD),
        ):
            if levels:
                trip_mv, release_mv, delay_ms = levels
                self._limits.append(Limit(Watch(faults, fault, delay_ms), trip_mv, release_mv))

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        valid = readings.voltage_valid
        if not valid or self._sensor.busy:
            self._sensor.judge(not valid, valid, elapsed_ms)
        if valid:
            pack_mv = readings.pack_mv
            if self._unjudged:
                readings.first_mv = pack_mv
                self._judge_first(pack_mv)
            for limit in self._limits:
                if not limit.low < pack_mv < limit.high:
                    limit.update(pack_mv, elapsed_ms)

    def _judge_first(self, pack_mv: int) -> None:
        """Against the release level: an empty pack rebounds, and a reset must not buy it another run (R2)."""
        self._unjudged = False
        if board.PACK_LOW and pack_mv < board.PACK_LOW[1]:
            pack_low = self._limits[1]
            pack_low.watch.set(True)
            pack_low.update(pack_mv, 0)


class CurrentLimits:
    def __init__(self, faults: f.Faults, retries: Retries, limits: "tuple[int, int, int, int]") -> None:
        self._sensor = Watch(faults, f.CURRENT_SENSOR, _THROUGH_A_BLOCK_MS)
        self._retries = retries
        self._discharge_ma, discharge_ms, self._charge_ma, charge_ms = limits
        self._overload = Watch(faults, f.DISCHARGE_OVERCURRENT, discharge_ms)
        self._charge = Watch(faults, f.CHARGE_OVERCURRENT, charge_ms)

    def update(self, readings: Readings, stopped: int, charger_present: bool, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins have blocked since the last tick. No current can take them."""
        current_ma = readings.current_ma
        valid = readings.current_valid
        large = not -_UNMISTAKABLE_MA < current_ma < _UNMISTAKABLE_MA
        impossible = large and (stopped & CHARGE if current_ma > 0 else stopped & _LOOPS == _LOOPS)
        if impossible or not valid or self._sensor.busy:
            self._sensor.judge(impossible or not valid, valid and not large, elapsed_ms)
            if self._sensor.tripped:
                current_ma = 0

        self._retries.overloaded = overloaded = current_ma <= -self._discharge_ma
        if overloaded or self._overload.busy:
            self._overload.judge(overloaded, False, elapsed_ms)
            if self._overload.tripped:
                self._overload.set(False)  # From here the fault is held, and cleared, by its cool-down.
                self._retries.trip(f.DISCHARGE_OVERCURRENT)
        too_much_charge = current_ma >= self._charge_ma
        if too_much_charge or self._charge.busy:
            self._charge.judge(too_much_charge, not charger_present, elapsed_ms)
