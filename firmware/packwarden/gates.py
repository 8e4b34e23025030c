"""An IC with no alarm pins, followed by its two gate drives. Allocation-free once built."""

from micropython import const

from packwarden import carry
from packwarden import faults as f
from packwarden.causes import Cause
from packwarden.retries import Retries
from packwarden.signals import CHG_OFF, DSG_OFF, LOOP1, NO_TURN, Readings
from packwarden.timing import Dwell
from packwarden.watch import Watch

_RELEASES_MS = const(100)  # Assumed: no datasheet gives the time from losing the load to DSG rising.
_FRESH_MS = const(300)  # Less than one scan of a PT6302S, which can end any trip.
_STAYS_ON_MS = const(100)
_CHG_LAGS_MS = const(100)  # A resistor empties that gate: 25 to 60 ms after DSG, and a tick more to be read.
_PROVES_NO_COV_MS = const(500)


class DischargeGate:
    """Blocks while DSG is off. That takes the load from the IC, and its answer is evidence of the cause.

    A trip counts against the retries (rule R7) unless it is named as something else, or holds a pack at rest.
    """

    def __init__(self, faults: f.Faults, retries: Retries) -> None:
        self.busy = True  # If not, `update` may be skipped while DSG stays on.
        self.to_carry = 0
        self._retries = retries
        self._off = Watch(faults, f.DISCHARGE_GATE_OFF, 0, _STAYS_ON_MS)
        self._cause = Cause(faults)
        self._was_off = True  # A trip from before the start has no readings, and has been counted.
        self._pending = self._permitted = self._working = self._chg_fell_too = False
        self._since_ms = self._waited_ms = 0

    def update(self, readings: Readings, permits: int, _charger: bool, elapsed_ms: int) -> None:
        """`permits` is what the outputs have been since the last tick."""
        off = readings.alarms & DSG_OFF != 0
        fell = readings.edges & DSG_OFF or (off and not self._was_off)
        if fell or off != self._off.tripped or self._off.counting or self._pending:
            self._follow(readings, off, fell != 0, permits & LOOP1 != 0, elapsed_ms)
        elif readings.alarms_valid:
            self._was_off = off
            if permits & LOOP1:
                self._cause.show(None)
                self.busy = False

    def _follow(self, readings: Readings, off: bool, fell: bool, permitted: bool, elapsed_ms: int) -> None:
        self.busy, self._was_off = True, off
        self._off.judge(off or fell, not (off or fell), elapsed_ms)
        if self._pending:
            self._since_ms += elapsed_ms
            self._waited_ms += elapsed_ms
            self._chg_fell_too |= readings.edges & CHG_OFF != 0  # It may lag.
        elif fell and (permitted or self._cause.named is None):
            self._begin(readings, permitted, elapsed_ms)
        due = self._pending and self._waited_ms >= _RELEASES_MS
        if (self._pending and not off) or (due and readings.turn == NO_TURN):
            self._decide(off, readings.alarms & CHG_OFF != 0)
        readings.crowded = (due and self._pending) or self._off.counting

    def _begin(self, readings: Readings, permitted: bool, elapsed_ms: int) -> None:
        self._cause.note(readings)
        self._cause.known &= elapsed_ms <= _FRESH_MS
        self._pending, self._permitted = True, permitted
        self._working = permitted and (readings.trigger_closed or self._cause.was_loaded())
        self._chg_fell_too = readings.edges & CHG_OFF != 0
        self._since_ms, self._waited_ms = elapsed_ms, 0
        if permitted:
            self.to_carry = 1 + carry.UNEXPLAINED_COOLING  # A reset would end the evidence.

    def _decide(self, off: bool, chg_is_off: bool) -> None:
        if off:
            cause = self._cause.of_a_hold(chg_is_off, self._chg_fell_too)
        elif self._permitted and self._since_ms <= _FRESH_MS and not self._chg_fell_too:
            cause = self._cause.of_a_release()  # With CHG gone too, the IC may have lost its supply.
        else:
            cause = f.UNKNOWN_DISCHARGE_CAUSE
        self._cause.show(cause)
        if cause is f.INFERRED_OVERCURRENT:
            self._retries.trip(f.PROTECTOR_OVERCURRENT)
        elif cause is f.UNKNOWN_DISCHARGE_CAUSE and (self._working if off else self._permitted):
            self._retries.trip(f.UNEXPLAINED_TRIP)
        self._pending, self.to_carry = False, 0


class ChargeGate:
    """Only names the cause. With the charge switch open, the IC would take the charger to be gone."""

    def __init__(self, faults: f.Faults) -> None:
        self._cause = Cause(faults)
        self._was_off = self._cov_may_hold = True
        self._since_dsg_ms = _CHG_LAGS_MS + 1  # since it last fell
        self._settled = False  # Nothing is being timed.
        self._on = Dwell(_STAYS_ON_MS)
        self._on_at_rest = Dwell(_PROVES_NO_COV_MS)

    def update(self, readings: Readings, _stopped: int, charger: bool, elapsed_ms: int) -> None:
        if readings.edges & DSG_OFF:
            self._since_dsg_ms = 0
        elif self._since_dsg_ms <= _CHG_LAGS_MS:
            self._since_dsg_ms += elapsed_ms
        off = readings.alarms & CHG_OFF != 0
        fell = readings.edges & CHG_OFF or (off and not self._was_off)
        if (self._settled and off == self._was_off and not fell) or not readings.alarms_valid:
            return
        working = readings.discharging or readings.trigger_closed
        if fell and self._since_dsg_ms > _CHG_LAGS_MS:  # A trip of both gates has its cause named already.
            self._cause.note(readings)
            self._cause.known &= elapsed_ms <= _FRESH_MS
            self._cause.show(self._cause.of_a_charge(charger, self._cov_may_hold))
            self._on.forget()
        elif self._on.lasted(not off, elapsed_ms) and self._cause.named is not None:
            self._cause.show(None)
        if off:
            named = self._cause.named
            self._cov_may_hold = not (named is f.INFERRED_CHARGE_HOT or named is f.INFERRED_CHARGE_COLD)
        if self._on_at_rest.lasted(not (off or working), elapsed_ms):
            self._cov_may_hold = False
        self._was_off = off
        self._settled = off or not (self._cov_may_hold or self._cause.named is not None)
