"""The figures, at 25 °C, of the ICs that have alarm and control pins. The models say what they do.

Where a datasheet leaves a minimum or a maximum blank, the nearest figure it does give stands in.
"""

from packwarden_tools.ics.family import Control, Family, Spread, Thresholds

_OPTIONS = {
    "cov": (4.1, 4.15, 4.2, 4.25, 4.3, 4.35),
    "cov_hysteresis": (0.0, 0.1, 0.2, 0.3),
    "cuv": (2.3, 2.5, 2.7, 2.9),
    "cuv_hysteresis": (0.3, 0.5, 0.7, 0.9),
    "pdoc1": (0.05, 0.075, 0.1, 0.125, 0.15),
}

PT6007V = Family(
    name="PT6007V",
    alarms={
        "OC_ALM": "overcurrent",
        "DT_ALM": "discharge_hot",
        "CT_ALM": "charge_temp",
        "OV_ALM": "overvoltage",
    },
    # From tables 1 and 3. The electrical table has these pins' "high" and "low" labels swapped.
    controls={
        "nDCTL1": Control("loop1", permits_high=False),
        "nDCTL2": Control("loop2", permits_high=False),
        "PD_N": Control("protector", permits_high=True),
    },
    cells={"floating": 5, "VSS": 6, "VCC": 7},
    options=_OPTIONS,
    vcc_max_v=35.0,
    running_a=Spread(35e-6, 35e-6, 45e-6),
    asleep_a=Spread(1e-6, 1e-6, 1e-6),
    top_cell_a=Spread(18e-6, 18e-6, 22e-6),
    load_sense_a=100e-6,  # A maximum: a real part may be held off by less leakage than this.
    logic_high_v=3.5,
    psc_per_pdoc1=5.0,
    discharging_v=Spread(2.0e-3, 4.0e-3, 6.5e-3),
    loop2_oc_v=Spread(0.04, 0.05, 0.06),
    loop2_sc_v=Spread(0.20, 0.25, 0.30),
    loop2_oc_s_per_uf=Spread(6.0, 10.0, 14.0),
)

PT6005 = Family(
    name="PT6005",
    alarms={"OC_ALM": "overcurrent", "DOT_ALM": "discharge_hot", "COT_ALM": "charge_temp"},
    controls={"DCTL": Control("loop1", permits_high=True)},
    cells={None: 5},
    options=_OPTIONS,
    vcc_max_v=25.0,
    running_a=Spread(25e-6, 25e-6, 35e-6),
    asleep_a=Spread(0.6e-6, 0.6e-6, 1e-6),
    top_cell_a=Spread(12e-6, 12e-6, 15e-6),
    load_sense_a=50e-6,
    logic_high_v=-2.5,
    logic_high_from_vcc=True,
    psc_fixed_v=0.4,
    discharging_v=Spread(2.0e-3, 3.5e-3, 6.5e-3),
    sleep_s_per_uf=Spread(110.0, 110.0, 110.0),
)

WIRED_PARTS: dict[str, tuple[Family, Thresholds]] = {
    "PT6007VETS8-AA": (PT6007V, Thresholds(4.25, 4.05, 2.7, 3.0, 0.1, 0.2, 0.5)),
    "PT6005ESSX-AA": (PT6005, Thresholds(4.25, 4.05, 2.7, 3.0, 0.1, 0.2, 0.4)),
    "PT6005ESSX-AB": (PT6005, Thresholds(4.225, 4.025, 2.7, 3.0, 0.1, 0.2, 0.4)),
}
