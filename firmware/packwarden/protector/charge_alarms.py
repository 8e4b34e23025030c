"""Relays the three alarms under which the IC stops a charge. Each is a fault for as long as it lasts."""

from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.debounce import DebouncedFault
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    CT_ALM,
    DT_ALM,
    OV_ALM,
)

_ALARM_ENDS_MS = 100


class ChargeAlarms:
    def __init__(self, faults: ActiveFaults) -> None:
        self._discharge_hot = DebouncedFault(faults, f.PROTECTOR_DISCHARGE_HOT, 0, _ALARM_ENDS_MS)
        self._charge_temp = DebouncedFault(faults, f.PROTECTOR_CHARGE_TEMP, 0, _ALARM_ENDS_MS)
        self._overvoltage = DebouncedFault(faults, f.PROTECTOR_OVERVOLTAGE, 0, _ALARM_ENDS_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        raised = readings.alarms | readings.alarm_edges
        self._discharge_hot.update(raised & DT_ALM, not raised & DT_ALM, elapsed_ms)
        self._charge_temp.update(raised & CT_ALM, not raised & CT_ALM, elapsed_ms)
        self._overvoltage.update(raised & OV_ALM, not raised & OV_ALM, elapsed_ms)
