"""The raw REPL, on mpremote's transport, without the Ctrl-C and the Ctrl-D that mpremote begins with.

Ctrl-D restarts the supervisor. Ctrl-C, while a program runs, can land in a tick, and the watchdog then
resets the pack. And mpremote's leading Return would run whatever was left half typed at the prompt.
"""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from packwarden_tools.device.ports import DeviceError, Port, open_serial
from packwarden_tools.device.text import plain

ANSWER_S = 15.0  # The longest wait for any one answer.
_PROMPT_S = 1.0
_RETRY_S = 0.1
RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_PASTE_PROMPT = b"\n=== "
ENTER_RAW = b"\x01\x0b\x01"  # Go to the start of the line, delete the line, enter the raw REPL.
LEAVE_RAW = b"\x01\x02"  # Drop any half-sent command, and leave.
_CTRL_C = b"\x03"


class LinkLostError(DeviceError):
    """The port vanished, or the board stopped answering."""


class _Transport(SerialTransport):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        self.serial = open_serial(name, ANSWER_S)
        self.device_name = name
        self.in_raw_repl = self.mounted = self.is_pty = False
        # Only Ctrl-C ends a raw paste that a pulled cable cut short. USB has its own flow control.
        self.use_raw_paste = False

    def read_until(self, _count: int, ending: bytes, timeout: float | None = None, **_: object) -> bytes:
        """Limit the whole wait: mpremote would listen for ever to a board that keeps printing."""
        return self.listen(ending, ANSWER_S)

    def listen(self, ending: bytes, limit_s: float) -> bytes:
        return bytes(super().read_until(1, ending, timeout=None, timeout_overall=limit_s))


class Link:
    """An open raw REPL. Leaving the `with` block gives the ordinary prompt back."""

    stopped_a_program = False  # whether getting the prompt took a Ctrl-C

    def __init__(self, port: Port, interrupt: bool = False) -> None:
        """With `interrupt`, a program that occupies the REPL is stopped."""
        self.port = port
        self._transport = _Transport(port.name)
        try:
            self.enter(interrupt)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._transport.serial.write(LEAVE_RAW)
        with suppress(OSError):
            self._transport.serial.close()

    def run(self, code: str, **values: object) -> str:
        """Run `code` with `values` as its globals, so the user's stay as they are. Returns its output."""
        with self._guarded():
            output, error = self._transport.exec_raw(f"exec({code!a},{values!a})")
        if error:
            last_line = plain(error.decode(errors="replace").strip().rpartition("\n")[2])
            raise DeviceError(
                f"{self.port.name}: the board raised {last_line}; try again, or run `packwarden deploy BOARD`"
            )
        return str(output.decode(errors="replace"))

    def ask(self, code: str, **values: object) -> object:
        """Run `code`, and return what it left in `answer`. It travels as JSON: nothing is evaluated."""
        output = self.run(f"{code}\nimport json\nprint()\nprint(json.dumps(answer))", **values)
        last_line = output.strip().rpartition("\n")[2]
        try:
            answer: object = json.loads(last_line)
            json.dumps(answer, allow_nan=False)
        except (ValueError, RecursionError):
            raise DeviceError(
                f"{self.port.name}: the board answered {plain(last_line)[:80]!r}, which is not JSON; "
                "stop whatever else prints there, and try again"
            ) from None
        return answer

    def hard_reset(self) -> None:
        """Reset the MCU and close the port, which goes away with it."""
        with suppress(LinkLostError), self._guarded():
            self._transport.serial.write(b"import machine;machine.reset()\x04")
            self._transport.listen(b">>> ", _PROMPT_S)
        with suppress(OSError):
            self._transport.serial.close()

    def enter(self, interrupt: bool) -> None:
        """Get a fresh raw prompt, whatever was half sent or is still unread."""
        transport = self._transport
        deadline = time.monotonic() + ANSWER_S
        heard, keys = b"", ENTER_RAW
        with self._guarded("the port may be busy: close any other program that has it open, or else "):
            while True:
                if time.monotonic() > deadline:
                    raise LinkLostError(self._no_prompt(heard))
                transport.serial.write(keys)
                heard = transport.listen(RAW_PROMPT, _PROMPT_S)
                if heard.endswith(RAW_PROMPT):
                    break
                editing = self._is_editing(heard)
                self.stopped_a_program |= interrupt and not editing
                keys = _CTRL_C + ENTER_RAW if interrupt or editing else ENTER_RAW
            # Several requests may have been answered. Skip to a reply that can only be to this.
            token = secrets.token_hex(4).encode()
            transport.serial.write(b"\x01print('%s',end='')\x04" % token)
            if not transport.listen(token + b"\x04\x04", ANSWER_S).endswith(token + b"\x04\x04"):
                raise TransportError

    def _is_editing(self, heard: bytes) -> bool:
        """In an unfinished block, or in paste mode, nothing is running and Ctrl-C only cancels."""
        if not heard.endswith(ENTER_RAW):
            return heard.rstrip(b" ").endswith(b"\n...")
        self._transport.serial.write(b"\r")  # A program may echo those keys too, but it gives no such prompt.
        return self._transport.listen(_PASTE_PROMPT, _PROMPT_S).endswith(_PASTE_PROMPT)

    def _no_prompt(self, heard: bytes) -> str:
        said = (
            f"it prints {plain(heard.decode(errors='replace'))[:60]!r}" if heard.strip() else "it is silent"
        )
        return (
            f"{self.port.name}: no MicroPython prompt ({said}); check that this is the pack's USB port, "
            "and give its serial link to --link. If a program such as main.py is running there, "
            "stop it with Ctrl-C in `mpremote repl`"
        )

    @contextmanager
    def _guarded(self, advice: str = "") -> Iterator[None]:
        try:
            yield
        except (OSError, TransportError) as error:
            what = "the connection was lost" if isinstance(error, OSError) else "the board stopped answering"
            raise LinkLostError(
                f"{self.port.name}: {what}; {advice}check the cable and the pack's supply"
            ) from None


def reconnect(port: Port, within_s: float, interrupt: bool = False) -> Link:
    """Wait for a board that is restarting. Raises the last reason if it does not come back."""
    deadline = time.monotonic() + within_s
    while True:
        try:
            return Link(port.again(), interrupt)
        except DeviceError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_S)
