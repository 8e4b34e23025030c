"""Whether a current flows where it is blocked. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.flow import Flow
from packwarden.signals import CHARGE, DISCHARGE, Readings
from packwarden.timing import Dwell

_LOOPS = board.CONTROLS & DISCHARGE
_FAILED_MA = const(500)  # Less may be a leak past a sound FET.
_THROUGH_A_BLOCK_MS = const(3250)  # Over 3 s with the sampling. A motor has braked by then.
_CLIMB_MV = 50 * board.CELLS
_REBOUND_MS = const(1_800_000)  # After work the cells' voltage climbs by itself.
_FIRST_REBOUND_MS = const(300_000)


class Fet:
    """One path's. `sign` is that of its current."""

    def __init__(self, faults: f.Faults, fault: f.Fault, sign: int) -> None:
        self._faults = faults
        self._fault = fault
        self._sign = sign
        self._through_ms = 0
        self._steady_ma = 0  # what was last read steadily through this block
        self._blocked = Dwell(_THROUGH_A_BLOCK_MS)

    def has_failed(self, readings: Readings, flow: Flow, blocked: bool, elapsed_ms: int) -> bool:
        """`blocked`: no current at all can come this way, if the FET is sound."""
        lasts = self._current_lasts(readings, flow, blocked, elapsed_ms)
        return self._current_has_ended(flow, blocked, elapsed_ms) or lasts

    def forget(self) -> None:
        """A current may come the other way, and would look like this one's end."""
        self._steady_ma = 0

    def _current_lasts(self, readings: Readings, flow: Flow, blocked: bool, elapsed_ms: int) -> bool:
        """A FET that is known to have failed needs no new proof. A lull counts against the time."""
        current_ma = self._sign * readings.current_ma
        known = current_ma >= board.UNMISTAKABLE_MA and self._faults.holds(self._fault)
        through = blocked and (known or (flow.proved and current_ma >= _FAILED_MA))
        self._through_ms += elapsed_ms if through else -elapsed_ms
        self._through_ms = max(0, min(self._through_ms, _THROUGH_A_BLOCK_MS))
        return self._through_ms == _THROUGH_A_BLOCK_MS

    def _current_has_ended(self, flow: Flow, blocked: bool, elapsed_ms: int) -> bool:
        """One that was flowing at the start shows no step until it ends."""
        current_ma = self._sign * flow.current_ma
        long_blocked = self._blocked.lasted(blocked, elapsed_ms)
        if flow.steady or flow.proved:
            self._steady_ma = current_ma if long_blocked and not flow.proved else 0
        fallen_ma = self._steady_ma - max(current_ma, 0)
        return flow.followed and self._steady_ma >= board.DRIFT_MA and fallen_ma >= _FAILED_MA


class Fets:
    def __init__(self, faults: f.Faults) -> None:
        self.blow_fuse = False  # from when a FET has failed until a reset or a service
        self.charge_leaks = False  # A charge passes its block, by evidence that is short of proof.
        self._faults = faults
        self._discharge = Fet(faults, f.DISCHARGE_FET_FAILED, -1)
        self._charge = Fet(faults, f.CHARGE_FET_FAILED, 1)
        self._blocked_ms = self._lowest_mv = 0

    def update(self, readings: Readings, flow: Flow, stopped: int, charger: bool, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins block. `charger`: one is there, or is taken to be."""
        if charger:
            self._discharge.forget()
        if readings.trigger_closed:
            self._charge.forget()
        if self._discharge.has_failed(readings, flow, stopped & _LOOPS == _LOOPS, elapsed_ms):
            self._fail(f.DISCHARGE_FET_FAILED)
        blocked = stopped & CHARGE != 0 and _only_a_charger_can_charge(readings)
        large = readings.current_ma >= board.UNMISTAKABLE_MA
        climbs = self._voltage_climbs(flow, blocked and (charger or large), large, elapsed_ms)
        if self._charge.has_failed(readings, flow, blocked, elapsed_ms) or (climbs and large):
            self._fail(f.CHARGE_FET_FAILED)
        small = readings.current_ma >= board.DRIFT_MA or (flow.proved and readings.charging)
        self.charge_leaks = not large and (climbs or (small and stopped & CHARGE != 0))

    def _voltage_climbs(self, flow: Flow, blocked: bool, current_agrees: bool, elapsed_ms: int) -> bool:
        """The one witness of a charge that is too faint to read, or that never steps."""
        self._blocked_ms = min(self._blocked_ms + elapsed_ms, _REBOUND_MS) if blocked else 0
        rebounding = self._blocked_ms < (_FIRST_REBOUND_MS if current_agrees else _REBOUND_MS)
        if rebounding or not flow.steady or flow.pack_mv < self._lowest_mv:
            self._lowest_mv = flow.pack_mv
        return flow.pack_mv - self._lowest_mv >= _CLIMB_MV

    def _fail(self, fault: f.Fault) -> None:
        self._faults.set(fault, True)
        self.blow_fuse = True


def _only_a_charger_can_charge(readings: Readings) -> bool:
    """A motor that is driven charges the pack too, through the discharge FET's body diode."""
    return not readings.trigger_closed and (
        readings.charger_detected if board.CHARGER else bool(board.TRIGGER)
    )
