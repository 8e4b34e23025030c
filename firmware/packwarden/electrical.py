"""The supervisor's own limits on pack voltage and current. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.retries import Retries
from packwarden.signals import CHARGE, DISCHARGE, Readings
from packwarden.timing import Persistence
from packwarden.watch import EmptyLimit, Limit, Watch

_SENSOR_TRIP_MS = const(300)
_SOUND_MS = const(2000)
_UNMISTAKABLE_MA = const(1000)  # Far beyond any drift of the zero.
_THROUGH_A_BLOCK_MS = const(500)


class VoltageLimits:
    def __init__(self, faults: f.Faults) -> None:
        self._sensor = Watch(faults, f.VOLTAGE_SENSOR, _SENSOR_TRIP_MS, _SOUND_MS)
        self._limits = tuple(
            kind(faults, fault, *levels)
            for kind, fault, levels in (
                (Limit, f.PACK_HIGH, board.PACK_HIGH),
                (EmptyLimit, f.PACK_LOW, board.PACK_LOW),
                (Limit, f.PACK_DEAD, board.PACK_DEAD),
            )
            if levels
        )

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        valid = readings.voltage_valid
        self._sensor.judge(not valid, valid, elapsed_ms)
        if valid:
            for limit in self._limits:
                limit.update(readings.pack_mv, elapsed_ms)


class CurrentLimits:
    def __init__(self, faults: f.Faults, retries: Retries, limits: "tuple[int, int, int, int]") -> None:
        self._sensor = Watch(faults, f.CURRENT_SENSOR, _THROUGH_A_BLOCK_MS)
        self._retries = retries
        self._discharge_ma, discharge_ms, self._charge_ma, charge_ms = limits
        self._overload = Persistence(discharge_ms)
        self._charge = Watch(faults, f.CHARGE_OVERCURRENT, charge_ms)

    def update(self, readings: Readings, stopped: int, charger_present: bool, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins have blocked since the last tick. No current can take them."""
        current_ma = readings.current_ma
        large = abs(current_ma) >= _UNMISTAKABLE_MA
        impossible = large and (stopped & CHARGE if current_ma > 0 else stopped & DISCHARGE == DISCHARGE)
        valid = readings.current_valid
        self._sensor.judge(impossible or not valid, valid and not large, elapsed_ms)
        if self._sensor.tripped:
            current_ma = 0
        self._retries.overloaded = current_ma <= -self._discharge_ma
        if self._overload.persisted(self._retries.overloaded, elapsed_ms):
            self._overload.forget()
            self._retries.trip(f.DISCHARGE_OVERCURRENT)
        self._charge.judge(current_ma >= self._charge_ma, not charger_present, elapsed_ms)
