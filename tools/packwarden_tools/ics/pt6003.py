"""The PT6003: three cells and one discharge loop. It goes to sleep when the pack is empty.

Section numbers are those of its functional description, with the PT6005's in brackets.
"""

from packwarden_tools.ics.programmed import ProgrammedModel


class PT6003(ProgrammedModel):
    TEMPERATURE_TURNS = (("DOT", "COT"), ("CUT",))  # Section 3 [5]: hot, then cold.

    def _run(self, now_us: int) -> None:
        if self._sensed.charger:  # Section 6 [8]: nothing else wakes it.
            self._held.discard("SLEEP")

        if "SLEEP" not in self._held:
            self._protect(now_us)
            self._power_up()
            self._await_load_removal_or_charger()
            self._sleep_if_empty(now_us)

        self.chg = self._charge_allowed()
        self.dsg1 = self._discharge_allowed()
        self._report_active(self._held)

    def _power_up(self) -> None:
        """Section 1: DSG does not start into a load."""
        if self._passes_power_up_check() and self._sensed.load_removed:
            self._powering_up = False

    def _await_load_removal_or_charger(self) -> None:
        """Sections 3 and 5 [5 and 7]: after DOT or CUV, DSG waits for either of them to pull VM down."""
        if self._held & {"DOT", "CUV"}:
            self._locked_out = True
        elif self._sensed.load_removed or self._sensed.charger:
            self._locked_out = False

    def _sleep_if_empty(self, now_us: int) -> None:
        """Section 6 [8]. Sleep turns CHG on, so it waits for any charge protection to end."""
        assert self.levels.sleep_delay_s is not None
        # Assumption: a charger, which would wake the IC at once, also restarts the delay.
        abandoned = "CUV" in self._held and not self._sensed.charger
        overdue = self._timers.lasted("SLEEP", abandoned, self.levels.sleep_delay_s, now_us)
        if overdue and not self._held & {"COV", "COT", "CUT"}:
            # Assumption: with most of its circuits off, it forgets DOT and over-current, and any alarms.
            self._held = {"CUV", "SLEEP"}
            self._stop_monitoring()
