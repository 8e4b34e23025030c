"""The PT6005: the PT6003's logic for five cells, with three alarm pins and a control pin."""

from collections.abc import Mapping, Set
from typing import ClassVar

from packwarden_tools.ics.base import Protector
from packwarden_tools.ics.model import OVERCURRENT
from packwarden_tools.ics.pt6003 import PT6003


class PT6005(Protector, PT6003):
    # COV, CUV and CUT reach no pin.
    ALARM_CAUSES: ClassVar[Mapping[str, Set[str]]] = {
        "OC_ALM": OVERCURRENT,
        "DOT_ALM": {"DOT"},
        "COT_ALM": {"COT"},
    }

    def _run(self, now_us: int) -> None:
        super()._run(now_us)
        self.dsg1 = self.dsg1 and self._permits("DCTL")  # Section 10.
        self._report(self._held, self._alarms_raised())
