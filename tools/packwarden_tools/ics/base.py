"""What the ICs that a microcontroller can talk to add: alarm pins, control pins and a second loop."""

from collections.abc import Mapping, Set
from typing import ClassVar

from packwarden_tools.ics.family import Family
from packwarden_tools.ics.model import NOTHING
from packwarden_tools.ics.programmed import ProgrammedModel


class Protector(ProgrammedModel):
    """A protection IC with alarm and control pins. It starts unpowered."""

    ALARM_CAUSES: ClassVar[Mapping[str, Set[str]]]  # Each alarm pin, and the protections that pull it low.
    family: Family

    def _permits(self, pin: str) -> bool:
        return (pin in self._sensed.high) == self.family.controls[pin].permits_high

    def _alarms_raised(self) -> Set[str]:
        return {pin for pin, causes in self.ALARM_CAUSES.items() if self._held & causes}

    def _report(self, active: Set[str], alarms: Set[str]) -> None:
        self._report_active(active)
        if alarms != self.alarms:
            self.alarms = frozenset(alarms)

    def _shut_down(self, *, forget: bool) -> None:
        """Every gate off and every alarm pin released, which looks from outside like no alarm."""
        super()._shut_down(forget=forget)
        self.dsg2 = False
        self.alarms = NOTHING
