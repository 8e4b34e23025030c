"""The supervisor's own limits on pack voltage and current. Allocation-free once built."""

from micropython import const

from packwarden import board, carry
from packwarden import faults as f
from packwarden.charging import Charger
from packwarden.retries import Retries
from packwarden.signals import CHARGE, DISCHARGE, Readings
from packwarden.timing import Dwell
from packwarden.watch import Limit, Watch

_SENSOR_TRIP_MS = const(300)
_SOUND_MS = const(2000)
_UNMISTAKABLE_MA = board.UNMISTAKABLE_MA
_LOOPS = board.CONTROLS & DISCHARGE
_THROUGH_A_BLOCK_MS = const(500)
_VISIT_ENDS_MS = const(30_000)  # Longer than a charger's hiccup.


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
                if readings.voltage_calibrated and board.PACK_HIGH_CALIBRATED_MV:
                    self._limits[0].lower_to(board.PACK_HIGH_CALIBRATED_MV)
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
    def __init__(
        self, faults: f.Faults, retries: Retries, carried: int, limits: "tuple[int, int, int, int]"
    ) -> None:
        self._sensor = Watch(faults, f.CURRENT_SENSOR, _THROUGH_A_BLOCK_MS)
        self._retries = retries
        self._discharge_ma, discharge_ms, charge_ma, charge_ms = limits
        self._overload = Watch(faults, f.DISCHARGE_OVERCURRENT, discharge_ms)
        self.charge = ChargeLimit(faults, carried, charge_ma, charge_ms)

    def update(self, readings: Readings, stopped: int, charger: Charger, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins have blocked since the last tick. Only braking can pass them."""
        current_ma = 0 if charger.braking and readings.charging else readings.current_ma
        valid = readings.current_valid
        large = not -_UNMISTAKABLE_MA < current_ma < _UNMISTAKABLE_MA
        impossible = large and (stopped & CHARGE if current_ma > 0 else stopped & _LOOPS == _LOOPS)
        if impossible or not valid or self._sensor.busy:
            at_zero = -_UNMISTAKABLE_MA < readings.current_ma < _UNMISTAKABLE_MA
            self._sensor.judge(impossible or not valid, valid and at_zero, elapsed_ms)
            if self._sensor.tripped:
                current_ma = 0

        self._retries.overloaded = overloaded = current_ma <= -self._discharge_ma
        if overloaded or self._overload.busy:
            self._overload.judge(overloaded, False, elapsed_ms)
            if self._overload.tripped:
                self._overload.set(False)  # From here the fault is held, and cleared, by its cool-down.
                self._retries.trip(f.DISCHARGE_OVERCURRENT)
        self.charge.update(current_ma, readings, charger, elapsed_ms)


class ChargeLimit:
    """A charger that is too strong gets three tries: one that restarts by itself seems to be replugged.

    A try counts whoever ends it: the limit, the IC or the charger itself.
    """

    def __init__(self, faults: f.Faults, carried: int, limit_ma: int, delay_ms: int) -> None:
        self.trips = carried >> carry.CHARGE_TRIPS_SHIFT & carry.CHARGE_TRIPS
        self._limit_ma = limit_ma
        self._watch = Watch(faults, f.CHARGE_OVERCURRENT, delay_ms)
        self._watch.set(self.trips == carry.CHARGE_TRIPS)
        self._trying = False
        self._ended = Dwell(_VISIT_ENDS_MS)

    def update(self, current_ma: int, readings: Readings, charger: Charger, elapsed_ms: int) -> None:
        watch, too_much = self._watch, current_ma >= self._limit_ma
        if too_much or watch.busy:
            watch.judge(too_much, not charger.present and self.trips < carry.CHARGE_TRIPS, elapsed_ms)
        if self._trying and (watch.tripped or not readings.charging):
            self.trips = min(self.trips + 1, carry.CHARGE_TRIPS)
            watch.set(watch.tripped or self.trips == carry.CHARGE_TRIPS)
        self._trying = too_much and not watch.tripped
        if self.trips:
            away = board.CHARGER is not None and not charger.present
            gentle = charger.flowing and not (too_much or watch.busy)
            used = readings.trigger_closed if board.TRIGGER else current_ma <= -board.DRIFT_MA
            pulled = used and readings.alarms_valid and not charger.present
            if self._ended.lasted(away or gentle, elapsed_ms) or pulled:
                self.trips = 0
