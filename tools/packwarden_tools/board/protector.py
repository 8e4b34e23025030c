"""The [protector] section of a board file: the IC, and the parts that program it."""

import math
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import field_validator, model_validator

from packwarden_tools.board.profiles import Celsius, protector_ntc
from packwarden_tools.common.curves import NtcCurve
from packwarden_tools.common.prose import choices
from packwarden_tools.common.quantities import quantity, show
from packwarden_tools.common.tomlfile import BadKeyError, Table
from packwarden_tools.ics import FAMILIES, PARTS, AnyCircuit, AnyFamily, Circuit, Family
from packwarden_tools.ics.circuit import ProgrammedCircuit
from packwarden_tools.ics.family import ProgrammedFamily
from packwarden_tools.ics.scanning import ScanningCircuit, ScanningFamily
from packwarden_tools.ics.single_cell import SingleCellCircuit, SingleCellFamily

Volts = Annotated[float, quantity("V", 0, 5)]
Shunt = Annotated[float, quantity("Ω", 1e-4, 0.5)]
Resistor = Annotated[float, quantity("Ω", 5e3, 100e3)]
TsResistor = Annotated[float, quantity("Ω", 1e3, 1e6)]
Capacitor = Annotated[float, quantity("F", 1e-9, 10e-6)]

_PROGRAMMING = ("r1", "r2", "c_covt", "c_cuvt", "shunt")
_PART_UNITS = {"c_covt": "F", "c_cuvt": "F"}  # The rest are in ohms.
_OPTION_UNITS = {"pdoc2_delay": "s", "cot": "°C", "dot": "°C"}  # The rest are in volts.


class MadeToOrder(Table):
    cov: Volts
    """The over-voltage level: 4.1 to 4.35 V, by 50 mV. On a PT6302S: 4.2 to 4.375 V, by 25 mV."""
    cov_hysteresis: Volts
    """0 to 300 mV, by 100 mV."""
    cuv: Volts
    """The under-voltage level: 2.3 to 2.9 V, by 200 mV."""
    cuv_hysteresis: Volts
    """300 to 900 mV, by 200 mV."""
    pdoc1: Volts
    """The over-current level: 50 to 150 mV, by 25 mV. A PT6302S has no 125 mV."""
    pdoc2_delay: Annotated[float, quantity("s", 0, 10)] | None = None
    """PT6302S only: 100 to 400 ms, by 100 ms."""
    cot: Celsius | None = None
    """PT6302S only: 45 or 50 °C."""
    dot: Celsius | None = None
    """PT6302S only: 65 or 70 °C."""


