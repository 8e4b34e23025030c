"""Finding the pack's serial port, and opening it."""

import errno
import os
import re
from typing import Any, NamedTuple

import serial
from serial.tools import list_ports

from packwarden_tools.common.files import InputError

MICROPYTHON_PICO = (0x2E8A, 0x0005)  # USB vendor and product
_PORT_FORMS = "give --port a serial device, or a URL such as socket://127.0.0.1:2040"


class DeviceError(InputError):
    """There is no usable pack. The message names the port, what was found there and the remedy."""


class CheckFailedError(Exception):
    """The copy or the restarted pack is not as it should be."""


class Port(NamedTuple):
    name: str
    serial_number: str | None = None

    @property
    def is_a_pico(self) -> bool:
        return "://" not in self.name and os.path.realpath(self.name) in (pico.name for pico in _picos())

    def again(self) -> "Port":
        """The same board after a reset, when the system may have given it another name."""
        if self.serial_number:
            for pico in _picos():
                if pico.serial_number == self.serial_number:
                    return pico
            raise DeviceError(f"{self.name}: the Pico {self.serial_number} is gone; check the cable")
        return self


def _picos() -> list[Port]:
    listed = list_ports.comports()
    return sorted(Port(p.device, p.serial_number) for p in listed if (p.vid, p.pid) == MICROPYTHON_PICO)


def find_port(asked: str | None, option: str = "--port") -> Port:
    """The port that was asked for, or else the one Pico that runs MicroPython. Nothing is opened."""
    if asked is not None:
        if not asked.strip():
            raise InputError(f"--port is empty; {_PORT_FORMS}".replace("--port", option))
        listed = [] if "://" in asked else _picos()
        numbers = (pico.serial_number for pico in listed if pico.name == os.path.realpath(asked))
        return Port(asked, next(numbers, None))
    picos = _picos()
    if not picos:
        raise DeviceError(
            "No pack found: no Pico that runs MicroPython is attached. Plug it in with a cable that carries "
            f"data; if it shows as the drive RPI-RP2, copy MicroPython to it first. Or {_PORT_FORMS}"
        )
    if len(picos) > 1:
        names = ", ".join(f"{pico.name} (serial number {pico.serial_number or 'unknown'})" for pico in picos)
        raise DeviceError(f"{len(picos)} Picos are attached: {names}; choose one with --port")
    return picos[0]


def open_serial(name: str, timeout_s: float, option: str = "--port", **form: object) -> Any:  # noqa: ANN401 (pyserial has no types)
    """Open a port. mpremote's own way hides why it failed, and sets no time limit on reads or writes."""
    try:
        form = {"baudrate": 115200} | form
        return serial.serial_for_url(name, timeout=timeout_s, write_timeout=timeout_s, exclusive=True, **form)
    except Exception as error:  # pyserial lets out OSError, ValueError, termios.error and re.error.
        raise DeviceError(f"{name}: {_why_not(name, error).replace('--port', option)}") from None


def _why_not(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows reports a port in use as a PermissionError, which pyserial passes on only as text.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return "the port is busy; close the program that has it open, such as mpremote, Thonny or a watch"
    if code == errno.EACCES:
        return "you may not open this port; join the group that owns it (dialout or uucp), and log in again"
    if code == errno.ENOENT or "FileNotFoundError(" in str(error):
        if tcp := re.fullmatch(r"(?:.*:)?(\d+)", name):
            return f"there is no such port; for a virtual pack, give socket://127.0.0.1:{tcp[1]}"
        return "there is no such port; plug the pack in, or leave out --port to look for it"
    if isinstance(error.__context__, ConnectionError | TimeoutError):
        return "nothing is listening there; start `packwarden emulate`, and give the port that it prints"
    return f"this cannot be opened as a serial port; {_PORT_FORMS}"
