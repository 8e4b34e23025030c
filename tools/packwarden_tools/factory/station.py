"""The test station: an operator at the keyboard, or a fixture. Both take the same requests."""

import os
import shlex
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Literal

from packwarden_tools.common import terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.common.quantities import parse
from packwarden_tools.device.ports import open_serial
from packwarden_tools.device.text import plain

Quantity = Literal["voltage", "current", "temp"]
UNITS: dict[Quantity, str] = {"voltage": "V", "current": "A", "temp": "°C"}

_ANSWER_S = 30
_IN_WORDS = {
    "load on": "Switch on a load of 3 A or more (7 A to calibrate), on loop 1 alone, and hold the trigger.",
    "load2 on": "Switch on a load of 1 A or more, on loop 2 alone, and hold the trigger.",
    "load off": "Let the trigger go, and switch the load off.",
    "charger on": "Attach the charger.",
    "charger off": "Remove the charger.",
    "voltage": "The pack's voltage on your meter",
    "current": "The current on your meter",
    "temp": "The temperature at the pack's thermistor",
}


class Station(ABC):
    """`given` are references from the command line, which no one is then asked for."""

    def __init__(self, given: Mapping[Quantity, float]) -> None:
        self.given = dict(given)
        self.why_not = ""  # why the last request was not met

    def reference(self, quantity: Quantity) -> float | None:
        return self.given[quantity] if quantity in self.given else self.read(quantity)

    @abstractmethod
    def do(self, request: str) -> bool:
        """Whether it was done: load on, load2 on, load off, charger on or charger off."""

    @abstractmethod
    def touch(self, pin: str, meanwhile: Callable[[], None]) -> bool:
        """Ground an alarm's wire at the IC, and let it go again."""

    @abstractmethod
    def read(self, quantity: Quantity) -> float | None: ...

    def close(self) -> None:  # noqa: B027
        """Close any port."""


class Operator(Station):
    """A person at the keyboard. If the standard input is empty, every request is skipped."""

    def answer(self, question: str) -> str | None:
        print(question, end=" ", file=sys.stderr, flush=True)
        typed = sys.stdin.readline() if sys.stdin else ""
        if not typed or not sys.stdin.isatty():
            terminal.aside(typed.strip())
        self.why_not = "the operator skipped it" if typed else "there is no operator and no fixture"
        return typed.strip() if typed else None

    def do(self, request: str) -> bool:
        return self._done(_IN_WORDS[request])

    def touch(self, pin: str, meanwhile: Callable[[], None]) -> bool:
        return self._done(f"Touch {pin} to ground for a moment, at the IC's end of its wire.")

    def _done(self, words: str) -> bool:
        while (typed := self.answer(f"{words} Then Enter, or s to skip:")) is not None:
            if typed.lower() in ("", "y", "yes", "ok"):
                return True
            if typed.lower() in ("s", "skip", "n", "no"):
                break
        return False

    def read(self, quantity: Quantity) -> float | None:
        unit = UNITS[quantity]
        question = f"{_IN_WORDS[quantity]}, in {unit}, or Enter to skip:"
        while (typed := self.answer(question)) not in (None, "", "s"):
            try:
                return parse(typed, unit)
            except ValueError as error:
                terminal.aside(f"{typed!r}: {error}.")
        return None


class Fixture(Station):
    """It is sent a request as words, and answers "ok", a reading, or anything else if it cannot."""

    @abstractmethod
    def _ask(self, request: str) -> str: ...

    def do(self, request: str) -> bool:
        answer = self._ask(request)
        self.why_not = f"to {request!r} the fixture answered {plain(answer)[:80]!r}"
        return answer.lower() == "ok"

    def touch(self, pin: str, meanwhile: Callable[[], None]) -> bool:
        if not self.do(f"ground {pin}"):
            return False
        try:
            meanwhile()
        finally:
            freed = self.do(f"free {pin}")
        return freed

    def read(self, quantity: Quantity) -> float | None:
        answer = self._ask(f"read {quantity}")
        self.why_not = f"to 'read {quantity}' the fixture answered {plain(answer)[:80]!r}"
        try:
            return parse(answer, UNITS[quantity])
        except ValueError:
            return None


class CommandFixture(Fixture):
    """A program that is run for each request, with its words as arguments."""

    def __init__(self, command: str, given: Mapping[Quantity, float]) -> None:
        super().__init__(given)
        try:
            self._command = shlex.split(command, posix=os.name == "posix")
        except ValueError as error:
            raise InputError(f"--fixture is {command!r}: {error}; check its quotes") from None
        if not self._command:
            raise InputError("--fixture is empty; give the command that works your fixture")

    def _ask(self, request: str) -> str:
        command = [*self._command, *request.split()]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, timeout=_ANSWER_S, check=False
            )
        except subprocess.TimeoutExpired:
            return f"nothing in {_ANSWER_S} s"
        except OSError as error:
            raise InputError(
                f"--fixture: {command[0]!r} cannot be run ({error.strerror}); check it"
            ) from None
        last_line = done.stdout.decode(errors="replace").strip().rpartition("\n")[2].strip()
        if done.returncode:
            return f"exit {done.returncode}: {last_line}"
        return last_line if request.startswith("read") else "ok"


class PortFixture(Fixture):
    """A serial port that answers each line with a line."""

    def __init__(self, port: str, given: Mapping[Quantity, float]) -> None:
        super().__init__(given)
        self._name = port
        self._port = open_serial(port, _ANSWER_S, "--fixture-port")

    def _ask(self, request: str) -> str:
        try:
            self._port.reset_input_buffer()
            self._port.write(f"{request}\n".encode())
            answer: bytes = self._port.readline()
        except OSError:
            answer = b""
        if not answer:
            raise InputError(f"{self._name}: the fixture did not answer {request!r}; check --fixture-port")
        return answer.decode(errors="replace").strip()

    def close(self) -> None:
        self._port.close()
