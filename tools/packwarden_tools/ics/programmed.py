"""The voltage, current and temperature protections that the PT6003, PT6005 and PT6007V share."""

from abc import abstractmethod
from typing import ClassVar

from packwarden_tools.ics.circuit import ProgrammedCircuit
from packwarden_tools.ics.family import Corner
from packwarden_tools.ics.model import STOPS_DISCHARGE, Model
from packwarden_tools.ics.pins import UNPOWERED, Comparators, Inputs
from packwarden_tools.ics.readings import Readings
from packwarden_tools.ics.temperature import TemperatureChecks, Turns


class ProgrammedModel(Model):
    TEMPERATURE_TURNS: ClassVar[Turns]

    def __init__(self, circuit: ProgrammedCircuit, corner: Corner, readings: Readings) -> None:
        super().__init__(readings)
        self.family = circuit.family
        self.levels = circuit.levels(corner)

        self._comparators = Comparators(self.family, self.levels)
        self._temperature = TemperatureChecks(self.levels, circuit.ntc, self.TEMPERATURE_TURNS, readings)
        self._sensed = UNPOWERED
        self._ts_ohm = 0.0

    def _sense(self, inputs: Inputs) -> bool:
        self._ts_ohm = inputs.ts_ohm
        before, self._sensed = self._sensed, self._comparators.read(inputs, self._sensed)
        return self._sensed != before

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
        """Trip and release the protections that all three ICs have."""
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

    def _charge_allowed(self) -> bool:
        if self._held & {"DOT", "COT", "CUT"}:
            return False
        # In COV a discharge turns CHG back on, which spares its body diode the load current.
        return "COV" not in self._held or self._sensed.discharging

    def _passes_power_up_check(self) -> bool:
        """Section 1's "no discharge protection event"."""
        empty = self._sensed.under_cuv and self.readings.power_up_checks_cells
        return not (empty or self._held & STOPS_DISCHARGE)

    def _stop_monitoring(self) -> None:
        super()._stop_monitoring()
        self._temperature.stop()
