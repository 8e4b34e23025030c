"""The MCU's life: power, resets, boot.py and the watchdog, and the mishaps that a scenario can inflict."""

import io
from collections.abc import Callable

from packwarden.faults import TABLE
from packwarden.signals import Readings
from packwarden_tools.board import Board
from packwarden_tools.build import Source, firmware_sources
from packwarden_tools.files import InputError
from packwarden_tools.protectors import NEVER_US
from packwarden_tools.sim.chip import Chip
from packwarden_tools.sim.fakes import builtin_modules
from packwarden_tools.sim.interpreter import Flash, Interpreter
from packwarden_tools.sim.trace import Sample

_BOOT_US = 213_000  # From a reset until the tick's timer is started, as on the emulated RP2040.
_ERASE_US = 400_000  # The flash's slowest erase. It runs with interrupts off.


class InjectedError(Exception):
    """The crash that a scenario asks for."""


class Mcu:
    def __init__(self, board: Board, chip: Chip, tell: Callable[[str], None]) -> None:
        """`tell` is given each turn in the MCU's life, in words."""
        self.chip = chip
        self.flash = Flash()
        self.console = io.StringIO()
        self.powered = True
        self.boots = 0
        self.sources = self._sound_sources = firmware_sources(board)
        self._tell = tell
        self._fakes = builtin_modules(chip)
        self._interpreter: Interpreter | None = None
        self._boot_due_us = _BOOT_US
        self._erasing_until_us = NEVER_US
        self._holds: bytes | bytearray = b""
        self._holds_seen = b""
        self._readings: Readings | None = None
        self._faults: frozenset[str] = frozenset()
        chip.on_error = self._on_error

    @property
    def deadline_us(self) -> int:
        chip = self.chip
        return min(self._boot_due_us, self._erasing_until_us, chip.watchdog_due_us, chip.next_timer_us)

    def run(self) -> None:
        """Do what is due at the chip's present time."""
        chip = self.chip
        if chip.now_us >= chip.watchdog_due_us:
            self.reset("the watchdog resets the MCU")
        if chip.now_us >= self._erasing_until_us:
            self._erasing_until_us = NEVER_US
            chip.enable_interrupts(True)
        if chip.now_us >= self._boot_due_us:
            self._boot()
        if chip.now_us >= chip.busy_until_us:
            chip.run_timers()

    @property
    def faults(self) -> frozenset[str]:
        """The supervisor's active faults: the same object for as long as they stay the same."""
        if self._holds != self._holds_seen:
            self._holds_seen = holds = bytes(self._holds)
            self._faults = frozenset(fault.name for fault in TABLE if holds and holds[fault.code])
        return self._faults

    @property
    def supervising(self) -> bool:
        return bool(self._holds)

    def reading_behind(self, fault: str) -> Sample | None:
        """The pack as the supervisor last read it, by the sensor that this fault heeds."""
        if (readings := self._readings) is None:
            return None
        decidegc = (min if fault.endswith("_cold") else max)(readings.temps_decidegc)
        return Sample(readings.pack_mv / 1000, readings.current_ma / 1000, decidegc / 10)

    def repl(self, statements: str) -> str:
        """Run statements at the prompt, and return what they printed."""
        if not self._interpreter:
            raise InputError("the MCU is in reset, so there is no prompt; run the bench for 0.4 s first")
        start = self.console.tell()
        self._interpreter.run(statements)
        return self.console.getvalue()[start:]

    def supply(self, powered: bool) -> None:
        self.powered = powered
        self.reset("power returns to the MCU" if powered else "the MCU browns out")

    def reset(self, why: str) -> None:
        self._tell(why)
        self._stop()
        self.chip.hard_reset()
        self._boot_due_us = self.chip.now_us + _BOOT_US if self.powered else NEVER_US

    def soft_reset(self) -> None:
        """The outputs hold until boot.py runs again, which here takes no time."""
        if self._interpreter:
            self._tell("the MCU is soft reset")
            self._stop()
            self.chip.soft_reset()
            self._boot_due_us = self.chip.now_us

    def crash(self) -> None:
        def fail() -> None:
            raise InjectedError

        self.chip.before_adc_read = fail

    def hang(self) -> None:
        self._tell("the MCU hangs")
        self.chip.busy_until_us = NEVER_US

    def erase_flash(self) -> None:
        self._erasing_until_us = self.chip.busy_until_us = self.chip.now_us + _ERASE_US
        self.chip.enable_interrupts(False)

    def install(self, firmware: str) -> None:
        """What the next boot finds: "sound", "missing", or "broken" (a module that will not import)."""
        self.sources = {} if firmware == "missing" else dict(self._sound_sources)
        if firmware == "broken":
            self.sources["packwarden/policy.py"] = Source("<broken>", "raise ImportError('damaged file')")

    def _stop(self) -> None:
        self._interpreter = None
        self._holds = b""
        self._readings = None
        self._erasing_until_us = NEVER_US

    def _boot(self) -> None:
        self._boot_due_us = NEVER_US
        self.boots += 1
        self._interpreter = Interpreter(self.sources, self._fakes, self.flash, self.console)
        try:
            self._interpreter.boot()
        except Exception as error:
            self._tell(f"boot.py fails with {error!r}")
            return
        if supervisor := self._interpreter.namespace.get("_supervisor"):
            self._holds = supervisor.policy.faults.by_code
            self._readings = supervisor.inputs.readings
        self._tell("the supervisor starts" if supervisor else "the MCU starts, with no firmware")

    def _on_error(self, error: BaseException) -> None:
        self._tell(f"{error!r} escapes from a callback")
