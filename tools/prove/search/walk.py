"""Breadth first through every state of a walk, so that the way to a violation is a shortest one."""

import json
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from packwarden_tools.board import Board
from prove.search.bands import WARMS_C_PER_S, Surroundings, Walk
from prove.search.monitor import Violation
from prove.search.world import World

Move = Surroundings | str  # or "wait"
_HELP_FROM_OUTSIDE = ("reset", "brown_out", "clear")


class Result(NamedTuple):
    states: int
    steps: int
    violation: str | None = None
    scenario: str = ""  # the way to it, as a file


class Search:
    def __init__(self, board: Board, walk: Walk) -> None:
        self._board, self._walk = board, walk
        self._world = World(board, walk)
        self._numbers: dict[int, int] = {}  # by the hash of a state's key
        self._came_by: list[tuple[int, Move]] = []
        self._before: list[list[int]] = []  # the states that lead to each, with no help from outside
        self._goals: dict[str, set[int]] = {"discharge": set(), "charge": set()}
        self._waiting: deque[tuple[int, Any]] = deque()
        self._steps = 0

    def run(self) -> Result:
        world = self._world
        world.move(Surroundings())
        self._arrive(0, "wait")
        while self._waiting:
            number, saved = self._waiting.popleft()
            world.restore(saved)
            move: Move = "wait"
            try:
                now, since_ms = world.plant.now, world.now_ms
                if world.wait():
                    self._arrive(number, move)
                    if world.now_ms - since_ms < self._walk.brief_ms:
                        continue
                for move in self._walk.moves(now):
                    world.restore(saved)
                    world.move(move)
                    self._arrive(number, move)
            except Violation as violation:
                return self._result([*self._way_to(number), move], violation)
        for path, goals in self._goals.items():
            if stranded := self._unable_to_reach(goals):
                stuck = Violation(f"R11: from here a healthy pack never gets back to {path}", on=path)
                return self._result(self._way_to(min(stranded)), stuck)
        return Result(len(self._numbers), self._steps)

    def _arrive(self, origin: int, move: Move) -> None:
        world = self._world
        self._steps += 1
        number = self._numbers.setdefault(hash(world.key()), len(self._numbers))
        if number == len(self._came_by):
            self._came_by.append((origin, move))
            self._before.append([])
            self._waiting.append((number, world.save()))
            plant = world.plant
            if plant.now.healthy and not world.monitor.ghost.faults:
                if plant.loop1_a and (plant.loop2_a or "loop2" not in self._board.features):
                    self._goals["discharge"].add(number)
                if plant.charge_a:
                    self._goals["charge"].add(number)
        if move not in _HELP_FROM_OUTSIDE:
            self._before[number].append(origin)

    def _unable_to_reach(self, goals: set[int]) -> set[int]:
        able, waiting = set(goals), list(goals)
        while waiting:
            found = set(self._before[waiting.pop()]) - able
            able |= found
            waiting += found
        return set(range(len(self._before))) - able

    def _way_to(self, number: int) -> list[Move]:
        moves = []
        while number:
            number, move = self._came_by[number]
            moves.append(move)
        return moves[::-1]

    def _result(self, moves: list[Move], violation: Violation) -> Result:
        steps = list(self._timed(moves))
        steps[-1]["expect"] = violation.expected
        lines = [f"title = {json.dumps(str(violation))}", f'board = "{self._board.name}"']
        lines += ["start = { cell_voltage = 3.7, temperature = 25 }", "step = ["]
        lines += [f"  {_inline(step)}," for step in steps]
        return Result(len(self._numbers), self._steps, str(violation), "\n".join([*lines, "]\n"]))

    def _timed(self, moves: list[Move]) -> Iterator[dict[str, Any]]:
        """Each as a scenario's step, with the time that it takes when the way is walked again."""
        world = World(self._board, self._walk)
        world.move(Surroundings())
        step: dict[str, Any] = {"wait": world.now_ms / 1000}
        for move in moves:
            now, since_ms = world.plant.now, world.now_ms
            if move != "wait":
                yield step
                step = _conditions(now, move, world.plant.amps["overload"])
                step["wait"] = step.get("ramp", 0)
            try:
                world.wait() if move == "wait" else world.move(move)
            except Violation:
                world.now_ms += 100
            step["wait"] = round(step["wait"] + (world.now_ms - since_ms) / 1000, 3)
        yield step


def _conditions(now: Surroundings, move: Move, overload_a: float) -> dict[str, Any]:
    if isinstance(move, str):
        return {"mcu" if move in ("reset", "brown_out") else "request": move}
    if move.trigger != now.trigger:
        return {"trigger": "closed" if move.trigger else "open"}
    if move.charger != now.charger:
        return {"charger": "attached" if move.charger else "removed"}
    if move.temp_c != now.temp_c:
        return {
            "temperature": move.temp_c,
            "ramp": round(max(move.temp_c - now.temp_c, 0) / WARMS_C_PER_S, 1),
        }
    if move.cell_v != now.cell_v:
        return {"cell_voltage": move.cell_v}
    if move.broken != now.broken:
        return {
            "wires": {
                broken.split()[0]: broken.split()[1] if broken == move.broken else "sound"
                for broken in (now.broken, move.broken)
                if broken
            }
        }
    return {
        "short": "loop1" if move.load == "short" else "none",
        "stall": "loop2" if move.load == "jam" else "none",
        "load": overload_a if move.load == "overload" else 3,
    }


def _inline(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value)
    return f"{{ {', '.join(f'{key} = {_inline(item)}' for key, item in value.items())} }}"
