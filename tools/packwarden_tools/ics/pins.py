"""What the circuit puts on an IC's pins, and what its comparators make of that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from packwarden_tools.ics.circuit import Levels
from packwarden_tools.ics.family import Family, ProgrammedFamily


@dataclass(slots=True)
class Inputs:
    """The defaults are a board with no cells connected, and a 10 kΩ thermistor at room temperature."""

    cells_v: Sequence[float] = (0.0,)
    vcc_v: float = 0.0
    cs1_v: float = 0.0  # Across the shunt, or the FETs if the IC has none. Positive in discharge.
    cs2_v: float = 0.0
    ts_ohm: float = 10_000.0  # Everything on TS: the thermistor, and any resistor across it.
    load_a: float = 0.0  # What loop 1's load would pass if DSG were on.
    charger: bool = False
    control_v: dict[str, float | None] = field(default_factory=dict)  # None, or absent, is floating.


class Sensed(NamedTuple):
    """The comparators' outputs. Apart from TS, the IC's logic knows nothing else."""

    powered: bool = False
    over_cov: bool = False
    under_cov_release: bool = False
    under_cuv: bool = False
    over_cuv_release: bool = False
    over_pdoc1: bool = False
    over_pdoc2: bool = False
    over_psc: bool = False
    over_loop2_oc: bool = False
    over_loop2_sc: bool = False
    discharging: bool = False  # Otherwise "charging", even at rest with no charger (section 3).
    load_removed: bool = False
    charger: bool = False
    high: frozenset[str] = frozenset()  # The control pins that read high.


UNPOWERED = Sensed()


class Comparators:
    def __init__(self, family: ProgrammedFamily, levels: Levels) -> None:
        self._family = family
        self._levels = levels
        self._loop2_oc_v = levels.loop2_oc_v or math.inf
        self._loop2_sc_v = levels.loop2_sc_v or math.inf

    def read(self, inputs: Inputs, before: Sensed) -> Sensed:
        """Compare every pin with its threshold. The supply and the control pins remember `before`."""
        levels = self._levels
        # V_POR is given for a rising supply. Once started, the IC is specified down to a lower VCC.
        if inputs.vcc_v < (self._family.vcc_min_v if before.powered else levels.por_v):
            return UNPOWERED
        cells_v = sorted(inputs.cells_v)
        lowest_v, highest_v = cells_v[0], cells_v[-1]
        return Sensed(
            powered=True,
            over_cov=highest_v > levels.cov_v,
            under_cov_release=highest_v < levels.cov_release_v,
            under_cuv=lowest_v < levels.cuv_v,
            over_cuv_release=lowest_v >= levels.cuv_release_v,
            over_pdoc1=inputs.cs1_v >= levels.pdoc1_v,
            over_pdoc2=inputs.cs1_v >= levels.pdoc2_v,
            over_psc=inputs.cs1_v >= levels.psc_v,
            over_loop2_oc=inputs.cs2_v >= self._loop2_oc_v,
            over_loop2_sc=inputs.cs2_v >= self._loop2_sc_v,
            discharging=inputs.cs1_v >= levels.discharging_v,
            load_removed=inputs.load_a < levels.load_sense_a,  # Only then can I_VM pull VM down.
            charger=inputs.charger,
            high=self._high_pins(inputs, before.high),
        )

    def _high_pins(self, inputs: Inputs, high: frozenset[str]) -> frozenset[str]:
        """Between its two logic levels a pin keeps the level it had, so a 3.3 V GPIO cannot raise it."""
        family = self._family
        if not isinstance(family, Family):
            return high
        high_v = family.logic_high_v + (inputs.vcc_v if family.logic_high_from_vcc else 0.0)
        for pin in family.controls:
            pin_v = inputs.control_v.get(pin)
            if pin_v is None or pin_v <= family.logic_low_v:
                if pin in high:
                    high = high - {pin}
            elif pin_v >= high_v and pin not in high:
                high = high | {pin}
        return high
