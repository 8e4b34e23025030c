"""The trips that show on none of the IC's pins, by the current that they cut. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.causes import Cause
from packwarden.retries import Retries
from packwarden.signals import CHARGE, DISCHARGE_ALARMS, LOOP1, Readings
from packwarden.timing import Dwell

_WORKING_MA = const(1000)
_CHARGING_MA = const(500)  # A charger that ends a charge itself has tapered below this.
_CUT_MS = const(200)  # Well over the switch's debounce: unplugging stops the current too.
_NOTHING_MS = const(3000)  # A clutch, a pause or braking is over by then.
_RESTS_MS = const(3000)
_SMOOTH_SHIFT = const(4)  # a time constant of 0.3 s
_MOST_MA = 4 * board.FAINT_MA  # More would only make the smoothed reading slow to return.
_RECHARGED_MV = 150 * board.CELLS  # As in `latches`.


class Draw:
    """Whether anything at all flows under the trigger: a faint current shows against the last rest's zero."""

    def __init__(self) -> None:
        self.flows = False
        self._rest = self._sum = 0  # mA << _SMOOTH_SHIFT
        self._resting = Dwell(_RESTS_MS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        off_ma = readings.current_ma - (self._rest >> _SMOOTH_SHIFT)
        idle = not (readings.trigger_closed or readings.charger_detected)
        if self._resting.lasted(idle and abs(readings.current_ma) < board.DRIFT_MA, elapsed_ms):
            self._rest += off_ma
        if readings.trigger_closed:
            self._sum += max(-_MOST_MA, min(off_ma, _MOST_MA)) - (self._sum >> _SMOOTH_SHIFT)
        else:
            self._sum = 0
        self.flows = abs(self._sum >> _SMOOTH_SHIFT) >= board.FAINT_MA


class SilentTrip:
    """Reports a closed trigger that gets nothing. A current that merely stops is no trip: loads do that."""

    def __init__(self, faults: f.Faults, retries: Retries) -> None:
        self.draw = Draw()
        self.holds = False
        self.dead_pull = False  # An empty cell is the likely cause, and nothing has flowed since.
        self._faults = faults
        self._retries = retries
        self._cause = Cause(faults)
        self._has_run = self._was_cut = False
        self._dead_mv = 0
        self._nothing = Dwell(_NOTHING_MS)

    def update(self, readings: Readings, permits: int, charger: bool, elapsed_ms: int) -> None:
        """`permits` is what the outputs have been since the last tick."""
        self.draw.update(readings, elapsed_ms)
        flows = self.draw.flows
        if not readings.trigger_closed or (flows and self.holds):
            self._end()
        if flows or not readings.alarms_valid:
            self._has_run, self.dead_pull = flows, False
        elif readings.voltage_valid and readings.pack_mv - self._dead_mv >= _RECHARGED_MV:
            self.dead_pull = False
        expected = readings.trigger_closed and permits & LOOP1 and not readings.alarms & DISCHARGE_ALARMS
        if readings.current_ma <= -_WORKING_MA or not expected:
            self._was_cut = False
        elif not self._was_cut and min(readings.last_ma, readings.older_ma) <= -_WORKING_MA:
            self._was_cut = True
            self._cause.note(readings)
        # A charger may be supplying the load. And a block of loop 2 cuts a load that is on that alone.
        unseen = charger or self._faults.holds(f.TESTING_LOOP2)
        if self._nothing.lasted(expected and not (flows or unseen), elapsed_ms) and not self.holds:
            self._report(readings)

    def _report(self, readings: Readings) -> None:
        self.holds = True
        self._faults.set(f.SILENT_TRIP, True)
        if not self._was_cut:
            self._cause.note(readings)
        if self._cause.was_overloaded():  # The wire that should have told of it is broken.
            self._cause.show(f.UNKNOWN_DISCHARGE_CAUSE)
            self._retries.trip(f.UNEXPLAINED_TRIP)
        else:
            self._cause.show(self._cause.of_a_cut())
            self.dead_pull, self._dead_mv = not self._has_run, readings.pack_mv

    def _end(self) -> None:
        self.holds = self._has_run = False
        self._faults.set(f.SILENT_TRIP, False)
        self._cause.show(None)


class ChargeCut:
    """Only names the cause, when a charge stops at once with the charger still there."""

    def __init__(self, faults: f.Faults) -> None:
        self._cause = Cause(faults)
        self._cut = False
        self._stays_cut = Dwell(_CUT_MS)

    def update(self, readings: Readings, stopped: int, _charger: bool, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins have blocked since the last tick."""
        if readings.charging or not readings.charger_detected:
            self._cut = False
            if self._cause.named is not None:
                self._cause.show(None)
        elif stopped & CHARGE or readings.alarms or readings.trigger_closed or readings.discharging:
            self._cut = False
        elif self._cut:
            if self._stays_cut.lasted(True, elapsed_ms):
                self._cut = False
                self._cause.show(self._cause.of_a_charge(True, False))
        elif readings.last_ma >= _CHARGING_MA or readings.older_ma >= _CHARGING_MA:
            self._cut = True
            self._stays_cut.restart()
            self._cause.note(readings)
