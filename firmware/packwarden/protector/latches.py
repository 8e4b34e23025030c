"""Blocks for the trips that the IC had latched when PD_N fell, for that makes it forget them (rule R12)."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.retained import (
    LATCHED_CT,
    LATCHED_DT,
    LATCHED_OV,
    LATCHED_UV,
    RetainedState,
)
from packwarden.core.signals import (
    CHARGE,
    CT_ALM,
    DT_ALM,
    OV_ALM,
)
from packwarden.core.timer import Timer
from packwarden.protector.silent_trips import BEYOND_HYSTERESIS_MV, SilentDischargeTrip
from packwarden.rules.charger import Charger

_STOP_CHARGE = LATCHED_OV | LATCHED_CT | LATCHED_DT
_STOP_DISCHARGE = LATCHED_DT | LATCHED_UV
_OF_TEMPERATURE = LATCHED_CT | LATCHED_DT
_MOVED_DECIDEGC = 100  # More than the IC's hysteresis.
_MILD_DECIDEGC = 250
# With PD_N low on a charger the IC cannot trip again. The supervisor's own limits guard what follows this.
_TEMPERATURE_KEPT_MS = 1_800_000


class IcLatches:
    """Blocks in the IC's place, until that has been awake for its longest delay with no current flowing.

    A pack whose voltage or temperature has since moved well away from the trip does not wait for that.
    """

    def __init__(
        self,
        faults: ActiveFaults,
        retained: RetainedState,
        charger: Charger,
        silent_trip: "SilentDischargeTrip | None",
    ) -> None:
        self._faults = faults
        self._retained = retained
        self._charger = charger
        self._silent_trip = silent_trip
        self._kept = retained.ic_latches  # those that the IC has forgotten
        self._trip_is_known = retained.stored_decidegc is not None  # The next two are its readings.
        self._trip_mv = retained.stored_mv
        self._trip_decidegc = retained.stored_decidegc[0] if retained.stored_decidegc else 0
        self._ic_has_looked = Timer(board.IC_RETRIPS_MS)
        self._waited = Timer(_TEMPERATURE_KEPT_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        latched = self._latched_now(readings) if readings.alarms_valid else 0
        if not readings.alarms_valid:
            self._kept = self._retained.ic_latches
        elif latched and not self._kept:
            self._trip_mv, self._trip_decidegc = readings.pack_mv, readings.temps_decidegc[0]
            self._trip_is_known = True
        if self._kept:
            self._release(readings, elapsed_ms)
        self._retained.ic_latches = self._kept | latched

    def _release(self, readings: Readings, elapsed_ms: int) -> None:
        """Drop the kept trips that have ended, and block for the rest."""
        charging = self._kept & _STOP_CHARGE and self._charger.present and not readings.blocked & CHARGE
        if self._ic_has_looked.lasted(readings.alarms_valid and not charging, elapsed_ms):
            self._kept = 0
        if self._trip_is_known:
            self._kept &= ~self._outdated(readings)
        if self._waited.lasted(self._kept & _OF_TEMPERATURE, elapsed_ms):
            self._kept &= ~_OF_TEMPERATURE
            self._waited.reset()
        self._faults.set(f.CHARGE_TRIP_KEPT, self._kept & _STOP_CHARGE != 0)
        self._faults.set(f.DISCHARGE_TRIP_KEPT, self._kept & _STOP_DISCHARGE != 0)

    def _latched_now(self, readings: Readings) -> int:
        latched = LATCHED_UV if self._silent_trip is not None and self._silent_trip.cell_is_empty else 0
        if readings.alarms & OV_ALM:
            latched |= LATCHED_OV
        if readings.alarms & CT_ALM:
            latched |= LATCHED_CT
        if readings.alarms & DT_ALM:
            latched |= LATCHED_DT
        return latched

    def _outdated(self, readings: Readings) -> int:
        outdated = 0
        if readings.voltage_valid and readings.pack_mv:
            if readings.pack_mv <= self._trip_mv - BEYOND_HYSTERESIS_MV:
                outdated = LATCHED_OV
            elif readings.pack_mv >= self._trip_mv + BEYOND_HYSTERESIS_MV:
                outdated = LATCHED_UV
        eased = abs(self._trip_decidegc - _MILD_DECIDEGC) - abs(readings.temps_decidegc[0] - _MILD_DECIDEGC)
        if readings.temps_valid and eased >= _MOVED_DECIDEGC:
            outdated |= _OF_TEMPERATURE
        return outdated
