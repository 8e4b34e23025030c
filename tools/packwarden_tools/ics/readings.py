"""The places where the datasheets can be read two ways. Firmware has to be right under each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Readings:
    """One interpretation of each ambiguous passage. These are no measurements."""

    # PT6003/5/7V: DOT is described under "discharging". It may or may not be detected otherwise too.
    dot_at_rest: bool = False

    # PT6003/5/7V: two temperature checks are made "in turn": both in each T_TDET, or (slow) one per T_TDET.
    slow_temperature_checks: bool = False

    # PT6003/5/7V: CUV ends when the cells are "charged to" V_CUVR. A rebound at rest may or may not count.
    cuv_releases_at_rest: bool = True

    # Power-up looks for "a discharge protection event". If a cell below V_CUV is one already, DSG stays
    # off; if it is one only after T_CUV, each power-up lets an empty pack discharge for that long.
    # The PT6302S's check takes in DOT as well.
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

    # PT6302S: DOT trips and ends on one scan in section 3, but on two in the electrical table.
    dot_needs_two_scans: bool = False

    # PT6302S: no level is given for "discharging". The default is the PT6003's typical V_DSG.
    lm_discharging_v: float = 0.0035

    # PT6302S: below V_POR, CHG is on while starting (section 1) but off once shut down (section 6).
    # A charger may or may not take it from the second state to the first.
    charger_ends_shutdown: bool = False

    # PT11FEP: sections 10.2 to 10.5 enter each protection from the normal state. While one holds, the
    # others may or may not be monitored.
    trips_only_from_normal: bool = True

    # PT11FEP: section 10.1 warns that a newly connected cell might not discharge until it has met a charger.
    first_start_needs_charger: bool = False

    # PT11FEP: section 10.4's release impedance has no value. A load that passes less than this counts as
    # removed. The default is the PT6003's I_VM.
    least_load_a: float = 50e-6


# Those that are a yes or a no.
OPEN_POINTS = [name for name, value in vars(Readings()).items() if isinstance(value, bool)]
