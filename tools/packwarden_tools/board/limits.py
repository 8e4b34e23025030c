"""The [limits] section of a board file. No safety limit has a default."""

from typing import Annotated

from packwarden_tools.board.profiles import Celsius
from packwarden_tools.common.quantities import quantity
from packwarden_tools.common.tomlfile import Table

CellVolts = Annotated[float, quantity("V", 0.5, 4.6)]
Delay = Annotated[float, quantity("s", 0.02, 600)]


class TemperatureLimit(Table):
    trip: Celsius
    release: Celsius


class HeatingLimit(Table):
    rise: Annotated[float, quantity("°C", 2, 50)]
    within: Annotated[float, quantity("s", 1, 120)]
    release: Celsius
    calm_for: Annotated[float, quantity("s", 1, 86_400)]


class VoltageLimit(Table):
    """Per cell."""

    trip: CellVolts
    release: CellVolts
    delay: Delay


class CurrentLimit(Table):
    trip: Annotated[float, quantity("A", 0.2, 500)]
    delay: Delay


class Limits(Table):
    charge_hot: TemperatureLimit
    charge_cold: TemperatureLimit
    discharge_hot: TemperatureLimit
    discharge_cold: TemperatureLimit
    heating_fast: HeatingLimit
    pack_high: VoltageLimit | None = None
    pack_low: VoltageLimit | None = None
    pack_dead: VoltageLimit | None = None
    discharge_overcurrent: CurrentLimit | None = None
    charge_overcurrent: CurrentLimit | None = None
