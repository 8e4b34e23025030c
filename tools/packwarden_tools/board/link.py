"""The [link] section of a board file."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from packwarden_tools.board.pins import Gpio
from packwarden_tools.common.files import InputError
from packwarden_tools.common.prose import listed
from packwarden_tools.common.tomlfile import BadKeyError, Table, validate

# By UART. RP2040 datasheet, 2.19.2: each RX pin is the one after a TX pin.
_TX_GPIOS = ((0, 12, 16, 28), (4, 8, 20, 24))
_PARITIES = {"even": 0, "odd": 1, "none": -1}
# The firmware's silence between frames is too short for a slower one, and its buffer for a faster one.
BAUDS = (9600, 19200, 38400, 57600, 115200)


def _one_of(allowed: range | tuple[int, ...], remedy: str) -> AfterValidator:
    def check(value: int) -> int:
        if value not in allowed:
            raise ValueError(remedy)
        return value

    return AfterValidator(check)


class Settings(Table):
    """The defaults are those of Modbus over a serial line."""

    unit: Annotated[int, _one_of(range(1, 248), "give 1 to 247: Modbus keeps the rest for itself")] = 1
    """The Modbus address: 1 to 247."""
    baud: Annotated[int, _one_of(BAUDS, f"give {listed(BAUDS)}")] = 19200
    """9600, 19200, 38400, 57600 or 115200."""
    parity: Literal["even", "odd", "none"] = "even"
    """The parity that is sent. MicroPython does not check the parity that it receives."""
    stop_bits: Annotated[int, _one_of((1, 2), "give 1 or 2")] = 1
    """1 or 2. Modbus asks for 2 when there is no parity."""

    def __str__(self) -> str:
        return f"unit {self.unit} at {self.baud} baud, 8{self.parity[0].upper()}{self.stop_bits}"


def parse_settings(text: str) -> Settings:
    """From a command line, such as "baud=9600, parity=none"."""
    table: dict[str, object] = {}
    for pair in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", text))):
        key, _, value = pair.partition("=")
        if not value:
            raise InputError(f"--link-settings has {pair!r}; write each as in baud=9600,parity=none,unit=2")
        table[key] = int(value) if value.isdecimal() else value.strip("\"'")
    return validate(table, Settings, "--link-settings")


class Link(Settings):
    """The defaults are those of Modbus over a serial line."""

    tx: Gpio
    """For UART0: 0, 12, 16 or 28. For UART1: 4, 8, 20 or 24."""
    rx: Gpio
    """On the same UART. For UART0: 1, 13, 17 or 29. For UART1: 5, 9, 21 or 25."""

    @model_validator(mode="after")
    def _on_one_uart(self) -> Self:
        every_tx = tuple(sorted(_TX_GPIOS[0] + _TX_GPIOS[1]))
        if self.tx not in every_tx:
            raise BadKeyError("tx", f"is {self.tx}; no UART sends on that pin: use GPIO {listed(every_tx)}")
        rx_gpios = tuple(gpio + 1 for gpio in _TX_GPIOS[self.uart])
        if self.rx not in rx_gpios:
            remedy = f"tx is on UART{self.uart}, which cannot receive there: use GPIO {listed(rx_gpios)}"
            raise BadKeyError("rx", f"is {self.rx}; {remedy}")
        return self

    @property
    def uart(self) -> int:
        return int(self.tx in _TX_GPIOS[1])

    def gpios(self) -> Iterator[tuple[str, int]]:
        """Each that it takes, by its key."""
        yield from (("tx", self.tx), ("rx", self.rx))

    def constants(self) -> tuple[int, ...]:
        """The unit, and then the arguments of the firmware's `chip.uart`."""
        return (self.unit, self.uart, self.tx, self.rx, self.baud, _PARITIES[self.parity], self.stop_bits)
