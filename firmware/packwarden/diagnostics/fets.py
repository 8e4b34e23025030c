"""Detects a shorted FET: a current that keeps flowing after its path is blocked."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.active_faults import ActiveFaults
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    CHARGE,
    DISCHARGE,
)
from packwarden.core.timer import Timer
from packwarden.rules.charger import Charger
from packwarden.rules.flow import CurrentFlow

_LOOPS = board.CONTROLS & DISCHARGE
_FAILED_MA = 500  # Less may be a leak past a good FET.
_THROUGH_A_BLOCK_MS = 3250  # Over 3 s with the sampling. A motor has braked by then.
_CLIMB_MV = 50 * board.CELLS
_REBOUND_MS = 1_800_000  # After work the cells' voltage climbs by itself.
_FIRST_REBOUND_MS = 300_000


class Fet:
    """The evidence against one path's FET. `sign` is that of its current."""

    def __init__(self, faults: ActiveFaults, fault: f.Fault, flow: CurrentFlow, sign: int) -> None:
        self._faults = faults
        self._fault = fault
        self._flow = flow
        self._sign = sign
        self._through_ms = 0
        self._steady_ma = 0  # what was last read steadily through this block
        self._blocked = Timer(_THROUGH_A_BLOCK_MS)

    def is_shorted(self, readings: Readings, blocked: bool, may_reverse: bool, elapsed_ms: int) -> bool:
        """`blocked`: a good FET lets nothing through now. `may_reverse`: a current may come the other way."""
        if may_reverse:  # That would look like this one's end.
            self._steady_ma = 0
        lasts = self._current_lasts(readings, blocked, elapsed_ms)
        return self._current_has_ended(blocked, elapsed_ms) or lasts

    def _current_lasts(self, readings: Readings, blocked: bool, elapsed_ms: int) -> bool:
        """A FET that is known to have failed needs no confirmation. A dropout counts against the time."""
        current_ma = self._sign * readings.current_ma
        if blocked and (
            (self._flow.confirmed and current_ma >= _FAILED_MA)
            or (current_ma >= board.UNMISTAKABLE_MA and self._faults.has(self._fault))
        ):
            self._through_ms = min(self._through_ms + elapsed_ms, _THROUGH_A_BLOCK_MS)
        elif self._through_ms:
            self._through_ms = max(self._through_ms - elapsed_ms, 0)
        return self._through_ms == _THROUGH_A_BLOCK_MS

    def _current_has_ended(self, blocked: bool, elapsed_ms: int) -> bool:
        """A current that was flowing at the start shows no step, to be confirmed by, until it ends."""
        flow = self._flow
        current_ma = self._sign * flow.current_ma
        long_blocked = self._blocked.lasted(blocked, elapsed_ms)
        if flow.steady or flow.confirmed:
            self._steady_ma = current_ma if long_blocked and not flow.confirmed else 0
        return (
            flow.voltage_followed
            and self._steady_ma >= board.DRIFT_MA
            and self._steady_ma - max(current_ma, 0) >= _FAILED_MA
        )


class ShortedFets:
    """Both faults are permanent. No pin can stop such a current, so a board with a fuse blows it."""

    def __init__(self, faults: ActiveFaults, flow: CurrentFlow, charger: Charger) -> None:
        self.blow_fuse = (
            False  # from when a FET is found shorted until a reset, or until that fault is cleared
        )
        self.charge_leaks = False  # A charge passes its block, by evidence that is short of proof.
        self._faults = faults
        self._flow = flow
        self._charger = charger
        self._discharge = Fet(faults, f.DISCHARGE_FET_FAILED, flow, -1)
        self._charge = Fet(faults, f.CHARGE_FET_FAILED, flow, 1)
        self._blocked_ms = self._lowest_mv = 0

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        faults, charger = self._faults, self._charger.present
        if self.blow_fuse:
            self.blow_fuse = faults.has(f.DISCHARGE_FET_FAILED) or faults.has(f.CHARGE_FET_FAILED)
        if self._discharge.is_shorted(readings, readings.blocked & _LOOPS == _LOOPS, charger, elapsed_ms):
            self._fail(f.DISCHARGE_FET_FAILED)

        charge_blocked = readings.blocked & CHARGE != 0
        sealed = charge_blocked and _only_a_charger_can_charge(readings)
        large = readings.current_ma >= board.UNMISTAKABLE_MA
        climbs = self._voltage_climbs(sealed and (charger or large), large, elapsed_ms)
        if self._charge.is_shorted(readings, sealed, readings.trigger_closed, elapsed_ms) or (
            climbs and large
        ):
            self._fail(f.CHARGE_FET_FAILED)
        small = readings.current_ma >= board.DRIFT_MA or (self._flow.confirmed and readings.charging)
        self.charge_leaks = not large and (climbs or (small and charge_blocked))

    def _voltage_climbs(self, blocked: bool, current_agrees: bool, elapsed_ms: int) -> bool:
        """The only sign of a charge that is too small to read, or that never steps."""
        flow = self._flow
        self._blocked_ms = min(self._blocked_ms + elapsed_ms, _REBOUND_MS) if blocked else 0
        rebounding = self._blocked_ms < (_FIRST_REBOUND_MS if current_agrees else _REBOUND_MS)
        if rebounding or not flow.steady or flow.pack_mv < self._lowest_mv:
            self._lowest_mv = flow.pack_mv
        return flow.pack_mv - self._lowest_mv >= _CLIMB_MV

    def _fail(self, fault: f.Fault) -> None:
        self._faults.set(fault, True)
        self.blow_fuse = True


def _only_a_charger_can_charge(readings: Readings) -> bool:
    """A back-driven motor charges the pack too, through the discharge FET's body diode."""
    return not readings.trigger_closed and (
        readings.charger_detected if board.CHARGER else bool(board.TRIGGER)
    )
