"""The PT6007V: five to seven cells, two discharge loops and a shut-down pin.

Section numbers are those of the datasheet's functional description.
"""

from collections.abc import Mapping, Set
from typing import ClassVar

from packwarden_tools.ics.base import Protector
from packwarden_tools.ics.circuit import Circuit
from packwarden_tools.ics.family import Corner
from packwarden_tools.ics.model import OVERCURRENT
from packwarden_tools.ics.readings import Readings

LOOP2_OVERCURRENT = frozenset({"2PDOC", "2PSC"})


class PT6007V(Protector):
    ALARM_CAUSES: ClassVar[Mapping[str, Set[str]]] = {
        "OC_ALM": OVERCURRENT | LOOP2_OVERCURRENT,
        "DT_ALM": {"DOT"},
        "CT_ALM": {"COT", "CUT"},
        "OV_ALM": {"COV"},
    }
    TEMPERATURE_TURNS = (("COT", "CUT"), ("DOT",))  # Section 6: charge, then discharge.

    def __init__(self, circuit: Circuit, corner: Corner, readings: Readings) -> None:
        super().__init__(circuit, corner, readings)
        self._ndctl2_was_high = False  # And for long enough to count.

    def _run(self, now_us: int) -> None:
        if not self._permits("PD_N"):  # Section 12.
            self._shut_down(forget=self.readings.pd_n_clears_latches)
            return

        # Section 6: DOT ends only when the pack is cool and loop 1's load is gone, both at once.
        self._protect(now_us, dot_may_end=self._sensed.load_removed)
        self._protect_loop2(now_us)
        self._power_up()
        self._await_load_removal()

        self.chg = self._charge_allowed()
        allowed = self._discharge_allowed()
        self.dsg1 = allowed and self._permits("nDCTL1")
        self.dsg2 = allowed and self._permits("nDCTL2") and not self._held & LOOP2_OVERCURRENT
        valid = self._timers.lasted("start-up", True, self.readings.alarms_valid_after_s, now_us)
        self._report(self._held, self._alarms_raised() if valid else self.ALARM_CAUSES.keys())

    def _protect_loop2(self, now_us: int) -> None:
        """Section 5: only a falling edge on nDCTL2 releases loop 2. Nothing senses its load."""
        sensed, levels = self._sensed, self.levels
        high = "nDCTL2" in sensed.high
        fell = self._ndctl2_was_high and not high
        self._ndctl2_was_high = self._timers.lasted("nDCTL2", high, self.readings.min_ndctl2_pulse_s, now_us)

        assert levels.loop2_oc_delay_s is not None
        self._guard(now_us, "2PDOC", sensed.over_loop2_oc, levels.loop2_oc_delay_s, release=fell)
        self._guard(now_us, "2PSC", sensed.over_loop2_sc, levels.psc_delay_s, release=fell)

    def _power_up(self) -> None:
        """Section 1: CHG comes on at once, and the loops start whether or not a load is there."""
        both_permit = self._permits("nDCTL1") and self._permits("nDCTL2")
        if self._passes_power_up_check() and (both_permit or not self.readings.power_up_needs_both_ndctl):
            self._powering_up = False

    def _await_load_removal(self) -> None:
        """Section 8: after CUV both loops wait for loop 1's load to go. A charger does not help."""
        if "CUV" in self._held:
            self._locked_out = True
        elif self._sensed.load_removed:
            self._locked_out = False

    def _stop_monitoring(self) -> None:
        super()._stop_monitoring()
        self._ndctl2_was_high = False  # An edge that comes while the IC is off is lost.
