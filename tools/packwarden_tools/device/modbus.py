"""The client's end of a pack's serial link. It only reads: see docs/reference/registers.md."""

import struct
import time
from contextlib import suppress
from typing import Self

from packwarden_tools import registers
from packwarden_tools.board.link import Settings
from packwarden_tools.device.link import ENTER_RAW, LEAVE_RAW, LinkLostError
from packwarden_tools.device.ports import DeviceError, Port, open_serial

REPLY_S = 1.5  # A flash erase holds a reply up for 0.4 s, and the longest takes 0.3 s at 9600 baud.
TRIES = 4
_POLL_S = 0.01
_PROMPT_S = 0.3
_PARITIES = {"even": "E", "odd": "O", "none": "N"}


class RefusedError(Exception):
    """The pack answered with the exception of this code."""

    def __init__(self, code: int) -> None:
        self.code = code


class SerialLink:
    def __init__(self, port: Port, settings: Settings) -> None:
        self.port = port
        self._settings = settings
        if port.is_a_pico:
            raise self._is_the_repl()
        form = {"parity": _PARITIES[settings.parity], "stopbits": settings.stop_bits}
        self._serial = open_serial(port.name, REPLY_S, "--link", baudrate=settings.baud, **form)
        try:
            self._refuse_a_prompt()
        except BaseException:
            self._serial.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._serial.close()

    def registers(self) -> dict[str, registers.Value]:
        """All of one tick, by name."""
        for count in registers.COUNTS:
            with suppress(RefusedError):
                data = self._ask(struct.pack(">BHH", registers.READ_INPUT, 0, count), 2 * count)
                return registers.decode(struct.unpack(f">{count}H", data))
        raise DeviceError(
            f"{self.port.name}: unit {self._settings.unit} answers, but has no pack's registers; "
            "give the pack's own unit in --link-settings"
        )

    def file(self, number: int) -> bytes | None:
        """None if the pack has no such file. Raises RefusedError."""
        for _ in range(TRIES):
            data = b""
            try:
                while len(data) < 2 + int.from_bytes(data[:2]):
                    asked = (registers.READ_FILE, 7, 6, number, len(data) // 2, registers.MOST_RECORDS)
                    data += self._ask(struct.pack(">3B3H", *asked), 2 + 2 * registers.MOST_RECORDS)[2:]
                return data[2 : 2 + int.from_bytes(data[:2])]
            except RefusedError as refusal:
                if refusal.code != registers.NO_SUCH_ADDRESS:
                    raise
                if not data:
                    return None
        raise DeviceError(
            f"{self.port.name}: the pack keeps losing its place in a file; it may be resetting, or another "
            "client may be reading its files"
        )

    def _refuse_a_prompt(self) -> None:
        """A request has the bytes of Ctrl-C and Ctrl-D in it, which at the REPL would reset the pack."""
        self._exchange(ENTER_RAW)
        heard, deadline = b"", time.monotonic() + _PROMPT_S
        while time.monotonic() < deadline:
            heard += self._exchange()
        if b"raw REPL" in heard:
            self._exchange(LEAVE_RAW)
            raise self._is_the_repl()

    def _is_the_repl(self) -> DeviceError:
        return DeviceError(
            f"{self.port.name}: this is a pack's USB, and not its serial link; give it to --port"
        )

    def _ask(self, request: bytes, data_bytes: int) -> bytes:
        unit, heard, busy = self._settings.unit, b"", False
        for attempt in range(TRIES):
            self._exchange()
            heard, deadline = self._exchange(framed(bytes([unit]) + request)), time.monotonic() + REPLY_S
            while (
                not (reply := _reply_in(heard, unit, request[0], data_bytes)) and time.monotonic() < deadline
            ):
                heard += self._exchange()
            busy = bool(reply) and reply[1] != request[0] and reply[2] == registers.BUSY
            if attempt or busy:  # A late reply to an earlier try must not pass for the next request's.
                time.sleep(max(deadline - time.monotonic(), 0))
            if reply and not busy:
                if reply[1] != request[0]:
                    raise RefusedError(reply[2])
                return reply[3:-2]
        if busy:
            raise DeviceError(
                f"{self.port.name}: the pack's flash stays busy; stop what is using it at the REPL"
            )
        raise LinkLostError(
            f"{self.port.name}: {'only noise came' if heard else 'no answer came'} from {self._settings}. "
            "An idle pack is off: wake it with its trigger or a charger. Then check the wires, and that "
            "--link-settings are those of its board file"
        )

    def _exchange(self, sent: bytes = b"") -> bytes:
        """Send, wait a moment, and return what has come."""
        try:
            self._serial.write(sent)
            time.sleep(_POLL_S)
            heard = b""
            while (waiting := self._serial.in_waiting) and len(heard) < 1024:
                heard += self._serial.read(waiting)
        except OSError:
            raise LinkLostError(f"{self.port.name}: the connection was lost; check the cable") from None
        return heard


def _reply_in(heard: bytes, unit: int, function: int, data_bytes: int) -> bytes:
    """The reply, among any echo of the request and any noise; or no bytes."""
    for head, length in (
        (bytes((unit, function, data_bytes)), 5 + data_bytes),
        (bytes((unit, function | 0x80)), 5),
    ):
        at = -1
        while 0 <= (at := heard.find(head, at + 1)) <= len(heard) - length:
            if (frame := heard[at : at + length]) == framed(frame[:-2]):
                return frame
    return b""


def framed(data: bytes) -> bytes:
    """With its CRC-16/MODBUS."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return data + crc.to_bytes(2, "little")
