"""The [tolerances] and [load] sections of a board file. The defaults are assumptions for ordinary parts."""

from typing import Annotated

from pydantic import BeforeValidator

from packwarden_tools.common.quantities import parse, quantity
from packwarden_tools.common.tomlfile import Table


def _fraction(value: object) -> float:
    """The sign is required, for a bare 1 could be 1 % or 100 %."""
    if not (isinstance(value, str) and value.rstrip().endswith("%")):
        raise ValueError('write a percentage in quotes, such as "1 %"')
    percent = parse(value.strip().removeprefix("±").removesuffix("%"), "")
    if not 0 <= percent <= 50:
        raise ValueError("set it between 0 % and 50 %")
    return percent / 100


Fraction = Annotated[float, BeforeValidator(_fraction)]
Amps = Annotated[float, quantity("A", 0, 1000)]


class Tolerances(Table):
    """Each is either way, over the pack's temperatures and life."""

    resistors: Fraction = 0.01
    capacitors: Fraction = 0.10
    shunts: Fraction = 0.01
    fets: Fraction = 0.30  # Their resistance follows their temperature and their gate voltage.
    thermistors: Fraction = 0.05  # of the resistance, at the limits: 1 % of R25 and 1 % of B come to less
    adc_reference: Fraction = 0.03
    current_gain: Fraction = 0.03
    temperature_spread: Annotated[float, quantity("°C", 0, 100)] = 10.0  # between any two sensors
    cell_spread: Annotated[float, quantity("V", 0.1, 2)] = 0.3  # from the mean, under load too


class Load(Table):
    """The appliance at its heaviest, and its charger."""

    running: Amps | None = None
    inrush: Amps | None = None
    inrush_time: Annotated[float, quantity("s", 0, 60)] | None = None
    running2: Amps | None = None
    inrush2: Amps | None = None
    charger_max: Annotated[float, quantity("V", 1, 100)] | None = None  # for the whole pack, unloaded
    # A chopped current's mean does not say what the IC's comparators see. None: it may be chopped.
    pwm: bool | None = None
