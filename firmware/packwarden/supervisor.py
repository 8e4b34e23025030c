"""The tick: read, decide, drive, feed the watchdog."""

from time import ticks_diff, ticks_ms

from micropython import alloc_emergency_exception_buf, const

from packwarden import chip
from packwarden.faults import FIRMWARE_CRASH
from packwarden.inputs import Inputs
from packwarden.outputs import Outputs
from packwarden.policy import Policy

_TICK_MS = const(20)
_WATCHDOG_MS = const(2000)  # Covers a few worst-case flash erases, or a soft reset and the imports.
_RUNNING_MARK = "/running"

_timers: "list[chip.Timer]" = []  # Out of the REPL's reach: an unreferenced timer stops.


class Supervisor:
    def __init__(self, outputs: Outputs, restarted: bool) -> None:
        self.policy = Policy(restarted)
        self.crash: "BaseException | None" = None
        self._outputs = outputs
        self.inputs = Inputs(outputs)
        self._last_ms = ticks_ms()
        self._watchdog = chip.WDT(timeout=_WATCHDOG_MS)

    def tick(self) -> None:
        """Allocation-free. Only a tick that reaches its end feeds the watchdog."""
        now_ms = ticks_ms()
        elapsed_ms = ticks_diff(now_ms, self._last_ms)
        self._last_ms = now_ms

        self._outputs.forget_vetoes()
        readings = self.inputs.read(self.policy.permits, elapsed_ms)
        permits = self.policy.decide(readings, elapsed_ms)
        self._outputs.drive(permits)
        self._watchdog.feed()

    def on_timer(self, _timer: chip.Timer) -> None:
        """A tick cut short leaves its state half written: block, and let the watchdog restart (rule R1)."""
        if self.crash is None:
            try:
                self.tick()
                return
            except BaseException as error:
                self.crash = error
        self._outputs.drive(0)
        self.policy.faults.set(FIRMWARE_CRASH, True)


def start(outputs: Outputs) -> Supervisor:
    """Begin supervising. Nothing is permitted before the first tick has judged its readings (rule R2)."""
    alloc_emergency_exception_buf(100)
    supervisor = Supervisor(outputs, restarted=not _is_first_start())
    _timers.append(chip.every(_TICK_MS, supervisor.on_timer))
    return supervisor


def _is_first_start() -> bool:
    """The chip cannot tell a brown-out from a first start, so an empty file does (rule R6).

    If the file cannot be written, no start counts as the first.
    """
    try:
        with open(_RUNNING_MARK):
            return False
    except OSError:
        pass
    try:
        with open(_RUNNING_MARK, "w"):
            pass
    except OSError:
        return False
    return True
