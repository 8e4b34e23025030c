"""What all five ICs share: their outputs, keeping time, and how a protection trips."""

from abc import ABC, abstractmethod
from collections.abc import Set

from packwarden_tools.ics.pins import Inputs
from packwarden_tools.ics.readings import Readings
from packwarden_tools.ics.timers import NEVER_US, Timers

NOTHING: frozenset[str] = frozenset()
OVERCURRENT = frozenset({"PDOC1", "PDOC2", "PSC"})
STOPS_DISCHARGE = OVERCURRENT | {"CUV", "DOT"}


class Model(ABC):
    """A protection IC, seen from its pins. It starts unpowered."""

    def __init__(self, readings: Readings) -> None:
        self.readings = readings

        self.chg = False
        self.dsg1 = False
        self.dsg2 = False
        self.alarms = NOTHING  # The pins pulled low.
        self.active = NOTHING  # The protections that hold.
        self.running = False  # False while unpowered, shut down or asleep.
        self.deadline_us = NEVER_US  # The next instant at which an output may change by itself.

        self._timers = Timers()
        self._held: set[str] = set()
        self._powering_up = True  # DSG waits for the datasheet's conditions for starting.
        self._locked_out = False  # A protection has ended, but DSG still waits for the load to go.

    def update(self, now_us: int, inputs: Inputs) -> None:
        """Run up to `now_us` under the previous inputs, then apply these. Time must not go back."""
        while self.deadline_us <= now_us:
            self._step(self.deadline_us)
        if self._sense(inputs):
            self._step(now_us)

    def is_timing(self, now_us: int) -> bool:
        """Whether a protection's delay is running."""
        return self._timers.next_due_us(now_us) < NEVER_US

    @abstractmethod
    def _sense(self, inputs: Inputs) -> bool:
        """Read the pins, and say whether any comparator has changed."""

    @abstractmethod
    def _step(self, now_us: int) -> None:
        """Decide, then set every output and the deadline. Called at each deadline and comparator change."""

    def _guard(
        self, now_us: int, name: str, fault: bool, delay_s: float = 0.0, *, release: bool = False
    ) -> None:
        """One protection: it holds from when `fault` has lasted `delay_s` until `release`."""
        if release:
            self._held.discard(name)
        if self._timers.lasted(name, fault and name not in self._held, delay_s, now_us):
            self._timers.reset(name)
            self._held.add(name)

    def _discharge_allowed(self) -> bool:
        return not (self._powering_up or self._locked_out or self._held & STOPS_DISCHARGE)

    def _report_active(self, active: Set[str]) -> None:
        """Replace the set only if it differs, so that a caller can look for changes with `is`."""
        if active != self.active:
            self.active = frozenset(active)

    def _stop_monitoring(self) -> None:
        self.running = False
        self._timers.reset_all()

    def _shut_down(self, *, forget: bool) -> None:
        """Every gate off."""
        self._stop_monitoring()
        self._powering_up = True
        if forget:
            self._held.clear()
            self._locked_out = False
        self.chg = self.dsg1 = False
        self._report_active(NOTHING)
