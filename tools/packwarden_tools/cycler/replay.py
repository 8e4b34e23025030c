"""Plays a log into a rig. Its voltage and temperature go on regardless; its current needs a path."""

from collections.abc import Callable

from packwarden_tools.board import Board
from packwarden_tools.cycler.logs import Log
from packwarden_tools.ics import Corner, Readings
from packwarden_tools.sim.rig import Rig
from packwarden_tools.sim.world.plant import LONGEST_STEP_US, Paths, Plant

_IN_USE_A = 0.05  # Logged current beyond this stands for the trigger, or for a charger.


class LoggedPack(Plant):
    """Every cell of the pack is the logged one, and all the load is on loop 1."""

    def __init__(self, log: Log, board: Board) -> None:
        super().__init__()
        self._log = log
        self._series, self._parallel = board.file.pack.cells, board.file.pack.parallel
        self._row = 0
        self._logged_a = 0.0
        self.advance(0, 0)

    def advance(self, now_us: int, step_us: int) -> None:
        log, now_s = self._log, now_us / 1e6
        times = log.time_s
        # A row a step, so that rows which share a time are each seen.
        if self._row < len(times) - 2 and round(times[self._row + 1] * 1e6) <= now_us:
            self._row += 1
        row = self._row
        span_s = times[row + 1] - times[row]
        part = min(1.0, max(0.0, now_s - times[row]) / span_s) if span_s else row == len(times) - 2
        self._logged_a, cell_v, self.temp_c = (
            column[row] + (column[row + 1] - column[row]) * part
            for column in (log.current_a, log.voltage_v, log.temp_c)
        )
        self.cells_v = (cell_v,) * self._series
        self.pack_v = self.rail_v = cell_v * self._series
        self.trigger_closed = self._logged_a < -_IN_USE_A
        self.charger_attached = self._logged_a > _IN_USE_A
        self.wanted_a = -self._logged_a * self._parallel if self.trigger_closed else 0.0
        # Land on each row, so that no peak is stepped over.
        self.step_us = max(1, min(LONGEST_STEP_US, round(times[row + 1] * 1e6) - now_us))

    def solve(self, paths: Paths) -> None:
        pack_a = self._logged_a * self._parallel
        self.loop1_a = -pack_a if pack_a < 0 and paths.discharge else 0.0
        self.charge_a = pack_a if pack_a > 0 and paths.charge else 0.0


def replay(
    log: Log,
    board: Board,
    corner: Corner = "typ",
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> Rig:
    rig = Rig(board, LoggedPack(log, board), corner, Readings())
    rig.supply.usb = True
    rig.on_progress = lambda seconds: on_progress(seconds / log.time_s[-1])
    rig.connect_cells()
    rig.run(round(log.time_s[-1] * 1e6))
    return rig
