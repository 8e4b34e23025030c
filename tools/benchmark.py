"""The simulator's speed, as a multiple of real time. Exits 1 if any case is below the bar."""

import platform
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

from packwarden_tools import files
from packwarden_tools.board import load_board
from packwarden_tools.scenario.bench import Bench
from packwarden_tools.scenario.player import play
from packwarden_tools.scenario.script import load_scenario

BAR = 100
RUNS = 3


def bad_day(board: str) -> Bench:
    return play(load_scenario("bad-day"), load_board(board)).bench


def steady_work(board: str) -> Bench:
    bench = Bench(board, trigger="closed")
    bench.run("5 min")
    return bench


def speed(case: Callable[[], Bench]) -> float:
    """Loading the board and the scenario is part of the time."""
    started = time.perf_counter()
    simulated_s = case().time_s
    return simulated_s / (time.perf_counter() - started)


def main() -> int:
    machine = f"CPython {platform.python_version()} on {platform.machine()}"
    print(f"{machine}; median of {RUNS} runs; the bar is {BAR} ×")
    speeds = []
    for board in files.shipped(files.BOARDS):
        for name, case in (("bad-day", bad_day), ("5 min of work", steady_work)):
            speeds.append(median(speed(partial(case, board)) for _ in range(RUNS)))
            print(f"{board:16} {name:14} {speeds[-1]:5.0f} × real time")
    return int(min(speeds) < BAR)


if __name__ == "__main__":
    sys.exit(main())
