"""Bugs that are put in on purpose, to show that the search and the random lives can fail."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, cast

from packwarden_tools.board import Board
from packwarden_tools.build import Source
from packwarden_tools.protectors import Corner, Readings
from packwarden_tools.scenario.bench import Bench
from packwarden_tools.sim.fake_mcu import FakeMcu
from prove import firmware


class Bug(NamedTuple):
    name: str
    module: str
    sound: str
    broken: str

    @property
    def text(self) -> str:
        text = firmware.source(self.module)
        if text.count(self.sound) != 1:
            raise LookupError(f"{self.module}.py no longer has {self.sound!r}; plant {self.name} anew")
        return text.replace(self.sound, self.broken)


NO_HYSTERESIS = Bug("a dropped hysteresis", "watch", "self._release = release", "self._release = trip")
EDGE_LOST = Bug("an edge lost inside the tick", "outputs", "if not self.vetoes & control.path:", "if True:")
PD_N_LEFT_LOW = Bug(
    "PD_N left low after the charger goes",
    "charging",
    "(charger_present or board",
    "(self.dropped or charger_present or board",
)


@contextmanager
def in_the_search(bug: Bug) -> Iterator[None]:
    firmware.altered[bug.module] = compile(bug.text, f"<{bug.name}>", "exec")
    try:
        yield
    finally:
        del firmware.altered[bug.module]


def bench_with(
    bug: Bug | None,
    board: Board,
    corner: Corner = "typ",
    readings: Readings | None = None,
    seed: int = 0,
    **start: object,
) -> Bench:
    bench = Bench(board, corner, readings, seed, "cpython", **start)
    if bug:
        cast("FakeMcu", bench.rig.mcu).sources[f"packwarden/{bug.module}.py"] = Source(
            f"<{bug.name}>", bug.text
        )
    return bench
