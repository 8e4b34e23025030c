"""The gauge reads the charge from the voltage, so it refuses a cell whose voltage hardly follows it."""

from collections.abc import Sequence

from packwarden_tools.board.profiles import RESTING_PCT
from packwarden_tools.common.files import InputError

# From 20 to 80 % charge. NMC and NCA rise by about 0.5 V, and LiFePO4 by about 0.1 V.
LEAST_RISE_V = 0.2
# LiFePO4 is charged to 3.65 V, and LTO to less. A full NMC or NCA cell is above this even under a load.
LEAST_FULL_V = 3.7


def refuse_a_low_voltage_cell(full_v: float, place: str) -> None:
    """Before a fit, which can mistake the drop under a steady load for a slope in a flat curve."""
    if full_v < LEAST_FULL_V:
        raise InputError(
            f"{place}: it starts at {full_v:g} V, so the cell is not full, or has a flat curve like "
            f"LiFePO4's, which the gauge cannot read; start with a full cell, at {LEAST_FULL_V:g} V or more"
        )


def refuse_a_flat_curve(resting_mv: Sequence[int], whose: str) -> None:
    rise_mv = resting_mv[RESTING_PCT.index(80)] - resting_mv[RESTING_PCT.index(20)]
    if rise_mv < 1000 * LEAST_RISE_V:
        raise InputError(
            f"{whose} resting voltage rises only {rise_mv} mV from 20 to 80 % charge, a flat curve like "
            f"LiFePO4's; the gauge needs {1000 * LEAST_RISE_V:g} mV or more, so use it with other cells"
        )
