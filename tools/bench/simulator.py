"""The simulator's speed under CPython, as a multiple of real time."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

from packwarden_tools.board import load_board
from packwarden_tools.common import files
from packwarden_tools.sim.scenario.bench import Bench
from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import load_scenario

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


def speeds() -> Iterator[float]:
    """The median of RUNS, for each reference board and each case."""
    for board in files.shipped(files.BOARDS):
        for case in (bad_day, steady_work):
            yield median(speed(partial(case, board)) for _ in range(RUNS))


def year_on_the_shelf_s() -> float:
    """On a board whose IC runs all year."""
    started = time.perf_counter()
    assert not play(load_scenario("field-year-on-the-shelf"), load_board("pt6005-5s")).failures
    return time.perf_counter() - started
