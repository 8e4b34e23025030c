"""The supervisor's own limits on pack voltage and current. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.overcurrent import Retries
from packwarden.signals import Readings
from packwarden.timing import Persistence
from packwarden.watch import EmptyLimit, Limit, Watch

_SENSOR_TRIP_MS = const(300)
_SOUND_MS = const(2000)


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
        self._faults = faults
        self._retries = retries
        self._discharge_ma, discharge_ms, self._charge_ma, charge_ms = limits
        self._overload = Persistence(discharge_ms)
        self._charge = Watch(faults, f.CHARGE_OVERCURRENT, charge_ms)

    def update(self, readings: Readings, charger_present: bool, elapsed_ms: int) -> None:
        self._faults.set(f.CURRENT_SENSOR, not readings.current_valid)
        if not readings.current_valid:
            return
        if self._overload.persisted(readings.current_ma <= -self._discharge_ma, elapsed_ms):
            self._overload.forget()
            self._retries.trip(f.DISCHARGE_OVERCURRENT)
        self._charge.judge(readings.current_ma >= self._charge_ma, not charger_present, elapsed_ms)
