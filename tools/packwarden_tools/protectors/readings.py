"""The places where the datasheets can be read two ways. Firmware has to be right under each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Readings:
    # DOT is described under "discharging". It may or may not be detected at rest and on charge too.
    dot_at_rest: bool = False

    # Two temperature checks are made "in turn": both within each T_TDET, or (slow) one per T_TDET.
    slow_temperature_checks: bool = False

    # CUV ends when the cells are "charged to" V_CUVR. A rebound with no charger may or may not count.
    cuv_releases_at_rest: bool = True

    # Power-up looks for "a discharge protection event". If a cell below V_CUV is one already, DSG stays
    # off; if it is one only after T_CUV, each power-up lets an empty pack discharge for that long.
    power_up_checks_cells: bool = False

    # PT6007V: PD_N low "stops every function", which may or may not make it forget what had tripped.
    pd_n_clears_latches: bool = True

    # PT6007V: no start-up time is given. Until it has passed, the model pulls every alarm pin low.
    alarms_valid_after_s: float = 0.0

    # PT6007V: how long nDCTL2 must have been high for its falling edge to release loop 2.
    min_ndctl2_pulse_s: float = 0.0

    # PT6007V: section 1 starts the loops when nDCTL1 and nDCTL2 both permit, yet section 10 has each pin
    # govern only its own loop.
    power_up_needs_both_ndctl: bool = True
