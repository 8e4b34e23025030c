"""A modelled pack in its appliance: cells, two motors, shorts and a CC/CV charger.

Figures that are not the cells' are assumptions, chosen to be ordinary for a cordless vacuum cleaner.
"""

import math
from dataclasses import dataclass

from packwarden_tools.board import Board
from packwarden_tools.sim.cells import Cells
from packwarden_tools.sim.plant import LONGEST_STEP_US, Paths, Plant
from packwarden_tools.sim.supply import BRIDGED_US

_SHORT_OHM = 0.02  # With the shunt, the FETs and the wires.
_BODY_DIODE_V = 0.7
_REGULATED_CELL_V = 2.5  # Above this a load takes the current asked of it. Below, it is a resistor.
_STALL_A = {1: 6.0, 2: 12.0}  # So few cells drive a smaller motor.
_SPIN_UP_S = 0.04
_COAST_S = 0.3
_INRUSH_STEP_US = 2000
_RAIL_HOLD_S = 0.002  # The supply's capacitor: it outlasts a short circuit, but not an inrush.
_MCU_DROPOUT_V = (1.8, 5.0)  # 1 V a cell, within these: a Pico's own converter, and a step-down before it


@dataclass(slots=True)
class Motor:
    """At a standstill it takes its stall current, so that is its inrush too."""

    running_a: float
    stall_a: float
    stalled: bool = False
    shorted: bool = False
    speed: float = 0.0  # of full speed

    def wanted_a(self) -> float:
        if not self.running_a:
            return 0.0
        speed = 0.0 if self.stalled else self.speed
        return self.running_a + max(0.0, self.stall_a - self.running_a) * (1 - speed)

    def advance(self, powered: bool, step_s: float) -> None:
        if self.stalled:
            self.speed = 0.0
        elif powered:
            self.speed = 1 - (1 - self.speed) * math.exp(-step_s / _SPIN_UP_S)
        else:
            self.speed *= math.exp(-step_s / _COAST_S)

    @property
    def spinning_up(self) -> bool:
        return self.speed < 0.99 and not self.stalled


class Pack(Plant):
    """The trigger connects both motors. The charger has its own port, in series with CHG and DSG."""

    def __init__(self, board: Board) -> None:
        super().__init__()
        pack = board.file.pack
        self.cells = Cells(pack.cell, pack.cells, pack.parallel)
        self.motors = (Motor(3.0, _STALL_A.get(pack.cells, 30.0)), Motor(1.0, 8.0))
        self.loads = "both"  # or only that of "loop1" or "loop2"
        self.terminals_shorted = False  # Before the trigger, on loop 1.
        self.leakage_a = 0.0
        self.charger_a = 1.5
        self.charger_cell_v = 4.2
        self._ramp: tuple[int, float, int, float] | None = None  # from (µs, °C) to (µs, °C)
        self._now_us = 0
        # Without the power hold's capacitor, a short would reset the MCU of a small pack.
        self._bridged_s = BRIDGED_US / 1e6 if board.features >= {"gates", "power_hold"} else 0.0
        self._bridge_left_s = 0.0
        self._dropout_v = min(max(pack.cells, _MCU_DROPOUT_V[0]), _MCU_DROPOUT_V[1])
        for cell in self.cells.cells:
            self.cells.set_resting_voltage(cell, 3.9)

    def hold_temperature(self, temp_c: float | None, ramp_us: int = 0) -> None:
        """Force the cells' temperature, or with None leave it to their heat and the ambient."""
        start = (self._now_us, self.cells.temp_c)
        self._ramp = None if temp_c is None else (*start, self._now_us + ramp_us, temp_c)
        self._follow_ramp()

    def advance(self, now_us: int, step_us: int) -> None:
        self._now_us = now_us
        step_s = step_us / 1e6
        self.cells.advance(self.current_a, step_s)
        self._follow_ramp()
        self.motors[0].advance(self.trigger_closed and self.loop1_a > 0, step_s)
        self.motors[1].advance(self.loop2_a > 0, step_s)
        self.rail_v = max(self.pack_v, self.rail_v * math.exp(-step_s / _RAIL_HOLD_S))
        self._bridge_left_s -= step_s

    def drain(self, amps: float, step_us: int) -> None:
        self.cells.move_charge(-amps * step_us / 1e6)

    def _follow_ramp(self) -> None:
        if self._ramp:
            from_us, from_c, to_us, to_c = self._ramp
            done = (self._now_us - from_us) / (to_us - from_us) if self._now_us < to_us else 1.0
            self.cells.temp_c = from_c + (to_c - from_c) * done

    def solve(self, paths: Paths) -> None:
        main, brush = self.motors
        closed = self.trigger_closed and self.loads != "loop2"
        source_v, pack_ohm = self.cells.thevenin()
        series = len(self.cells.cells)

        # Each loop is a current and, in parallel with it, perhaps a short.
        wanted1_a = self.leakage_a + (main.wanted_a() if closed else 0.0)
        shorted1 = self.terminals_shorted or (closed and main.shorted)
        self.wanted_a = math.inf if shorted1 else wanted1_a
        load1_a, short1_s = (wanted1_a, shorted1 / _SHORT_OHM) if paths.discharge else (0.0, 0.0)
        brush_on = paths.discharge2 and self.trigger_closed and self.loads != "loop1"
        load2_a, short2_s = (brush.wanted_a(), brush.shorted / _SHORT_OHM) if brush_on else (0.0, 0.0)
        load_a, short_s = load1_a + load2_a, short1_s + short2_s

        self.charge_a = 0.0
        if self.charger_attached and paths.charge:
            dsg_on = paths.discharge or self.only_switch_open
            limit_v = self.charger_cell_v * series - (0.0 if dsg_on else _BODY_DIODE_V)
            self.charge_a = max(0.0, min(self.charger_a, (limit_v - source_v) / pack_ohm + load_a))
        source_v += self.charge_a * pack_ohm

        knee_v = _REGULATED_CELL_V * series
        pack_v = (source_v - pack_ohm * load_a) / (1 + pack_ohm * short_s)
        if pack_v < knee_v:
            pack_v = source_v / (1 + pack_ohm * (short_s + load_a / knee_v))
        share = min(1.0, pack_v / knee_v)
        self.loop1_a = load1_a * share + short1_s * pack_v
        self.loop2_a = load2_a * share + short2_s * pack_v

        self.pack_v = pack_v
        self.cells_v = self.cells.terminal_voltages(self.current_a)
        self.temp_c = self.cells.temp_c
        self.rail_v = max(self.rail_v, pack_v)
        if supplied := self.charger_attached or self.rail_v >= self._dropout_v:
            self._bridge_left_s = self._bridged_s
        self.mcu_powered = supplied or self._bridge_left_s > 0
        inrush = (closed and load1_a and main.spinning_up) or (load2_a and brush.spinning_up)
        self.step_us = _INRUSH_STEP_US if inrush else LONGEST_STEP_US
