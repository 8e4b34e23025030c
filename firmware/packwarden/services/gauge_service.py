"""Runs the fuel gauge: gives `Gauge` the mean readings once a second, and stores what it has learned.

It only reads from the supervisor, so it takes no part in a decision.
"""

import struct

from packwarden import board
from packwarden.blackbox.recorder import BlackBox
from packwarden.core.faults import CELL_LOW, CURRENT_SENSOR, PACK_LOW
from packwarden.core.signals import CHARGE, LOOP1, NO_CURRENT_MA
from packwarden.services.cell_gauge import CellGauge
from packwarden.services.gauge import RESTED_S, Gauge, permilles
from packwarden.storage import records, scratch, state
from packwarden.supervisor import Supervisor

_LAYOUT = "<3I5h"  # See docs/reference/store.md.
_LAYOUT_BYTES = 22
_RATED_MAH = board.GAUGE[0][0] if board.GAUGE else 0
_STEP_MS = 1000
_FIRST_STEP_MS = 200
_MIN_CHARGE_S = 60  # With no charger detected, a shorter charge may be a braking motor.
_LOAD_MEAN_S = 60  # The run time is estimated from the mean load over this long.
_RUN_ENDS_S = 10  # A rest this long starts a new mean.
_LEVEL_LAG_PERMILLE = 100  # Off a charger, the level rises only if it is this far too low.
_EMPTY_PERMILLE = 50  # Below this level, the black box counts the time as spent empty.


