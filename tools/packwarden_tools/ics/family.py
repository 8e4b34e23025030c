"""The shapes that a datasheet's figures take. Each class adds only what its ICs have.

A default is the figure on which those ICs' datasheets agree.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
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

    def added_to(self, typical: float, corner: Corner) -> float:
        """For a row of tolerances: the level that results, without the noise of binary fractions."""
        return round(typical + self.at(corner), 6)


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
class Datasheet:
    """What all five ICs have."""

    name: str
    cells: Mapping[str | None, int]  # SEL strap to cell count; None without a SEL pin.
    vcc_min_v: float
    vcc_max_v: float
    running_a: Spread
    asleep_a: Spread

    cov_error_v: Spread
    cuv_error_v: Spread
    pdoc1_error_v: Spread
    psc_error_v: Spread
    psc_delay_s: Spread  # Fixed inside the IC.

    options: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # made to order: V, s or °C
    alarms: Mapping[str, str] = field(default_factory=dict)  # Pin name to role: open drain, low in alarm.
    controls: Mapping[str, Control] = field(default_factory=dict)  # All read low when left floating.

    @property
    def silent(self) -> bool:
        """Whether its gate drives are all that a microcontroller can see of it."""
        return not self.alarms

    @property
    def two_loops(self) -> bool:
        return any(control.role == "loop2" for control in self.controls.values())


@dataclass(frozen=True, kw_only=True, eq=False)
class MultiCellFamily(Datasheet):
    """All but the PT11FEP: made to order, with three current levels and a thermistor."""

    load_sense_a: float  # I_VM, or I_LM

    cov_error_v: Spread = Spread(-0.025, 0.0, 0.025)
    pdoc1_error_v: Spread = Spread(-0.01, 0.0, 0.01)
    pdoc2_error_v: Spread = Spread(-0.02, 0.0, 0.02)
    psc_error_v: Spread = Spread(-0.05, 0.0, 0.05)
    pdoc2_per_pdoc1: float = 2.0
    psc_per_pdoc1: float = 0.0
    psc_fixed_v: float | None = None  # Where V_PSC does not follow V_PDOC1.

    temperature_error_c: Spread
    dot_hysteresis_c: float = 10.0
    cot_hysteresis_c: float = 5.0

    def _voltages(
        self, cov: float, cov_hysteresis: float, cuv: float, cuv_hysteresis: float, pdoc1: float
    ) -> Thresholds:
        return Thresholds(
            cov_v=cov,
            cov_release_v=round(cov - cov_hysteresis, 6),
            cuv_v=cuv,
            cuv_release_v=round(cuv + cuv_hysteresis, 6),
            pdoc1_v=pdoc1,
            pdoc2_v=round(self.pdoc2_per_pdoc1 * pdoc1, 6),
            psc_v=self.psc_fixed_v or round(self.psc_per_pdoc1 * pdoc1, 6),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class ProgrammedFamily(MultiCellFamily):
    """The PT6003, PT6005 and PT6007V: resistors set their temperatures, and capacitors their delays."""

    vcc_min_v: float = 4.0
    por_v: float = 4.8
    top_cell_a: Spread
    cuv_error_v: Spread = Spread(-0.08, 0.0, 0.08)
    discharging_v: Spread  # V_DSG

    r1_per_dot_ohm: float = 9.0
    r2_per_cot_ohm: float = 4.75
    cut_ohm_per_cot_ohm: float = 7.125
    temperature_error_c: Spread = Spread(-5.0, 0.0, 5.0)
    cut_hysteresis_c: float = 5.0

    # Set by the capacitor on COVT.
    cov_s_per_uf: Spread = Spread(6.0, 10.0, 14.0)
    temperature_period_s_per_uf: Spread = Spread(5.0, 10.0, 15.0)
    # Set by the capacitor on CUVT.
    cuv_s_per_uf: Spread = Spread(6.0, 10.0, 14.0)
    pdoc1_s_per_uf: Spread = Spread(6.0, 10.0, 14.0)
    pdoc2_s_per_uf: Spread = Spread(0.6, 1.0, 1.4)
    sleep_s_per_uf: Spread | None = None
    # Fixed inside the IC.
    psc_delay_s: Spread = Spread(100e-6, 250e-6, 500e-6)

    def made_to_order(
        self, cov: float, cov_hysteresis: float, cuv: float, cuv_hysteresis: float, pdoc1: float
    ) -> Thresholds:
        """The part that the factory would make from these steps of `options`, all in volts."""
        return self._voltages(cov, cov_hysteresis, cuv, cuv_hysteresis, pdoc1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Family(ProgrammedFamily):
    """The PT6005 and PT6007V, which have pins for a microcontroller."""

    logic_low_v: float = 1.5
    logic_high_v: float
    logic_high_from_vcc: bool = False  # If so, logic_high_v is measured from VCC instead of VSS.

    loop2_oc_v: Spread | None = None
    loop2_sc_v: Spread | None = None
    loop2_oc_s_per_uf: Spread | None = None  # Set by the capacitor on CUVT.
