"""The host's end of the link to the VM: vm/host.py is the other, and main.js lies between."""

from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Any

from packwarden_tools.common.files import InputError
from packwarden_tools.sim.fake.chip import Chip
from packwarden_tools.sim.runtimes import node

PACKAGE = "@micropython/micropython-webassembly-pyscript"


class Code(IntEnum):
    ANSWER = 0
    REFUSAL = 1
    BOOT = 2
    RUN = 3
    CALL_SOFT = 4
    CALL_HARD = 5
    READ = 6
    FAIL_NEXT_ADC_READ = 7
    CALL_DEVICE = 8
    FINISH_BOOT = 9


class Link:
    """One Node process, which holds one VM at a time."""

    def __init__(self, chip: Chip) -> None:
        if remedies := node.missing(PACKAGE):
            raise InputError("\n".join(remedies))
        self.noise_at = 0  # The ADC's noise runs on through resets.
        self.printed: list[str] = []
        self._chip = chip
        self._node = node.NodeProcess(Path(__file__).with_name("main.js"))
        self.close = self._node.close

    def start(self, files: dict[str, str]) -> None:
        """Throw the VM away, and make a new one."""
        self._send("start", files=files)

    def request(
        self, code: Code, argument: object, state: Callable[[], list[int]], take: Callable[..., object]
    ) -> None:
        """Have the VM do something. `take` is given each of its posts in turn, and may make a request."""
        while True:
            reply = self._send("call", code=code, argument=argument, state=state())
            self.noise_at = reply["noiseAt"]
            if reply["printed"]:
                self.printed.append(reply["printed"])
            posts = reply["posts"]
            question = posts.pop() if reply["asking"] else None
            for post in posts:
                take(*post)
            if bool(reply["irqEnabled"]) != self._chip.interrupts_enabled:
                self._chip.enable_interrupts(bool(reply["irqEnabled"]))
            if question is None:
                return
            code, argument = _answer(take, question)

    def _send(self, op: str, **arguments: object) -> dict[str, Any]:
        if not self.close.alive:
            raise InputError("this bench has been closed, and MicroPython with it; make a new one")
        return self._node.request(op, **arguments)


def _answer(take: Callable[..., object], question: list[Any]) -> tuple[Code, object]:
    try:
        return Code.ANSWER, take(*question)
    except OSError as error:
        return Code.REFUSAL, f"OSError {error.errno}"
    except (LookupError, RuntimeError, TypeError, ValueError) as error:
        return Code.REFUSAL, f"{type(error).__name__} {error}"
