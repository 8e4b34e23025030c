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
    cov_hysteresis: Volts
    cuv: Volts
    cuv_hysteresis: Volts
    pdoc1: Volts
    pdoc2_delay: Annotated[float, quantity("s", 0, 10)] | None = None
    cot: Celsius | None = None
    dot: Celsius | None = None


class ProtectorSection(Table):
    part: str
    made_to_order: MadeToOrder | None = None
    sel: Literal["floating", "VSS", "VCC"] | None = None
    r1: Resistor | None = None
    r2: Resistor | None = None
    c_covt: Capacitor | None = None
    c_cuvt: Capacitor | None = None
    shunt: Shunt | None = None
    shunt2: Shunt | None = None
    fets: Shunt | None = None  # Both in series, for an IC that senses its current across them.
    ts_across: TsResistor | None = None  # across the IC's thermistor
    ts_instead: TsResistor | None = None  # in its place
    on_charge_fault: Literal["report", "power_down"] | None = None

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
