"""The [power] and [lights] sections of a board file."""

from typing import Annotated

from pydantic import Field

from packwarden_tools.board.pins import Gpio, Level, Signal
from packwarden_tools.board.tolerances import Fraction
from packwarden_tools.common.quantities import quantity
from packwarden_tools.common.tomlfile import Table

LED_NAMES = ("led1", "led2", "led3", "led4")
PICO_VBUS = Signal(gpio=24, active="high")


class Power(Table):
    """The currents are the cells', and their defaults are assumptions."""

    idle: Annotated[float, quantity("s", 5, 1800)] = 60.0
    usb: Signal | None = None  # By default a Pico's own, unless the file has another use for that GPIO.
    awake_current: Annotated[float, quantity("A", 1e-4, 1)] = 0.021  # a Pico behind a linear regulator
    off_current: Annotated[float, quantity("A", 0, 0.1)] = 5e-6  # all of the board but the IC
    self_discharge: Fraction = 0.01  # of the capacity, each month


class Lights(Table):
    gpios: Annotated[list[Gpio], Field(min_length=1, max_length=len(LED_NAMES))]
    active: Level = "high"
