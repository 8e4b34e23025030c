"""The figures in POWTECH's datasheets, at 25 °C. What the ICs do with them is in the models.

Where a datasheet leaves a minimum or a maximum blank, the nearest figure it does give stands in.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Corner = Literal["min", "typ", "max"]
CORNERS: tuple[Corner, ...] = ("min", "typ", "max")


@dataclass(frozen=True)
class Spread:
    """One row of an electrical characteristics table."""

    min: float
    typ: float
    max: float

    def at(self, corner: Corner) -> float:
        return {"min": self.min, "typ": self.typ, "max": self.max}[corner]


@dataclass(frozen=True)
class Thresholds:
    """The typical levels that the factory sets."""

    cov_v: float
    cov_release_v: float
    cuv_v: float
    cuv_release_v: float
    pdoc1_v: float
    pdoc2_v: float
    psc_v: float


@dataclass(frozen=True)
class Control:
    """A control pin. It can only block: while it permits, the IC's protections decide."""

    role: str  # "loop1", "loop2" or "protector"
    permits_high: bool  # At the IC's pin, after any level shifter.


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """One datasheet. The defaults are the figures on which the datasheets agree."""

    name: str
    alarms: Mapping[str, str]  # Pin name to role. All are open drain and low in alarm.
    controls: Mapping[str, Control]  # All read low when left floating.
    cells: Mapping[str | None, int]  # SEL strap to cell count; None without a SEL pin.
    options: Mapping[str, tuple[float, ...]]  # The made-to-order steps, in volts.

    vcc_min_v: float = 4.0
    vcc_max_v: float
    por_v: float = 4.8
    running_a: Spread
    asleep_a: Spread
    top_cell_a: Spread
    load_sense_a: float  # I_VM

    logic_low_v: float = 1.5
    logic_high_v: float
    logic_high_from_vcc: bool = False  # If so, logic_high_v is measured from VCC instead of VSS.

    cov_error_v: Spread = Spread(-0.025, 0.0, 0.025)
    cuv_error_v: Spread = Spread(-0.08, 0.0, 0.08)
    pdoc1_error_v: Spread = Spread(-0.01, 0.0, 0.01)
    pdoc2_error_v: Spread = Spread(-0.02, 0.0, 0.02)
    psc_error_v: Spread = Spread(-0.05, 0.0, 0.05)
    pdoc2_per_pdoc1: float = 2.0
    psc_per_pdoc1: float = 0.0
    psc_fixed_v: float | None = None  # Where V_PSC does not follow V_PDOC1.
    discharging_v: Spread  # V_DSG
    loop2_oc_v: Spread | None = None
    loop2_sc_v: Spread | None = None

    r1_per_dot_ohm: float = 9.0
    r2_per_cot_ohm: float = 4.75
    cut_ohm_per_cot_ohm: float = 7.125
    temperature_error_c: Spread = Spread(-5.0, 0.0, 5.0)
    dot_hysteresis_c: float = 10.0
    cot_hysteresis_c: float = 5.0
    cut_hysteresis_c: float = 5.0

    # Set by the capacitor on COVT.
    cov_s_per_uf: Spread = Spread(6.0, 10.0, 14.0)
    temperature_period_s_per_uf: Spread = Spread(5.0, 10.0, 15.0)
    # Set by the capacitor on CUVT.
    cuv_s_per_uf: Spread = Spread(6.0, 10.0, 14.0)
    pdoc1_s_per_uf: Spread = Spread(6.0, 10.0, 14.0)
    pdoc2_s_per_uf: Spread = Spread(0.6, 1.0, 1.4)
    loop2_oc_s_per_uf: Spread | None = None
    sleep_s_per_uf: Spread | None = None
    # Fixed inside the IC.
    psc_delay_s: Spread = Spread(100e-6, 250e-6, 500e-6)

    def made_to_order(
        self, cov: float, cov_hysteresis: float, cuv: float, cuv_hysteresis: float, pdoc1: float
    ) -> Thresholds:
        """The part that the factory would make from these steps of `options`, all in volts."""
        return Thresholds(
            cov_v=cov,
            cov_release_v=round(cov - cov_hysteresis, 6),
            cuv_v=cuv,
            cuv_release_v=round(cuv + cuv_hysteresis, 6),
            pdoc1_v=pdoc1,
            pdoc2_v=round(self.pdoc2_per_pdoc1 * pdoc1, 6),
            psc_v=self.psc_fixed_v or round(self.psc_per_pdoc1 * pdoc1, 6),
        )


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

FAMILIES: dict[str, Family] = {family.name: family for family in (PT6007V, PT6005)}

PARTS: dict[str, tuple[Family, Thresholds]] = {
    "PT6007VETS8-AA": (PT6007V, Thresholds(4.25, 4.05, 2.7, 3.0, 0.1, 0.2, 0.5)),
    "PT6005ESSX-AA": (PT6005, Thresholds(4.25, 4.05, 2.7, 3.0, 0.1, 0.2, 0.4)),
    "PT6005ESSX-AB": (PT6005, Thresholds(4.225, 4.025, 2.7, 3.0, 0.1, 0.2, 0.4)),
}
