"""The watches on the protector and the sensors. They judge over seconds, so a tick runs one at most."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.flow import Flow
from packwarden.plausibility import Disagreement, Overfill, Stuck
from packwarden.protector import Contradiction, MissedTrips
from packwarden.signals import Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_LONGEST_MS = const(2000)  # This keeps each product with a time a small integer.
_STALL_MS = const(70)
_CLOCK_MASK = const(0xFFFFF)
_MOST_PUT_OFF = const(4)


class Job:
    def __init__(self, judge: "Callable[[Readings, int], None]") -> None:
        self.judge = judge
        self.last_ms = 0


class Audit:
    """Allocation-free once built.

    The current is followed every 0.12 s, the FETs are judged every 0.24 s, and the rest about once a second.
    """

    def __init__(self, faults: f.Faults) -> None:
        self._faults = faults
        self.flow = Flow(faults)
        self._missed = MissedTrips(faults)
        self._disagreement = Disagreement(faults) if len(board.THERMISTORS) > 1 else None
        stuck = faults.holds(f.THERMISTOR_STUCK)
        self._stuck = tuple(Stuck(sensor, stuck) for sensor in range(len(board.THERMISTORS)) if board.CURRENT)
        self._overfill = Overfill(faults)
        self._stopped = self._now_ms = self._next = self._put_off = 0
        self._charger_present = False

        follow, electrical, fets = Job(self.flow.follow), Job(self._judge_electrical), Job(self._judge_fets)
        self._rota: "list[Job]" = []
        for slow in (
            Contradiction(faults).judge,
            self._judge_temperature,
            self._judge_sensors,
            self._judge_charge,
        ):
            self._rota += [follow, electrical, Job(slow), follow, electrical, fets]
        self._jobs = len(self._rota)

    def update(self, readings: Readings, stopped: int, charger_present: bool, crowded: bool) -> None:
        """In a tick that has read the voltage. `stopped`: the paths that the pins have been blocking."""
        self._now_ms = now_ms = (self._now_ms + readings.turn_ms) & _CLOCK_MASK
        if readings.turn_ms > _STALL_MS:
            readings.highest_ma = 0  # A lull may have gone unseen.
        if crowded and self._put_off < _MOST_PUT_OFF:
            self._put_off += 1
            return
        self._stopped, self._charger_present, self._put_off = stopped, charger_present, 0
        job = self._rota[self._next]
        self._next = (self._next + 1) % self._jobs
        since_ms = (now_ms - job.last_ms) & _CLOCK_MASK
        job.judge(readings, since_ms if since_ms < _LONGEST_MS else _LONGEST_MS)
        job.last_ms = now_ms

    def _judge_fets(self, readings: Readings, elapsed_ms: int) -> None:
        self.flow.judge_fets(readings, self._stopped, elapsed_ms)

    def _judge_electrical(self, readings: Readings, elapsed_ms: int) -> None:
        self._missed.judge_draw(readings, self.flow, self._charger_present, elapsed_ms)

    def _judge_temperature(self, readings: Readings, elapsed_ms: int) -> None:
        self._missed.judge_temperature(readings, self._stopped, elapsed_ms)

    def _judge_charge(self, readings: Readings, elapsed_ms: int) -> None:
        self._overfill.judge(readings, self._charger_present, elapsed_ms)

    def _judge_sensors(self, readings: Readings, elapsed_ms: int) -> None:
        if readings.thermistor_open or readings.thermistor_short:
            return
        if self._disagreement is not None:
            self._disagreement.judge(readings, elapsed_ms)
        stuck = False
        for sensor in self._stuck:
            sensor.judge(readings, elapsed_ms)
            stuck |= sensor.stuck
        self._faults.set(f.THERMISTOR_STUCK, stuck)
