"""A finished run, as every report takes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from packwarden_tools.board import Board
from packwarden_tools.common.prose import counted
from packwarden_tools.ics import Corner
from packwarden_tools.sim.scenario.player import Failure
from packwarden_tools.sim.trace import Trace


@dataclass(frozen=True)
class Run:
    title: str
    about: str
    board: Board
    corner: Corner
    trace: Trace
    checks: int = 0  # A scenario's expectations; a replay has none.
    failures: Sequence[Failure] = ()

    @property
    def setting(self) -> str:
        file = self.board.file
        cells = counted(file.pack.cells, "cell")
        return f"{self.board.name}: {file.protector.part}, {cells}, {self.corner} corner"

    @property
    def verdict(self) -> str:
        if self.failures:
            steps = len({failure.step for failure in self.failures})
            return f"Failed: {steps} step(s) did not go as expected."
        if self.checks:
            return (
                "The one expectation held." if self.checks == 1 else f"All {self.checks} expectations held."
            )
        return ""
