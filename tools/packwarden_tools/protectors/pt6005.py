"""The PT6005: five cells and one discharge loop. It goes to sleep when the pack is empty.

Section numbers are those of the datasheet's functional description.
"""

from collections.abc import Mapping, Set
from typing import ClassVar

from packwarden_tools.protectors.base import OVERCURRENT, Protector


class PT6005(Protector):
    # COV, CUV and CUT reach no pin.
    ALARM_CAUSES: ClassVar[Mapping[str, Set[str]]] = {
        "OC_ALM": OVERCURRENT,
        "DOT_ALM": {"DOT"},
        "COT_ALM": {"COT"},
    }
    TEMPERATURE_TURNS = (("DOT", "COT"), ("CUT",))  # Section 5: hot, then cold.

    def _run(self, now_us: int) -> None:
        if self._sensed.charger:  # Section 8: nothing else wakes it.
            self._held.discard("SLEEP")

        if "SLEEP" not in self._held:
            self._protect(now_us)
            self._power_up()
            self._await_load_removal_or_charger()
            self._sleep_if_empty(now_us)

        self.chg = self._charge_allowed()
        self.dsg1 = self._discharge_allowed() and self._permits("DCTL")
        self._report(self._held, self._alarms_raised())

    def _power_up(self) -> None:
        """Section 1: DSG does not start into a load."""
        if self._passes_power_up_check() and self._sensed.load_removed:
            self._powering_up = False

    def _await_load_removal_or_charger(self) -> None:
        """Sections 5 and 7: after DOT or CUV, DSG waits for VM to fall below 1.4 V."""
        if self._held & {"DOT", "CUV"}:
            self._locked_out = True
        elif self._sensed.load_removed or self._sensed.charger:
            self._locked_out = False

    def _sleep_if_empty(self, now_us: int) -> None:
        """Section 8. Sleep turns CHG on, so it waits for any charge protection to end."""
        assert self.levels.sleep_delay_s is not None
        # Assumption: a charger, which would wake the IC at once, also restarts the delay.
        abandoned = "CUV" in self._held and not self._sensed.charger
        overdue = self._timers.lasted("SLEEP", abandoned, self.levels.sleep_delay_s, now_us)
        if overdue and not self._held & {"COV", "COT", "CUT"}:
            # Assumption: with most of its circuits off, it forgets DOT and over-current, and their alarms.
            self._held = {"CUV", "SLEEP"}
            self._stop_watching()
