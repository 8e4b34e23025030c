"""The supervisor's inputs and limits, to suit where the IC trips."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from eseries import E24, find_less_than_or_equal

from packwarden_tools.board.scales import FULL_SCALE_COUNTS, RAIL_COUNTS
from packwarden_tools.board.trips import Trip
from packwarden_tools.protectors import Thresholds

ZERO_V = 2.2  # Two thirds of the ADC's span are for discharge.
_REFERENCE_V = 3.3
_RAIL_V = _REFERENCE_V * RAIL_COUNTS / FULL_SCALE_COUNTS
_ZERO_ERROR_V = 0.04  # Assumed: 1 % resistors and the ADC's offset come to about 25 mV.
_HEADROOM = 1.1  # For the errors of the gain and of the ADC's reference.
_LEAST_GAIN = 6.8e-3  # The firmware's integers hold a span of 500 A.
_HIGHEST_CELL_V = 5.0  # The firmware takes more than this for a sensor fault.
# What an ordinary Li-ion cell stands, however much the IC would allow.
_CHARGE_COLD_C, _CHARGE_HOT_C, _DISCHARGE_HOT_C = 0, 45, 60


class Supervisor(NamedTuple):
    divider: int
    gain: float
    zero_within: float
    # Each limit's trip. Voltages are a cell's.
    charge_hot: int
    charge_cold: int
    discharge_hot: int
    pack_high: float
    pack_low: float
    discharge_overcurrent: float
    charge_overcurrent: float


def choose_supervisor(cells: int, thresholds: Thresholds, trips: Mapping[str, Trip]) -> Supervisor:
    """The margins are those of the reference boards."""
    pdoc1 = trips["PDOC1"].level
    dot_c, cot_c, cut_c = (round(trips[name].level.typ) for name in ("DOT", "COT", "CUT"))
    # The input carries both loops. The zero's error counts twice: in the range, and in the reading.
    highest_a = sum(trips[name].level.max for name in ("PDOC1", "2PDOC") if name in trips)
    fitting = find_less_than_or_equal(E24, (ZERO_V - _RAIL_V - 2 * _ZERO_ERROR_V) / (highest_a * _HEADROOM))
    gain = max(fitting, _LEAST_GAIN)
    return Supervisor(
        divider=math.ceil(cells * _HIGHEST_CELL_V / (_REFERENCE_V - _RAIL_V)),
        gain=gain,
        zero_within=_two_digits(max(_ZERO_ERROR_V / gain, 0.05)),
        charge_hot=min(cot_c - 5, _CHARGE_HOT_C),
        charge_cold=max(cut_c + 2, _CHARGE_COLD_C),
        discharge_hot=min(dot_c - 10, _DISCHARGE_HOT_C),
        # Behind COV: the pack's voltage is read too coarsely to fit a limit between that and a full pack.
        pack_high=round(thresholds.cov_v + 0.1, 3),
        pack_low=round(thresholds.cuv_v + 0.1, 3),
        discharge_overcurrent=_two_digits(0.75 * pdoc1.typ),
        charge_overcurrent=_two_digits(min(max(4, 0.2 * pdoc1.typ), 0.45 * pdoc1.typ)),
    )


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
