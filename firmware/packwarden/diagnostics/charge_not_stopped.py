"""Detects a charge that goes on although the IC says that it has stopped it, or the supervisor blocks it."""

from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.debounce import DebouncedFault
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    CHARGE_ALARMS,
)
from packwarden.diagnostics.fets import ShortedFets
from packwarden.rules.charger import Charger

_CHG_TURNS_OFF_MS = 500  # Assumed: CDRV only lets go, and a resistor empties the gate.


class ChargeNotStopped:
    """This fault is the supervisor's own, so PD_N falls for it even under an alarm."""

    def __init__(self, faults: ActiveFaults, charger: Charger, fets: ShortedFets) -> None:
        self._charger = charger
        self._fets = fets
        self._fault = DebouncedFault(faults, f.CHARGE_NOT_STOPPED, _CHG_TURNS_OFF_MS)
        self._fault.set(False)  # Even the first reading gets the delay.

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        charger = self._charger
        past_the_ic = readings.alarms & CHARGE_ALARMS and charger.delivering
        past_the_block = self._fets.charge_leaks and not charger.may_be_braking
        self._fault.update(past_the_ic or past_the_block, not charger.present, elapsed_ms)
