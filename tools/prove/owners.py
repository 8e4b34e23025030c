"""Owners' lives: random days in the world that a pack really has, held to rules R12 and R13."""

from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from packwarden_tools.board import Board, load_board
from packwarden_tools.common import files
from packwarden_tools.ics import CORNERS, Readings
from packwarden_tools.ics.readings import OPEN_POINTS
from packwarden_tools.sim.referee import Breach, Referee
from prove.days import Days, Step
from prove.designs import designed
from prove.firmware import ROOT
from prove.planted import Bug, bench_with
from prove.search.way import inline

_EPISODES = 10
KEPT_IN = ROOT / "build" / "lives"


class Life(NamedTuple):
    awake_s: float
    breaches: list[Breach]
    replay: str  # the command that plays it again, if it broke a rule


def live(seed: int, bug: Bug | None = None) -> Life:
    """The seed decides all: the board, its corner and its days. Every other board is a designed one."""
    dice = Random(seed)
    with TemporaryDirectory() as folder:
        if seed % 2:
            board = designed(dice, Path(folder, f"board-{seed}.toml"))
        else:
            board = load_board(dice.choice(list(files.shipped(files.BOARDS))))
        return _live_on(board, dice, seed, bug)


def _live_on(board: Board, dice: Random, seed: int, bug: Bug | None) -> Life:
    corner, days = dice.choice(CORNERS), Days(board, dice)
    readings = {name: not getattr(Readings(), name) for name in OPEN_POINTS if dice.random() < 0.2}
    readings.pop("first_start_needs_charger", None)
    start = days.start()
    bench = bench_with(bug, board, corner, Readings(**readings), **start)
    referee, steps = Referee(bench), []
    bench.run(1)
    for _ in range(_EPISODES):
        for step in days.episode():
            steps.append(step)
            bench.set(**{key: value for key, value in step.items() if key != "wait"})
            bench.run(step["wait"])
        if referee.breaches:
            break
    if bug or not referee.breaches:
        return Life(referee.awake_s, referee.breaches, "")
    path = _keep(
        board, seed, {"readings": readings, "start": start}, [{"wait": 1}, *steps], referee.breaches[0]
    )
    return Life(referee.awake_s, referee.breaches, f"packwarden simulate {path} --corner {corner}")


def _keep(board: Board, seed: int, tables: dict[str, Step], steps: list[Step], breach: Breach) -> Path:
    KEPT_IN.mkdir(parents=True, exist_ok=True)
    (KEPT_IN / board.path.name).write_bytes(board.path.read_bytes())
    lines = [f"title = {inline(str(breach))}", f"board = {inline(board.path.name)}"]
    lines += [f"{name} = {inline(table)}" for name, table in tables.items()]
    lines += ["step = [", *(f"  {inline(step)}," for step in steps), "]\n"]
    path = KEPT_IN / f"life-{seed}.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path
