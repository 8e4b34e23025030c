"""Stops a charge that has put in more than the cells can hold: the rest goes into a cell shorted inside."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.timer import Timer
from packwarden.rules.charger import HICCUP_MS, Charger
from packwarden.rules.flow import CurrentFlow

_CHARGE_ENDS_MS = 60_000
_FALLEN_MV = 100 * board.CELLS


class Overfill:
    """Counts one charge. The count begins again once that has ended, or the voltage has fallen back.

    Otherwise it would grow on a dock, where top-offs make up for a drain that is too small to read.
    """

    def __init__(self, faults: ActiveFaults, flow: CurrentFlow, charger: Charger) -> None:
        self._faults = faults
        self._flow = flow
        self._charger = charger
        self._net_as = self._remainder = self._highest_mv = 0
        self._ended = Timer(_CHARGE_ENDS_MS)
        self._overfilled = self._charger_returned = False
        self._charger_away = Timer(HICCUP_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if self._overfilled:
            self._await_the_end_of_the_visit(readings, elapsed_ms)
        else:
            self._count(readings, elapsed_ms)

    def _count(self, readings: Readings, elapsed_ms: int) -> None:
        pack_mv = self._flow.pack_mv
        ended = self._ended.lasted(not readings.charging, elapsed_ms)
        if ended or not self._charger.present or pack_mv < self._highest_mv - _FALLEN_MV:
            self._net_as = self._remainder = self._highest_mv = 0
        elif readings.current_valid and (readings.charging or readings.discharging):
            self._highest_mv = max(self._highest_mv, pack_mv)
            self._remainder += readings.current_ma // 10 * elapsed_ms  # at most 50,000 x 4,000
            self._net_as = max(self._net_as + self._remainder // 100_000, 0)
            self._remainder %= 100_000
            if self._net_as >= board.MOST_CHARGE_AS:
                self._overfilled = True
                self._faults.set(f.CHARGE_BEYOND_CAPACITY, True)

    def _await_the_end_of_the_visit(self, readings: Readings, elapsed_ms: int) -> None:
        """The fault clears as the charger goes. But the block itself makes some go off and come back.

        So a charger that returns soon gets no new count, and then the fault stays until it has surely gone.
        """
        present = self._charger.present
        if present and not self._faults.has(f.CHARGE_BEYOND_CAPACITY):
            self._charger_returned = True
        away = self._charger_away.lasted(board.CHARGER is not None and not present, elapsed_ms)
        if away or (readings.discharging and not present):
            self._overfilled = self._charger_returned = False
            self._net_as = self._remainder = self._highest_mv = 0
        self._faults.set(f.CHARGE_BEYOND_CAPACITY, self._overfilled and (present or self._charger_returned))
