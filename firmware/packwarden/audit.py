"""The watches on the protector and the sensors. They are slow, so each tick runs one group at most."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.flow import Flow
from packwarden.plausibility import Disagreement, Overfill, Stuck
from packwarden.protector import Contradiction, MissedTrips
from packwarden.signals import CT_ALM, DT_ALM, FUSE, Readings

_GROUPS = const(3)
_LONGEST_MS = const(2000)  # A longer gap ends in a reset. This keeps each product a small integer.


class Audit:
    """Allocation-free once built. `fuse` is FUSE from when a FET has failed until a reset or a service."""

    def __init__(self, faults: f.Faults) -> None:
        self.fuse = 0
        self._faults = faults
        self._flow = Flow(faults)
        self._missed = MissedTrips(faults)
        self._contradiction = Contradiction(faults)
        self._disagreement = Disagreement(faults) if len(board.THERMISTORS) > 1 else None
        self._stuck = tuple(Stuck(sensor) for sensor in range(len(board.THERMISTORS)) if board.CURRENT)
        self._any_stuck = False
        self._overfill = Overfill(faults)
        self._group = 0
        self._since_ms = [0] * _GROUPS  # the last turns' lengths

    def update(self, readings: Readings, stopped: int, charger_present: bool, elapsed_ms: int) -> None:
        """In a tick that has read the voltage. `stopped`: the paths that the pins have been blocking."""
        self._group = group = (self._group + 1) % _GROUPS
        since_ms = self._since_ms
        since_ms[group] = elapsed_ms
        elapsed_ms = min(since_ms[0] + since_ms[1] + since_ms[2], _LONGEST_MS)
        if group == 0:
            self._flow.follow(readings)
            self._flow.judge_fets(readings, stopped, elapsed_ms)
            self.fuse = FUSE * self._flow.blow_fuse
        elif group == 1:
            self._missed.judge_electrical(readings, self._flow.proved, elapsed_ms)
            if charger_present or self._overfill.busy:
                self._overfill.judge(readings, charger_present, elapsed_ms)
        else:
            self._judge_temperatures(readings, stopped, elapsed_ms)

    def _judge_temperatures(self, readings: Readings, stopped: int, elapsed_ms: int) -> None:
        self._missed.judge_temperature(readings, stopped, elapsed_ms)
        if readings.alarms & (DT_ALM | CT_ALM) or self._contradiction.busy or not readings.alarms_valid:
            self._contradiction.judge(readings, elapsed_ms)
        if readings.thermistor_open or readings.thermistor_short:
            return
        if self._disagreement:
            self._disagreement.judge(readings, elapsed_ms)
        stuck = False
        for sensor in self._stuck:
            sensor.judge(readings, elapsed_ms)
            stuck |= sensor.stuck
        if stuck != self._any_stuck:
            self._any_stuck = stuck
            self._faults.set(f.THERMISTOR_STUCK, stuck)
