"""Detects the IC's trips that show on none of its pins, by the current that they cut."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    CHARGE,
    DISCHARGE_ALARMS,
    LOOP1,
)
from packwarden.core.timer import Timer
from packwarden.protector.causes import TripEvidence
from packwarden.rules.charger import Charger
from packwarden.rules.load import LoadSense
from packwarden.rules.retries import Retries

BEYOND_HYSTERESIS_MV = 150 * board.CELLS  # A pack that has moved this far has ended any voltage trip.
_WORKING_MA = 1000
_CHARGING_MA = 500  # A charger that ends a charge itself has tapered below this.
_CUT_MS = 200  # Well over the detect input's debounce: unplugging stops the current too.
_NO_LOAD_MS = 3000  # A clutch, a pause or braking is over by then.


class SilentDischargeTrip:
    """Reports a closed trigger that gets no current for seconds. A shorter stop is a load's own pause."""

    def __init__(self, faults: ActiveFaults, retries: Retries, charger: Charger, load: LoadSense) -> None:
        self.cell_is_empty = False  # Probably: a pull has got nothing at all, and nothing has flowed since.
        self._faults = faults
        self._retries = retries
        self._charger = charger
        self._load = load
        self._evidence = TripEvidence(faults)
        self._reported = self._has_run = self._was_cut = False
        self._empty_mv = 0
        self._no_load = Timer(_NO_LOAD_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        draws = self._load.draws
        if self._reported and (draws or not readings.trigger_closed):
            self._reported = False
            self._faults.set(f.SILENT_TRIP, False)
            self._evidence.show(None)
        self._has_run = draws or (self._has_run and readings.trigger_closed and readings.alarms_valid)
        recharged = readings.voltage_valid and readings.pack_mv - self._empty_mv >= BEYOND_HYSTERESIS_MV
        if draws or recharged or not readings.alarms_valid:
            self.cell_is_empty = False

        expected = (
            readings.trigger_closed and readings.permitted & LOOP1 and not readings.alarms & DISCHARGE_ALARMS
        )
        if readings.current_ma <= -_WORKING_MA or not expected:
            self._was_cut = False
        elif not self._was_cut and min(readings.last_ma, readings.older_ma) <= -_WORKING_MA:
            self._was_cut = True
            self._evidence.capture(readings)
        # A charger may be supplying the load. And a test's block of loop 2 cuts a load that is on that alone.
        starved = expected and not (draws or self._charger.present or self._faults.has(f.TESTING_LOOP2))
        if self._no_load.lasted(starved, elapsed_ms) and not self._reported:
            self._report(readings)

    def _report(self, readings: Readings) -> None:
        self._reported = True
        self._faults.set(f.SILENT_TRIP, True)
        if not self._was_cut:
            self._evidence.capture(readings)
        if self._evidence.was_overloaded():  # The wire that should have told of it is broken.
            self._evidence.show(f.UNKNOWN_DISCHARGE_CAUSE)
            self._retries.trip(f.UNEXPLAINED_TRIP)
        else:
            self._evidence.show(self._evidence.cause_of_silent_trip())
            self.cell_is_empty, self._empty_mv = not self._has_run, readings.pack_mv


class SilentChargeTrip:
    """Names the cause when a charge stops at once, with the charger still there. It blocks nothing."""

    def __init__(self, faults: ActiveFaults) -> None:
        self._evidence = TripEvidence(faults)
        self._cut = False
        self._stays_cut = Timer(_CUT_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if readings.charging or not readings.charger_detected:
            self._cut = False
            self._evidence.show(None)
        elif readings.blocked & CHARGE or readings.alarms or readings.trigger_closed or readings.discharging:
            self._cut = False
        elif self._cut:
            if self._stays_cut.lasted(True, elapsed_ms):
                self._cut = False
                self._evidence.show(self._evidence.cause_of_charge_trip(charger=True, cov_may_hold=False))
        elif readings.last_ma >= _CHARGING_MA or readings.older_ma >= _CHARGING_MA:
            self._cut = True
            self._stays_cut.restart()
            self._evidence.capture(readings)
