"""The watches on the protector, its FETs and the sensors. Allocation-free once built."""

from packwarden import board
from packwarden import faults as f
from packwarden.charging import Charger
from packwarden.fets import Fets
from packwarden.flow import Flow, Zero
from packwarden.plausibility import Disagreement, Overfill, Stuck
from packwarden.protector import Contradiction, MissedTrips
from packwarden.retries import Retries
from packwarden.signals import Readings


class Audit:
    """`before`: the readings that were stored with the faults that have been kept, if any were."""

    def __init__(self, faults: f.Faults, retries: Retries, before: "tuple[int, ...] | None") -> None:
        self._faults = faults
        self.flow = Flow()
        self.fets = Fets(faults)
        self._zero = Zero()
        self._missed = MissedTrips(faults, retries)
        self._contradiction = Contradiction(faults)
        self._disagreement = Disagreement(faults) if len(board.THERMISTORS) > 1 else None
        stuck = faults.holds(f.THERMISTOR_STUCK)
        self._stuck = tuple(
            Stuck(sensor, stuck, before[1 + sensor] if before else None)
            for sensor in range(len(board.THERMISTORS))
            if board.CURRENT
        )
        self._overfill = Overfill(faults)

    def judge_electrical(self, readings: Readings, stopped: int, charger: Charger, elapsed_ms: int) -> None:
        """`stopped`: the paths that the pins have been blocking."""
        flow = self.flow
        flow.update(readings, elapsed_ms)
        self._zero.update(readings, flow, elapsed_ms)
        self.fets.update(readings, flow, stopped, charger.present, elapsed_ms)
        self._missed.judge_draw(readings, flow, charger.present, elapsed_ms)

    def judge_the_rest(self, readings: Readings, stopped: int, charger: Charger, elapsed_ms: int) -> None:
        self._missed.judge_temperature(readings, stopped, elapsed_ms)
        self._contradiction.judge(readings, elapsed_ms)
        self._overfill.judge(readings, charger.present, self.flow.pack_mv, elapsed_ms)
        if readings.thermistor_open or readings.thermistor_short:
            return
        if self._disagreement is not None and not self._faults.starting:  # A start would skip its delay.
            self._disagreement.judge(readings, elapsed_ms)
        stuck = False
        for sensor in self._stuck:
            sensor.judge(readings, elapsed_ms)
            stuck |= sensor.stuck
        self._faults.set(f.THERMISTOR_STUCK, stuck)
