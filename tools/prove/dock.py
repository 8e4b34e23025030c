"""Weeks on a dock with one high cell, which only the IC can see: nothing may charge that cell further."""

from packwarden_tools.board import Board
from packwarden_tools.sim.referee import Referee
from prove.planted import Bug, bench_with

_HIGH_V, _OTHERS_V = 4.33, 3.9  # The first is beyond every part's COV.
_CREEPS_V = 0.002  # The IC's first delay lets this much in.
DAY_S = 86_400


def on_the_dock(board: Board, days: float, bug: Bug | None = None) -> tuple[float, list[str]]:
    """The seconds awake, and what went wrong. With one cell, it is the charger that is set too high."""
    charger_v = 4.2 if board.file.pack.cells > 1 else 4.5
    cells_v = {"all": _OTHERS_V, "1": _HIGH_V}
    bench = bench_with(bug, board, cell_voltage=cells_v, charger="attached", charger_voltage=charger_v)
    referee = Referee(bench)
    bench.run(days * DAY_S)
    problems = [str(breach) for breach in referee.breaches]
    if (high_v := bench.pack.cells.cells[0].resting_v) > _HIGH_V + _CREEPS_V:
        problems.append(f"the high cell has been charged from {_HIGH_V} to {high_v:.3f} V")
    return referee.awake_s, problems
