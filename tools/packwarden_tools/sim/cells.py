"""A string of cells, each with its own charge, capacity and resistance, at one temperature."""

import math
from dataclasses import dataclass

from packwarden_tools.board.profiles import CellProfile
from packwarden_tools.curves import KELVIN, interpolate


@dataclass(slots=True)
class Cell:
    """One place in the string: a cell, or several in parallel."""

    capacity_ah: float
    resistance_ohm: float  # at once, at 25 °C
    charge_pct: float = 0.0
    resting_v: float = 0.0
    slow_v: float = 0.0  # across the RC branch


class Cells:
    def __init__(self, profile: CellProfile, series: int, parallel: int) -> None:
        self.cells = [Cell(profile.capacity * parallel, profile.resistance / parallel) for _ in range(series)]
        self.parallel = parallel
        self.temp_c = 25.0
        self.ambient_c = 25.0
        self._profile = profile
        self._charge_pct, self._resting_v = zip(*profile.resting_voltage, strict=True)
        self._slow_ratio = profile.slow_resistance / profile.resistance
        self._heat_capacity = profile.heat_capacity_j_per_k * series * parallel
        self._cooling_k_per_w = profile.cooling_k_per_w / (series * parallel)

    def set_resting_voltage(self, cell: Cell, volts: float) -> None:
        cell.charge_pct = interpolate(volts, self._resting_v, self._charge_pct)
        cell.resting_v, cell.slow_v = volts, 0.0

    @property
    def cold_factor(self) -> float:
        """Resistance now, over resistance at 25 °C."""
        return math.exp(self._profile.activation_k * (1 / (self.temp_c + KELVIN) - 1 / (25 + KELVIN)))

    def thevenin(self) -> tuple[float, float]:
        """The string's voltage with no current, and its resistance."""
        source_v = ohms = 0.0
        for cell in self.cells:
            source_v += cell.resting_v + cell.slow_v
            ohms += cell.resistance_ohm
        return source_v, ohms * self.cold_factor

    def terminal_voltages(self, current_a: float) -> list[float]:
        drop = current_a * self.cold_factor
        return [cell.resting_v + cell.slow_v + drop * cell.resistance_ohm for cell in self.cells]

    def advance(self, current_a: float, step_s: float) -> None:
        """`current_a` is positive into the pack."""
        drop = current_a * self.cold_factor
        settling = 1 - math.exp(-step_s / self._profile.slow_time)
        heat_w = 0.0
        for cell in self.cells:
            fast_v = drop * cell.resistance_ohm
            cell.slow_v += (fast_v * self._slow_ratio - cell.slow_v) * settling
            if current_a:
                heat_w += current_a * (fast_v + cell.slow_v)
                cell.charge_pct += current_a * step_s / 36 / cell.capacity_ah
                cell.resting_v = max(0.0, interpolate(cell.charge_pct, self._charge_pct, self._resting_v))
        lost_w = (self.temp_c - self.ambient_c) / self._cooling_k_per_w
        self.temp_c += (heat_w - lost_w) * step_s / self._heat_capacity
