"""Follows an IC that has no alarm pins by its two gate drives, DSG and CHG."""

from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.debounce import DebouncedFault
from packwarden.core.readings import Readings
from packwarden.core.retained import RetainedState
from packwarden.core.signals import CHG_OFF, DSG_OFF, LOOP1
from packwarden.core.timer import TICK_MS, Timer
from packwarden.protector.causes import TripEvidence
from packwarden.rules.charger import Charger
from packwarden.rules.retries import Retries

_RELEASES_MS = 100  # Assumed: no datasheet gives the time from losing the load to DSG rising.
_FRESH_MS = 300  # Less than one scan of a PT6302S, which can end any trip.
_STAYS_ON_MS = 100
_CHG_LAGS_MS = 100  # A resistor empties that gate: 25 to 60 ms after DSG, and a tick more to be read.
_PROVES_NO_COV_MS = 500


class DischargeGate:
    """Blocks while DSG is off. That takes the load from the IC, and whether it then lets go shows the cause.

    A trip counts against the retries (rule R7), unless it has another cause or holds a pack at rest.
    """

    def __init__(self, faults: ActiveFaults, retained: RetainedState, retries: Retries) -> None:
        self._retained = retained
        self._retries = retries
        self._gate_off = DebouncedFault(faults, f.DISCHARGE_GATE_OFF, 0, _STAYS_ON_MS)
        self._evidence = TripEvidence(faults)
        self._was_off = True  # A trip from before the start has no readings, and has been counted.
        self._pending = False  # A trip waits for its cause. The next five describe it.
        self._was_permitted = self._was_working = self._chg_fell_too = False
        self._age_ms = self._waited_ms = 0  # since the tick before it, and since the tick that found it

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        off = readings.alarms & DSG_OFF != 0
        fell = readings.alarm_edges & DSG_OFF != 0 or (off and not self._was_off)
        # A fall that a hang has kept from the tick may have come before the dead-man's block (rule R7).
        permitted = readings.permitted & LOOP1 != 0 or (fell and readings.hung)
        if readings.alarms_valid:
            self._was_off = off
        self._gate_off.update(off or fell, not (off or fell), elapsed_ms)
        if self._pending:
            self._age_ms += elapsed_ms
            self._waited_ms += elapsed_ms
            self._chg_fell_too |= readings.alarm_edges & CHG_OFF != 0  # It may lag.
        elif fell and (permitted or self._evidence.shown is None):
            self._begin(readings, permitted, elapsed_ms)
        elif permitted:
            self._evidence.show(None)
        if self._pending and (not off or self._waited_ms >= _RELEASES_MS):
            self._conclude(off, readings.alarms & CHG_OFF != 0)
        self._retained.gate_trip_undecided = self._pending and self._was_permitted

    def _begin(self, readings: Readings, permitted: bool, elapsed_ms: int) -> None:
        self._evidence.capture(readings)
        self._evidence.complete &= elapsed_ms <= _FRESH_MS
        self._pending, self._was_permitted = True, permitted
        self._was_working = permitted and (readings.trigger_closed or self._evidence.was_loaded())
        self._chg_fell_too = readings.alarm_edges & CHG_OFF != 0
        self._age_ms, self._waited_ms = elapsed_ms, 0

    def _conclude(self, off: bool, chg_is_off: bool) -> None:
        if off:
            cause = self._evidence.cause_of_held_trip(chg_is_off, self._chg_fell_too)
        elif self._was_permitted and self._age_ms <= _FRESH_MS and not self._chg_fell_too:
            cause = self._evidence.cause_of_released_trip()
        else:  # With CHG gone too, the IC may have lost its supply.
            cause = f.UNKNOWN_DISCHARGE_CAUSE
        self._evidence.show(cause)
        if cause is f.INFERRED_OVERCURRENT:
            self._retries.trip(f.PROTECTOR_OVERCURRENT)
        elif cause is f.UNKNOWN_DISCHARGE_CAUSE and (self._was_working if off else self._was_permitted):
            self._retries.trip(f.UNEXPLAINED_TRIP)
        self._pending = False


class ChargeGate:
    """Names the cause when CHG falls. It blocks nothing: the IC would take an open switch for no charger."""

    def __init__(self, faults: ActiveFaults, charger: Charger) -> None:
        self._charger = charger
        self._evidence = TripEvidence(faults)
        self._was_off = True
        self._cov_may_hold = True  # Under a load the IC turns CHG on, even through an over-voltage trip.
        self._since_dsg_ms = _CHG_LAGS_MS + 1  # since it last fell
        self._on = Timer(_STAYS_ON_MS)
        self._on_at_rest = Timer(_PROVES_NO_COV_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        if readings.alarm_edges & DSG_OFF:
            self._since_dsg_ms = 0
        elif self._since_dsg_ms <= _CHG_LAGS_MS:
            # A write to the flash follows a trip, and holds the tick up. CHG may have fallen as that began.
            self._since_dsg_ms += min(elapsed_ms, TICK_MS) if readings.alarm_edges & CHG_OFF else elapsed_ms
        if not readings.alarms_valid:
            return
        evidence = self._evidence
        off = readings.alarms & CHG_OFF != 0
        fell = readings.alarm_edges & CHG_OFF or (off and not self._was_off)
        self._was_off = off
        if fell and self._since_dsg_ms > _CHG_LAGS_MS:  # A trip of both gates has its cause named already.
            evidence.capture(readings)
            evidence.complete &= elapsed_ms <= _FRESH_MS
            evidence.show(evidence.cause_of_charge_trip(self._charger.present, self._cov_may_hold))
            self._on.reset()
        elif self._on.lasted(not off, elapsed_ms):
            evidence.show(None)
        if off:
            self._cov_may_hold = not (
                evidence.shown is f.INFERRED_CHARGE_HOT or evidence.shown is f.INFERRED_CHARGE_COLD
            )
        if self._on_at_rest.lasted(not (off or readings.discharging or readings.trigger_closed), elapsed_ms):
            self._cov_may_hold = False