class GaugeService:
    """Each figure is None while it is unknown. The level is the state of charge that the LEDs show."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self.soc_permille: "int | None" = None
        self.level_permille: "int | None" = None
        self.run_time_s: "int | None" = None
        self.capacity_mah: "int | None" = None
        self.cycles: "int | None" = None
        self.by_voltage = not board.CURRENT
        self._supervisor = supervisor
        self._lifetime = black_box.lifetime
        self._ms = self._sum_ma_ms = self._sum_mv_ms = 0  # since the last step
        self._level = self._whole_cycles = self._run_s = self._charge_s = 0
        self._mean_load = self._empty_soc = 0.0  # this discharge's C-rate, and the soc at which it will end
        rested = black_box.stored.last_ending in (state.POWERED_OFF, state.NEVER_RAN)
        self._gauge = Gauge(board.GAUGE or (), rested)
        self._rested = rested
        self._held, self._room = 0.0, 1.0  # the pack's, in capacities of the cell that `_gauge` follows
        if board.MONITOR:
            self.cells = CellGauge(self._gauge, board.CELLS)
        self._restore(rested)
        black_box.save_with_lifetime(self.save)

    def after_tick(self, elapsed_ms: int) -> None:
        """Between the gauge's steps it is allocation-free, up to 300 A."""
        supervisor = self._supervisor
        readings = supervisor.inputs.readings
        if self.level_permille and self._is_empty():
            self.level_permille = self._level = 0
        if not readings.voltage_valid:
            self._ms = self._sum_ma_ms = self._sum_mv_ms = 0
            return
        self._sum_ma_ms += readings.current_ma * elapsed_ms
        self._sum_mv_ms += readings.pack_mv * elapsed_ms
        self._ms = ms = self._ms + elapsed_ms
        if ms >= (_FIRST_STEP_MS if self.soc_permille is None else _STEP_MS):
            current_ma, volts = self._sum_ma_ms / ms, self._sum_mv_ms / ms / (1000 * board.CELLS)
            self._ms = self._sum_ma_ms = self._sum_mv_ms = 0
            # The first step checks the stored state of charge by the voltage, so it waits out an inrush.
            steady = abs(current_ma - readings.current_ma) < _RATED_MAH // 4
            if steady or supervisor.uptime_s > 1:
                self._step(ms / 1000, current_ma, volts)
                self._count_wear(ms)

    def save(self) -> None:
        gauge = self._gauge
        if gauge.soc < 0:
            return
        cycles = self._whole_cycles * 1000 + int(gauge.cycles * 1000)
        sizes = (_RATED_MAH, round(gauge.health * _RATED_MAH), cycles)
        parts = [gauge.soc, min(self._level / 1000, gauge.soc), gauge.anchor, gauge.drawn, gauge.slow]
        payload = struct.pack(_LAYOUT, *(sizes + permilles(parts)))
        if board.MONITOR:
            payload += self.cells.to_bytes(self._held, self._room)
        records.save(records.GAUGE, payload)

    def _count_wear(self, step_ms: int) -> None:
        if self._level < _EMPTY_PERMILLE:
            self._lifetime.empty_s.add(step_ms)
        if self._gauge.step_resistance and not self.by_voltage:
            self._lifetime.count_resistance(self._gauge.step_resistance)

    def _is_empty(self) -> bool:
        faults = self._supervisor.policy.faults
        return faults.has(PACK_LOW) or (board.MONITOR is not None and faults.has(CELL_LOW))

    def _restore(self, rested: bool) -> None:
        gauge = self._gauge
        try:
            payload = records.load(records.GAUGE, _LAYOUT_BYTES) or bytes(_LAYOUT_BYTES)
        except ValueError:
            payload = bytes(_LAYOUT_BYTES)
        rated, capacity, cycles, soc, level, anchor, drawn, slow = struct.unpack_from(_LAYOUT, payload)
        if rated == _RATED_MAH and rated // 4 < capacity < 2 * rated and 0 <= level <= soc <= 1000:
            gauge.soc, gauge.health, gauge.slow = soc / 1000, capacity / rated, slow / 1000
            self._level, self._whole_cycles, gauge.cycles = level, cycles // 1000, cycles % 1000 / 1000
            if rested:  # Otherwise some charge has gone uncounted.
                gauge.anchor, gauge.drawn = anchor / 1000, drawn / 1000
            if board.MONITOR:
                self.cells.restore(payload[_LAYOUT_BYTES:])
        word = scratch.load(scratch.GAUGE)
        if word is not None:  # It is newer than the flash, which is not written under load.
            soc = min(word & 1023, 1000) / 1000
            gauge.cycles += max(gauge.soc - soc, 0) * gauge.health
            gauge.soc, gauge.slow, gauge.started = soc, ((word >> 17) - 24) / 8, True
            self._level = (word >> 10 & 127) * 8

    def _step(self, seconds: float, current_ma: float, volts: float) -> None:
        gauge, readings, policy = self._gauge, self._supervisor.inputs.readings, self._supervisor.policy
        waking = not gauge.started
        if gauge.soc < 0:
            self._level = 1000
        if readings.temps_valid:
            gauge.temp_c = readings.coldest_decidegc / 10
        self.by_voltage = not (board.CURRENT and readings.current_valid) or policy.faults.has(CURRENT_SENSOR)
        first_v = readings.first_mv / (1000 * board.CELLS)
        if board.MONITOR and readings.cells.valid:  # The gauge follows the middle cell, and not the mean.
            if self.soc_permille is None:
                self.cells.see([mv / 1000 for mv in readings.cells.first_mv])
                first_v -= self.cells.mean_above_v
            self.cells.see([mv / 1000 for mv in readings.cells.mv])
        if board.MONITOR:
            volts -= self.cells.mean_above_v
        if waking and self._rested:  # The trigger usually wakes the pack: only `first_mv` is without load.
            gauge.start_at_rest(first_v, self.by_voltage)
        if self.by_voltage:
            flowing = self._supervisor.paths_in_use()
            gauge.follow(seconds, volts, flowing == CHARGE, flowing != 0)
        else:
            flowing = CHARGE if current_ma >= NO_CURRENT_MA else LOOP1 if current_ma <= -NO_CURRENT_MA else 0
            gauge.update(seconds, current_ma / _RATED_MAH, volts, flowing != 0)
        if board.MONITOR:
            self.cells.update(readings.cells.valid)
        self._held, self._room = self.cells.held_and_room() if board.MONITOR else (gauge.soc, 1 - gauge.soc)
        self.run_time_s = None
        if not self.by_voltage:
            self._update_figures(current_ma / _RATED_MAH, flowing)
        self.soc_permille = round(1000 * self._held / max(self._held + self._room, 0.001))
        self._update_level(self.soc_permille, flowing, waking)
        # For after a reset: 5 bits of the slow lag, 7 of the level and 10 of the state of charge.
        slow = max(0, min(round(gauge.slow * 8) + 24, 31))
        scratch.store(scratch.GAUGE, slow << 17 | self._level // 8 << 10 | round(gauge.soc * 1000))

    def _update_level(self, soc: int, flowing: int, waking: bool) -> None:
        """The level rises only on a charger, or to correct a large error at a wake or at rest."""
        gauge, readings = self._gauge, self._supervisor.inputs.readings
        self._charge_s = self._charge_s + 1 if flowing == CHARGE else 0
        charging = self._charge_s > (0 if readings.charger_detected else _MIN_CHARGE_S)
        may_catch_up = waking or (gauge.rest_s >= RESTED_S and self._level > 0)
        if self._is_empty():
            self._level = 0
        elif soc < self._level or charging or (may_catch_up and soc > self._level + _LEVEL_LAG_PERMILLE):
            self._level = soc
        self.level_permille = self._level

    def _update_figures(self, current: float, flowing: int) -> None:
        """Update the cycles, the capacity and the run time, which all need a current reading."""
        gauge = self._gauge
        if gauge.cycles >= 1:  # A single-precision sum would stall after some hundreds.
            gauge.cycles -= 1
            self._whole_cycles += 1
        self.cycles = self._whole_cycles
        self.capacity_mah = round((self._held + self._room) * gauge.health * _RATED_MAH)
        if gauge.rest_s >= _RUN_ENDS_S or self._charge_s > _MIN_CHARGE_S:
            self._run_s = 0
        if flowing == LOOP1 or self._run_s:
            self._run_s = min(self._run_s + 1, _LOAD_MEAN_S)
            self._mean_load += (current - self._mean_load) / self._run_s
            if self._mean_load < -0.01:
                self._empty_soc = gauge.empty_soc(self._empty_soc, self._mean_load)
                usable = max(self._held - self._empty_soc * (self._held + self._room), 0)
                self.run_time_s = int(usable * gauge.health * 3600 / -self._mean_load)
