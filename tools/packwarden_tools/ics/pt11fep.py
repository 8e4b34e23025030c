"""The PT11FEP: one cell, current sensed both ways across the FETs, and no temperature protection.

Section numbers are those of the datasheet.
"""

from typing import NamedTuple

from packwarden_tools.ics.family import Corner
from packwarden_tools.ics.model import OVERCURRENT, Model
from packwarden_tools.ics.pins import Inputs
from packwarden_tools.ics.readings import Readings
from packwarden_tools.ics.single_cell import SingleCellCircuit


class _Sensed(NamedTuple):
    powered: bool = False
    over_cov: bool = False
    under_cov: bool = False
    under_cov_release: bool = False
    under_cuv: bool = False
    over_cuv: bool = False
    over_cuv_release: bool = False
    over_pdoc1: bool = False
    over_psc: bool = False
    under_coc: bool = False
    load_removed: bool = False
    charger: bool = False


class PT11FEP(Model):
    def __init__(self, circuit: SingleCellCircuit, corner: Corner, readings: Readings) -> None:
        super().__init__(readings)
        self.family = circuit.family
        self.levels = circuit.levels(corner)
        self._sensed = _Sensed()
        self._locked_out = readings.first_start_needs_charger
        self._reviving = False  # Section 10.6: a charger is bringing the cell up from 0 V.

    def _sense(self, inputs: Inputs) -> bool:
        levels, before, cell_v = self.levels, self._sensed, inputs.cells_v[0]
        self._sensed = _Sensed(
            powered=inputs.vcc_v >= self.family.vcc_min_v,
            over_cov=cell_v > levels.cov_v,
            under_cov=cell_v < levels.cov_v,
            under_cov_release=cell_v < levels.cov_release_v,
            under_cuv=cell_v < levels.cuv_v,
            over_cuv=cell_v > levels.cuv_v,
            over_cuv_release=cell_v > levels.cuv_release_v,
            over_pdoc1=inputs.cs1_v > levels.pdoc1_v,
            over_psc=inputs.cs1_v > levels.psc_v,
            under_coc=inputs.cs1_v < levels.coc_v,
            load_removed=inputs.load_a < self.readings.least_load_a,
            charger=inputs.charger,
        )
        return self._sensed != before

    def _step(self, now_us: int) -> None:
        if self._sensed.powered:
            self.running = True
            self._power_up()
            self._release()
            self._trip(now_us)
            self._trip(now_us)  # A trip in the first pass stops the delays that it blinds.
            self.chg = self._charge_allowed()
            self.dsg1 = self._discharge_allowed()
            self._report_active(self._held)
        else:
            self._shut_down(forget=True)
            self._locked_out = self.readings.first_start_needs_charger
            # Section 10.6. Assumption: every charger is above V_0CH, which is 1.2 V at most.
            self.chg = self._reviving = self._sensed.charger
        self.deadline_us = self._timers.next_due_us(now_us)

    def _power_up(self) -> None:
        """Section 10.1 for a newly connected cell, and 10.6 for one that is charged from 0 V."""
        sensed = self._sensed
        if sensed.charger:
            self._locked_out = False
        else:
            self._reviving = False
        if self._reviving:
            self._held.add("CUV")
        if not (sensed.under_cuv and self.readings.power_up_checks_cells):
            self._powering_up = False

    def _release(self) -> None:
        sensed = self._sensed
        # Section 10.2.
        if sensed.under_cov_release or (sensed.under_cov and not sensed.charger and not sensed.load_removed):
            self._held.discard("COV")
        # Sections 10.3 and 10.6. DSG comes back even into a load.
        early = sensed.charger and (sensed.under_coc or self._reviving)
        if sensed.over_cuv_release or (sensed.over_cuv and early):
            self._held.discard("CUV")
            self._reviving = False
        # Section 10.4.
        if sensed.load_removed and not sensed.over_pdoc1:
            self._held -= OVERCURRENT
        # Section 10.5, and 10.6's second note: charging an empty cell comes before COC.
        if sensed.under_cuv or not (sensed.charger or sensed.under_coc):
            self._held.discard("COC")

    def _trip(self, now_us: int) -> None:
        sensed, levels = self._sensed, self.levels
        monitoring = not (self._held and self.readings.trips_only_from_normal)
        # Across a FET that blocks it, the voltage is the load's or the charger's and measures no current.
        discharge = monitoring and self._discharge_allowed()
        charge = monitoring and self._charge_allowed() and not sensed.under_cuv
        self._guard(now_us, "COV", monitoring and sensed.over_cov, levels.cov_delay_s)
        self._guard(now_us, "CUV", monitoring and sensed.under_cuv, levels.cuv_delay_s)
        self._guard(now_us, "PDOC1", discharge and sensed.over_pdoc1, levels.pdoc1_delay_s)
        self._guard(now_us, "PSC", discharge and sensed.over_psc, levels.psc_delay_s)
        self._guard(now_us, "COC", charge and sensed.under_coc, levels.coc_delay_s)

    def _charge_allowed(self) -> bool:
        return not self._held & {"COV", "COC"}
