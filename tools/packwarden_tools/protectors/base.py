"""What the ICs share: keeping time, and the voltage, current and temperature protections."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Set
from typing import ClassVar

from packwarden_tools.protectors.catalog import Corner
from packwarden_tools.protectors.circuit import Circuit, levels
from packwarden_tools.protectors.pins import UNPOWERED, Comparators, Inputs
from packwarden_tools.protectors.readings import Readings
from packwarden_tools.protectors.temperature import TemperatureChecks, Turns
from packwarden_tools.protectors.timers import NEVER_US, Timers

NOTHING: frozenset[str] = frozenset()
OVERCURRENT = frozenset({"PDOC1", "PDOC2", "PSC"})
STOPS_DISCHARGE = OVERCURRENT | {"CUV", "DOT"}


class Protector(ABC):
    """A protection IC, seen from its pins. It starts unpowered."""

    ALARM_CAUSES: ClassVar[Mapping[str, Set[str]]]  # Each alarm pin, and the protections that pull it low.
    TEMPERATURE_TURNS: ClassVar[Turns]

    def __init__(self, circuit: Circuit, corner: Corner, readings: Readings) -> None:
        self.family = circuit.family
        self.levels = levels(circuit, corner)
        self.readings = readings

        self.chg = False
        self.dsg1 = False
        self.dsg2 = False
        self.alarms = NOTHING  # The pins pulled low.
        self.active = NOTHING  # The protections that hold.
        self.running = False  # False while unpowered, shut down or asleep.
        self.deadline_us = NEVER_US  # The next instant at which an output may change by itself.

        self._comparators = Comparators(self.family, self.levels)
        self._temperature = TemperatureChecks(self.levels, circuit.ntc, self.TEMPERATURE_TURNS, readings)
        self._timers = Timers()
        self._sensed = UNPOWERED
        self._ts_ohm = 0.0
        self._held: set[str] = set()
        self._powering_up = True  # DSG waits for the conditions of section 1.
        self._locked_out = False  # A protection has ended, but DSG still waits for the VM pin to fall.

    def update(self, now_us: int, inputs: Inputs) -> None:
        """Run up to `now_us` under the previous inputs, then apply these. Time must not go back."""
        while self.deadline_us <= now_us:
            self._step(self.deadline_us)
        self._ts_ohm = inputs.ts_ohm
        sensed = self._comparators.read(inputs, self._sensed)
        if sensed != self._sensed:
            self._sensed = sensed
            self._step(now_us)

    def _step(self, now_us: int) -> None:
        if self._sensed.powered:
            self._run(now_us)
        else:
            self._shut_down(forget=True)
        self.deadline_us = min(self._timers.next_due_us(now_us), self._temperature.due_us)

    @abstractmethod
    def _run(self, now_us: int) -> None:
        """Decide, then set every output. Called, while powered, at each deadline and comparator change."""

    def _protect(self, now_us: int, *, dot_may_end: bool = True) -> None:
        """Trip and release the protections that every IC has."""
        sensed, levels, temperature = self._sensed, self.levels, self._temperature
        self.running = True

        self._guard(now_us, "PDOC1", sensed.over_pdoc1, levels.pdoc1_delay_s, release=sensed.load_removed)
        self._guard(now_us, "PDOC2", sensed.over_pdoc2, levels.pdoc2_delay_s, release=sensed.load_removed)
        self._guard(now_us, "PSC", sensed.over_psc, levels.psc_delay_s, release=sensed.load_removed)

        recharged = sensed.over_cuv_release and (sensed.charger or self.readings.cuv_releases_at_rest)
        self._guard(now_us, "COV", sensed.over_cov, levels.cov_delay_s, release=sensed.under_cov_release)
        self._guard(now_us, "CUV", sensed.under_cuv, levels.cuv_delay_s, release=recharged)

        temperature.run(now_us, self._ts_ohm, sensed.discharging)
        cooled = temperature.recovered("DOT") and dot_may_end
        self._guard(now_us, "DOT", temperature.tripped("DOT"), release=cooled)
        for name in ("COT", "CUT"):
            release = temperature.recovered(name) or sensed.discharging
            self._guard(now_us, name, temperature.tripped(name), release=release)

    def _guard(self, now_us: int, name: str, fault: bool, delay_s: float = 0.0, *, release: bool) -> None:
        """One protection: it holds from when `fault` has lasted `delay_s` until `release`."""
        if release:
            self._held.discard(name)
        if self._timers.lasted(name, fault and name not in self._held, delay_s, now_us):
            self._timers.reset(name)
            self._held.add(name)

    def _charge_allowed(self) -> bool:
        if self._held & {"DOT", "COT", "CUT"}:
            return False
        # In COV a discharge turns CHG back on, which spares its body diode the load current.
        return "COV" not in self._held or self._sensed.discharging

    def _discharge_allowed(self) -> bool:
        return not (self._powering_up or self._locked_out or self._held & STOPS_DISCHARGE)

    def _passes_power_up_check(self) -> bool:
        """Section 1's "no discharge protection event"."""
        empty = self._sensed.under_cuv and self.readings.power_up_checks_cells
        return not (empty or self._held & STOPS_DISCHARGE)

    def _permits(self, pin: str) -> bool:
        return (pin in self._sensed.high) == self.family.controls[pin].permits_high

    def _alarms_raised(self) -> Set[str]:
        return {pin for pin, causes in self.ALARM_CAUSES.items() if self._held & causes}

    def _report(self, active: Set[str], alarms: Set[str]) -> None:
        """Replace each set only if it differs, so that a caller can look for changes with `is`."""
        if active != self.active:
            self.active = frozenset(active)
        if alarms != self.alarms:
            self.alarms = frozenset(alarms)

    def _stop_watching(self) -> None:
        self.running = False
        self._timers.reset_all()
        self._temperature.stop()

    def _shut_down(self, *, forget: bool) -> None:
        """Every gate off and every alarm pin released, which looks from outside like no alarm."""
        self._stop_watching()
        self._powering_up = True
        if forget:
            self._held.clear()
            self._locked_out = False
        self.chg = self.dsg1 = self.dsg2 = False
        self._report(active=NOTHING, alarms=NOTHING)
