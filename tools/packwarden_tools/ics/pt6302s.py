"""The PT6302S: two cells, scanned in step with the thermistor, and current sensed across the FETs.

Section numbers are those of the datasheet's functional description.
"""

from typing import NamedTuple

from packwarden_tools.ics.family import Corner
from packwarden_tools.ics.model import OVERCURRENT, STOPS_DISCHARGE, Model
from packwarden_tools.ics.pins import Inputs
from packwarden_tools.ics.readings import Readings
from packwarden_tools.ics.scanning import ScanningCircuit
from packwarden_tools.ics.timers import NEVER_US, microseconds


class _Sensed(NamedTuple):
    supplied: bool = False  # Assumption: any VCC above zero can drive CHG.
    powered: bool = False
    beyond: frozenset[str] = frozenset()  # The protections whose trip level is passed.
    recovered: frozenset[str] = frozenset()  # The scanned ones whose release level is.
    discharging: bool = False
    load_removed: bool = False
    charger: bool = False


def _true(**conditions: bool) -> frozenset[str]:
    return frozenset(name for name, met in conditions.items() if met)


class PT6302S(Model):
    def __init__(self, circuit: ScanningCircuit, corner: Corner, readings: Readings) -> None:
        super().__init__(readings)
        self.family = circuit.family
        self.levels = levels = circuit.levels(corner)

        # In ohms, as the IC has them: a shorted thermistor reads as hot and an open one as cold.
        self._cot_ohm, self._cot_release_ohm = map(circuit.ntc.ohms, (levels.cot_c, levels.cot_release_c))
        self._dot_ohm, self._dot_release_ohm = map(circuit.ntc.ohms, (levels.dot_c, levels.dot_release_c))
        self._scans_needed = {"COV": 2, "CUV": 2, "COT": 2, "DOT": 2 if readings.dot_needs_two_scans else 1}
        self._in_a_row: dict[str, int] = {}
        self._scan_due_us = NEVER_US
        self._sensed = _Sensed()
        self._has_run = False  # Tells section 6's shut-down from section 1's start.
        self._after_dot = False  # Both FETs still wait for the load to go, or for a charger.

    def _sense(self, inputs: Inputs) -> bool:
        levels, before = self.levels, self._sensed
        lowest_v, highest_v = min(inputs.cells_v), max(inputs.cells_v)
        self._sensed = _Sensed(
            supplied=inputs.vcc_v > 0,
            powered=inputs.vcc_v >= (levels.shut_down_v if before.powered else levels.por_v),
            beyond=_true(
                COV=highest_v > levels.cov_v,
                CUV=lowest_v < levels.cuv_v,
                COT=inputs.ts_ohm < self._cot_ohm,
                DOT=inputs.ts_ohm < self._dot_ohm,
                PDOC1=inputs.cs1_v >= levels.pdoc1_v,
                PDOC2=inputs.cs1_v >= levels.pdoc2_v,
                PSC=inputs.cs1_v >= levels.psc_v,
            ),
            recovered=_true(
                COV=highest_v < levels.cov_release_v,
                CUV=lowest_v > levels.cuv_release_v,
                COT=inputs.ts_ohm > self._cot_release_ohm,
                DOT=inputs.ts_ohm > self._dot_release_ohm,
            ),
            discharging=inputs.cs1_v >= self.readings.lm_discharging_v,
            load_removed=inputs.load_a < levels.load_sense_a,  # Only then can I_LM pull LM below V_LMTH.
            charger=inputs.charger,
        )
        return self._sensed != before

    def _step(self, now_us: int) -> None:
        if self._sensed.powered:
            self._run(now_us)
        else:
            self._await_supply()
        self.deadline_us = min(self._timers.next_due_us(now_us), self._scan_due_us)

    def _await_supply(self) -> None:
        """CHG is on while VCC rises to V_POR (section 1), but off once it has fallen away (section 6)."""
        sensed = self._sensed
        self._shut_down(forget=True)
        self._after_dot = False
        if not sensed.supplied or (sensed.charger and self.readings.charger_ends_shutdown):
            self._has_run = False
        self.chg = sensed.supplied and not self._has_run

    def _run(self, now_us: int) -> None:
        self._has_run = True
        if self._sensed.charger:  # Section 5: nothing else ends standby.
            self._held.discard("SLEEP")

        if "SLEEP" not in self._held:
            self.running = True
            self._scan(now_us)
            self._await_load_removal()
            self._protect_current(now_us)
            self._sleep_if_empty(now_us)

        self.dsg1 = self._discharge_allowed()
        # Sections 3 and 4: a discharge turns CHG on in COT and COV, but ends neither.
        discharging = self.dsg1 and self._sensed.discharging
        self.chg = not self._after_dot and (discharging or not self._held & {"COV", "COT"})
        self._report_active(self._held)

    def _scan(self, now_us: int) -> None:
        """Sections 3 to 5, which tie none of these to the current's direction."""
        period_us = microseconds(self.levels.scan_period_s)
        if self._scan_due_us == NEVER_US:  # Assumption: the first scan comes one period after starting.
            self._scan_due_us = now_us + period_us
        elif now_us >= self._scan_due_us:
            self._scan_due_us += period_us
            for name, needed in self._scans_needed.items():
                seen = name in (self._sensed.recovered if name in self._held else self._sensed.beyond)
                self._in_a_row[name] = self._in_a_row.get(name, 0) + 1 if seen else 0
                if self._in_a_row[name] == needed:
                    self._in_a_row[name] = 0
                    self._held ^= {name}

    def _await_load_removal(self) -> None:
        """A charger does as well at power-up and after DOT (sections 1 and 3), but not in 2 and 5."""
        sensed = self._sensed
        unloaded_or_charger = sensed.load_removed or sensed.charger
        if sensed.load_removed:
            self._held -= OVERCURRENT
        self._locked_out = "CUV" in self._held or (self._locked_out and not sensed.load_removed)
        self._after_dot = "DOT" in self._held or (self._after_dot and not unloaded_or_charger)

        unfit = sensed.beyond & {"CUV", "DOT"} and self.readings.power_up_checks_cells
        if unloaded_or_charger and not (unfit or self._held & STOPS_DISCHARGE):
            self._powering_up = False

    def _protect_current(self, now_us: int) -> None:
        """Section 2: only in discharge. With DSG off a load lifts LM, and that is no current."""
        levels = self.levels
        delays_s = {"PSC": levels.psc_delay_s, "PDOC2": levels.pdoc2_delay_s, "PDOC1": levels.pdoc1_delay_s}
        for name, delay_s in delays_s.items():
            self._guard(now_us, name, name in self._sensed.beyond and self._discharge_allowed(), delay_s)
        if not self._discharge_allowed():
            for name in delays_s:
                self._timers.reset(name)

    def _sleep_if_empty(self, now_us: int) -> None:
        """Section 5's standby. Assumptions: it scans nothing, and CHG stays on so that a charge can start."""
        abandoned = "CUV" in self._held and not self._sensed.charger
        overdue = self._timers.lasted("SLEEP", abandoned, self.levels.sleep_delay_s, now_us)
        if overdue and self._held == {"CUV"}:
            self._held.add("SLEEP")
            self._after_dot = False
            self._stop_monitoring()

    def _discharge_allowed(self) -> bool:
        return super()._discharge_allowed() and not self._after_dot

    def _stop_monitoring(self) -> None:
        super()._stop_monitoring()
        self._scan_due_us = NEVER_US
        self._in_a_row.clear()
