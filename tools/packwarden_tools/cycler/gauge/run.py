"""The firmware's own gauge over a measured log, with no stored state."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

from packwarden.core.signals import NO_CURRENT_MA
from packwarden.services.gauge import Gauge
from packwarden_tools.board import Board
from packwarden_tools.board.gauge import gauge_constants
from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.gauge.flat import refuse_a_flat_curve
from packwarden_tools.cycler.logs import Log


@dataclass(frozen=True)
class Gauged:
    method: str  # as in a snapshot
    soc_pct: list[float]  # for each row of the log
    capacity_ah: float | None  # one cell's, at the end
    cycles: float | None


def run_gauge(log: Log, board: Board) -> Gauged:
    """A board with no current input is told only which way the current flows, as its switches would."""
    model = gauge_constants(board)
    if model is None:
        raise InputError(
            f"{board.name} has no voltage input, and so no gauge; add [voltage], or choose another board"
        )
    refuse_a_flat_curve(model[1], f"{board.path}: pack.cell's")
    pack, counting = board.file.pack, board.file.current is not None
    gauge = Gauge(model, rested=False)
    soc_pct: list[float] = []
    for rows, seconds, amps, volts, gauge.temp_c in steps(log):
        soc_pct += [round(100 * gauge.soc, 2)] * (rows - len(soc_pct))
        flowing = abs(1000 * amps * pack.parallel) >= NO_CURRENT_MA
        if counting:
            gauge.update(seconds, amps / pack.cell.capacity, volts, flowing)
        else:
            gauge.follow(seconds, volts, flowing and amps > 0, flowing)
    soc_pct += [round(100 * gauge.soc, 2)] * (len(log.time_s) - len(soc_pct))
    if not counting:
        return Gauged("voltage", soc_pct, None, None)
    return Gauged("counting", soc_pct, round(gauge.health * pack.cell.capacity, 3), round(gauge.cycles, 3))


def doubts(log: Log, board: Board, gauged: Gauged) -> Iterator[str]:
    """Warnings: the board has no current input, or the log seems to be of another kind of cell."""
    if gauged.method == "voltage":
        yield f"{board.name} has no current input, so the gauge goes by the resting voltage alone"
        return
    held_s = (after - before for before, after in pairwise(log.time_s))
    charge_ah = [0.0, *accumulate(s * amps / 3600 for s, amps in zip(held_s, log.current_a, strict=False))]
    moved_pct = 100 * (max(charge_ah) - min(charge_ah)) / board.file.pack.cell.capacity
    gauged_pct = max(gauged.soc_pct) - min(gauged.soc_pct)
    if moved_pct > max(1.5 * gauged_pct, gauged_pct + 15):
        yield (
            f"the log moves {moved_pct:.0f} % of the capacity of {board.name}'s cell, but the gauge moves "
            f"only {gauged_pct:.0f} %, so its figures are wrong; check that pack.cell is the log's cell"
        )


def steps(log: Log) -> Iterator[tuple[int, float, float, float, float]]:
    """The rows that come before each step ends, its length, and its mean current, voltage and temperature.

    A row holds until the next. The first step takes no time, so that the first row has a figure.
    """
    yield 0, 0.0, log.current_a[0], log.voltage_v[0], log.temp_c[0]
    now_s, end_s, amps, volts = 0.0, 1.0, 0.0, 0.0
    for row, next_s in enumerate(log.time_s[1:]):
        while now_s < next_s:
            held_s = min(next_s, end_s) - now_s
            now_s = min(next_s, end_s)
            amps += log.current_a[row] * held_s
            volts += log.voltage_v[row] * held_s
            if now_s == end_s:
                yield row + 1, 1.0, amps, volts, log.temp_c[row]
                end_s, amps, volts = end_s + 1, 0.0, 0.0
