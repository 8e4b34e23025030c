"""The figures, at 25 °C, of the ICs that have no alarm or control pins.

Where a datasheet leaves a minimum or a maximum blank, the nearest figure it does give stands in.
"""

from packwarden_tools.ics.catalog import PT6005
from packwarden_tools.ics.family import ProgrammedFamily, Spread, Thresholds
from packwarden_tools.ics.scanning import ScanningFamily, ScanningThresholds
from packwarden_tools.ics.single_cell import SingleCellFamily, SingleCellThresholds

AnyFamily = ProgrammedFamily | ScanningFamily | SingleCellFamily
AnyPart = (
    tuple[ProgrammedFamily, Thresholds]
    | tuple[ScanningFamily, ScanningThresholds]
    | tuple[SingleCellFamily, SingleCellThresholds]
)

PT6003 = ProgrammedFamily(
    name="PT6003",
    cells={None: 3},
    options=PT6005.options,
    vcc_max_v=20.0,
    running_a=Spread(22e-6, 22e-6, 35e-6),
    asleep_a=Spread(0.6e-6, 0.6e-6, 1e-6),
    top_cell_a=Spread(8e-6, 8e-6, 15e-6),
    load_sense_a=50e-6,
    psc_per_pdoc1=4.0,
    discharging_v=Spread(2.0e-3, 3.5e-3, 6.5e-3),
    sleep_s_per_uf=Spread(110.0, 110.0, 110.0),
)

PT6302S = ScanningFamily(
    name="PT6302S",
    cells={None: 2},
    options={
        **PT6005.options,
        # From the feature list and the electrical table. The order form stops at 4.325 V.
        "cov": (4.2, 4.225, 4.25, 4.275, 4.3, 4.325, 4.35, 4.375),
        "pdoc1": (0.05, 0.075, 0.1, 0.15),
        "pdoc2_delay": (0.1, 0.2, 0.3, 0.4),
        "cot": (45.0, 50.0),
        "dot": (65.0, 70.0),
    },
    vcc_min_v=3.2,
    vcc_max_v=15.0,
    por_v=Spread(3.4, 3.8, 4.2),
    por_hysteresis_v=0.2,
    running_a=Spread(15e-6, 15e-6, 20e-6),  # This maximum and the next are the feature list's.
    asleep_a=Spread(2.5e-6, 2.5e-6, 3e-6),
    load_sense_a=70e-6,
    cuv_error_v=Spread(-0.05, 0.0, 0.05),
    cuv_release_error_v=Spread(-0.08, 0.0, 0.08),
    psc_per_pdoc1=4.0,
    temperature_error_c=Spread(-3.0, 0.0, 3.0),
    scan_period_s=Spread(0.35, 0.5, 0.65),
    pdoc1_delay_s=Spread(0.7, 1.0, 1.3),
    pdoc2_delay_factor=Spread(0.7, 1.0, 1.3),
    psc_delay_s=Spread(200e-6, 250e-6, 300e-6),
    sleep_delay_s=8.0,  # Section 5.
)

# Section 8.
PT11FEP = SingleCellFamily(
    name="PT11FEP",
    cells={None: 1},
    vcc_min_v=1.5,
    vcc_max_v=8.0,
    running_a=Spread(3e-6, 3e-6, 6e-6),
    asleep_a=Spread(2e-6, 2e-6, 3e-6),  # I_PD: drawn in CUV, though the IC goes on running.
    cov_error_v=Spread(-0.04, 0.0, 0.04),
    cov_wide_error_v=Spread(-0.05, 0.0, 0.05),
    cov_release_error_v=Spread(-0.05, 0.0, 0.05),
    cuv_error_v=Spread(-0.08, 0.0, 0.08),
    pdoc1_error_v=Spread(-0.03, 0.0, 0.03),
    psc_error_v=Spread(-0.3, 0.0, 0.3),
    coc_error_v=Spread(-0.05, 0.0, 0.05),
    cov_delay_s=Spread(0.05, 0.1, 0.15),
    cuv_delay_s=Spread(0.01, 0.025, 0.04),
    pdoc1_delay_s=Spread(0.005, 0.01, 0.015),
    psc_delay_s=Spread(500e-6, 500e-6, 700e-6),
    coc_delay_s=Spread(0.006, 0.012, 0.018),
)

SILENT_PARTS: dict[str, AnyPart] = {
    "PT6003ETSP-AA": (PT6003, Thresholds(4.25, 4.05, 2.7, 3.0, 0.1, 0.2, 0.4)),
    "PT6003ETSP-AB": (PT6003, Thresholds(4.225, 4.025, 2.7, 3.0, 0.1, 0.2, 0.4)),
    # Table 1 lists these two by their options.
    "PT6302SESOH-AA": (PT6302S, PT6302S.made_to_order(4.225, 0.2, 2.7, 0.3, 0.1, 0.1, cot=50.0, dot=70.0)),
    "PT6302SESOH-AB": (PT6302S, PT6302S.made_to_order(4.2, 0.3, 2.7, 0.3, 0.05, 0.2, cot=50.0, dot=70.0)),
    "PT11FEP": (PT11FEP, SingleCellThresholds(4.28, 4.08, 2.5, 3.0, 0.15, 0.85, -0.15)),
}
