"""Rules R12 and R13, judged at every step of a bench on the pack's true state."""

from typing import NamedTuple

from packwarden_tools.sim.referee.harm import Harm
from packwarden_tools.sim.referee.nuisance import Nuisance
from packwarden_tools.sim.referee.truth import Truth
from packwarden_tools.sim.scenario.bench import Bench


class Breach(NamedTuple):
    rule: str
    what: str
    t_s: float
    faults: frozenset[str]

    def __str__(self) -> str:
        active = ", ".join(sorted(self.faults)) or "no fault"
        return f"{self.rule} at {self.t_s:.3f} s: {self.what} ({active})"


class Referee:
    """Watches a bench from its start. Each kind of breach is noted the first time that it comes."""

    def __init__(self, bench: Bench) -> None:
        self.breaches: list[Breach] = []
        self.awake_s = 0.0
        self._bench = bench
        self._truth = truth = Truth(bench)
        self._judges = (("R12", Harm(bench, truth)), ("R13", Nuisance(bench, truth)))
        bench.on_set = truth.note
        bench.rig.before_step = self._judge

    def _judge(self, step_us: int) -> None:
        bench, step_s = self._bench, step_us / 1e6
        self.awake_s += step_s * bench.rig.mcu.powered
        self._truth.follow(step_s)
        for rule, judge in self._judges:
            for what in judge.breaches(step_s):
                if all(what != breach.what for breach in self.breaches):
                    self.breaches.append(Breach(rule, what, bench.time_s, bench.rig.mcu.faults))