class ProtectorSection(Table):
    part: str
    """An order code; or the IC's name alone, with `made_to_order`."""
    made_to_order: MadeToOrder | None = None
    """The levels of a part that the factory makes to order. A PT11FEP has no options."""
    sel: Literal["floating", "VSS", "VCC"] | None = None
    """PT6007V only: the SEL pin's strap, for 5, 6 or 7 cells in that order."""
    r1: Resistor | None = None
    """The resistor on VTD: 9 × the resistance of the IC's own 103AT at DOT."""
    r2: Resistor | None = None
    """The resistor on VTC: 4.75 × the resistance of that 103AT at COT."""
    c_covt: Capacitor | None = None
    """The capacitor that sets the COV delay and the period of the temperature checks. 100 nF gives 1 s."""
    c_cuvt: Capacitor | None = None
    """The capacitor that sets the CUV and over-current delays. 100 nF gives 1 s."""
    shunt: Shunt | None = None
    """Loop 1's shunt."""
    shunt2: Shunt | None = None
    """PT6007V only: loop 2's shunt."""
    fets: Shunt | None = None
    """The on-resistance of both FETs in series, across which a PT6302S or a PT11FEP senses its current."""
    ts_across: TsResistor | None = None
    """A resistor across the IC's thermistor."""
    ts_instead: TsResistor | None = None
    """A resistor in place of the IC's thermistor. Give only one of these two keys."""
    on_charge_fault: Literal["report", "power_down"] | None = None
    """Only for a PT6007V with no charger detect, current input or charge switch. `"power_down"`, the default,
    drops PD_N for each charge fault, which stops discharge too. `"report"` leaves the charge to the IC, whose
    limits are wider."""

    @field_validator("part")
    @classmethod
    def _known_part(cls, part: str) -> str:
        if part.upper() not in PARTS and part.upper() not in FAMILIES:
            raise ValueError(choices(part, {**PARTS, **FAMILIES}))
        return part.upper()

    @model_validator(mode="after")
    def _has_its_parts(self) -> Self:
        name = self.family.name
        needed = _PROGRAMMING if self.programmed else ("fets",)
        foreign = ("fets",) if self.programmed else (*_PROGRAMMING, "ts_across", "ts_instead")
        takes = f"a {name} takes {', '.join(needed)}"
        if not self.programmed:
            takes += ", the resistance of its two FETs in series"
        for key in foreign:
            if value := getattr(self, key):
                raise BadKeyError(key, f"is {show(value, _PART_UNITS.get(key, 'Ω'))}; remove it: {takes}")
        for key in needed:
            if not getattr(self, key):
                raise BadKeyError(key, f"is missing; add it: {takes}")
        if self.ts_across and self.ts_instead:
            raise BadKeyError("ts_instead", "leaves no thermistor for ts_across; remove one of them")
        return self

    @model_validator(mode="after")
    def _can_be_ordered(self) -> Self:
        family = self.family
        if self.made_to_order and not family.options:
            raise BadKeyError("made_to_order", f"is given, but a {family.name} has no options; remove it")
        if (self.part in PARTS) == bool(self.made_to_order):
            codes = " or ".join(code for code, (other, _) in PARTS.items() if other is family)
            raise BadKeyError(
                "part",
                f'is "{self.part}"; give either an order code ({codes}) alone, '
                f"or {family.name} with a [protector.made_to_order] table",
            )
        for key, value in self.made_to_order or ():
            steps, unit = family.options.get(key, ()), _OPTION_UNITS.get(key, "V")
            if value is not None and not steps:
                raise BadKeyError(f"made_to_order.{key}", f"is no option of the {family.name}; remove it")
            if steps and (value is None or not any(math.isclose(value, step) for step in steps)):
                said = "missing" if value is None else show(value, unit)
                offered = ", ".join(show(step, unit) for step in steps)
                raise BadKeyError(f"made_to_order.{key}", f"is {said}; choose from {offered}")
        return self

    @property
    def family(self) -> AnyFamily:
        return PARTS[self.part][0] if self.part in PARTS else FAMILIES[self.part]

    @property
    def programmed(self) -> bool:
        """Whether resistors and capacitors set its temperatures and delays, and a shunt its currents."""
        return isinstance(self.family, ProgrammedFamily)

    @property
    def sense_key(self) -> str:
        return "shunt" if self.programmed else "fets"

    @property
    def sense_ohm(self) -> float:
        """What the IC measures loop 1's current across."""
        return self.shunt or self.fets or 0.0

    @cached_property
    def ntc(self) -> NtcCurve | None:
        """The IC's own thermistor, for which its datasheet's figures hold."""
        if isinstance(self.family, SingleCellFamily):
            return None
        return protector_ntc() if self.programmed else protector_ntc("generic-100k-b3950")

    @cached_property
    def circuit(self) -> AnyCircuit:
        family, order = self.family, self.made_to_order
        thresholds: Any = PARTS[self.part][1] if self.part in PARTS else None  # of the family's own kind
        if isinstance(family, SingleCellFamily):
            return SingleCellCircuit(family, thresholds)
        if order:
            thresholds = family.made_to_order(**order.model_dump(exclude_none=True))
        assert self.ntc
        if isinstance(family, ScanningFamily):
            return ScanningCircuit(family, thresholds, self.ntc)
        assert self.r1 and self.r2 and self.c_covt and self.c_cuvt  # noqa: PT018
        parts = (self.r1, self.r2, self.c_covt, self.c_cuvt, self.ntc)
        if isinstance(family, Family):
            return Circuit(family, thresholds, *parts)
        return ProgrammedCircuit(family, thresholds, *parts)

    def ts_ohms(self, temp_c: float) -> float:
        """All that is on the IC's TS pin, if it has one."""
        ohms = self.ts_instead or (self.ntc.ohms(temp_c) if self.ntc else math.inf)
        return 1 / (1 / ohms + 1 / self.ts_across) if self.ts_across else ohms
