"""The [protector] section of a board file: the IC, and the parts that program it."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import field_validator, model_validator

from packwarden_tools.board.profiles import protector_ntc
from packwarden_tools.files import choices
from packwarden_tools.protectors import FAMILIES, PARTS, Circuit, Family
from packwarden_tools.quantities import quantity, show
from packwarden_tools.tomlfile import BadKeyError, Table

Volts = Annotated[float, quantity("V", 0, 5)]
Shunt = Annotated[float, quantity("Ω", 1e-4, 0.5)]
Resistor = Annotated[float, quantity("Ω", 5e3, 100e3)]
TsResistor = Annotated[float, quantity("Ω", 1e3, 1e6)]
Capacitor = Annotated[float, quantity("F", 1e-9, 10e-6)]


class MadeToOrder(Table):
    cov: Volts
    cov_hysteresis: Volts
    cuv: Volts
    cuv_hysteresis: Volts
    pdoc1: Volts


class ProtectorSection(Table):
    part: str
    made_to_order: MadeToOrder | None = None
    sel: Literal["floating", "VSS", "VCC"] | None = None
    r1: Resistor
    r2: Resistor
    c_covt: Capacitor
    c_cuvt: Capacitor
    shunt: Shunt
    shunt2: Shunt | None = None
    ts_across: TsResistor | None = None  # across the IC's thermistor
    ts_instead: TsResistor | None = None  # in its place
    on_charge_fault: Literal["report", "power_down"] | None = None

    @field_validator("part")
    @classmethod
    def _known_part(cls, part: str) -> str:
        if part.upper() not in PARTS and part.upper() not in FAMILIES:
            raise ValueError(choices(part, [*PARTS, *FAMILIES]))
        return part.upper()

    @model_validator(mode="after")
    def _can_be_ordered(self) -> Self:
        if (self.part in PARTS) == bool(self.made_to_order):
            codes = " or ".join(code for code, (family, _) in PARTS.items() if family is self.family)
            raise BadKeyError(
                "part",
                f'is "{self.part}"; give either an order code ({codes}) alone, '
                f"or {self.family.name} with a [protector.made_to_order] table",
            )
        if self.ts_across and self.ts_instead:
            raise BadKeyError("ts_instead", "leaves no thermistor for ts_across; remove one of them")
        for key, volts in self.made_to_order or ():
            steps = self.family.options[key]
            if not any(math.isclose(volts, step) for step in steps):
                offered = ", ".join(show(step, "V") for step in steps)
                raise BadKeyError(f"made_to_order.{key}", f"is {show(volts, 'V')}; choose from {offered}")
        return self

    @property
    def family(self) -> Family:
        return PARTS[self.part][0] if self.part in PARTS else FAMILIES[self.part]

    @cached_property
    def circuit(self) -> Circuit:
        order = self.made_to_order
        thresholds = self.family.made_to_order(**dict(order)) if order else PARTS[self.part][1]
        return Circuit(self.family, thresholds, self.r1, self.r2, self.c_covt, self.c_cuvt, protector_ntc())

    def ts_ohms(self, temp_c: float) -> float:
        """All that is on the IC's TS pin."""
        ohms = self.ts_instead or self.circuit.ntc.ohms(temp_c)
        return 1 / (1 / ohms + 1 / self.ts_across) if self.ts_across else ohms
