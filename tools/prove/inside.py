"""An alarm's edge, or a Ctrl-C, at any line of a tick."""

import os
import sys
import traceback
from collections.abc import Callable
from functools import partial
from itertools import count
from types import FrameType
from typing import Any

from packwarden_tools.board import Board
from packwarden_tools.sim.scenario.bench import Bench
from prove.planted import Bug, bench_with

TICK_S = 0.02
_PULSE_S = 0.0002
_BLOCKED, _PERMITS, _NO_SUCH_LINE = 10, 11, 12  # as exit codes
# The pin that each alarm's edge must block at once, by its role, in the order of preference.
_BLOCKS = {"OC_ALM": ("loop2", "loop1"), "dsg_gate": ("loop1",), "DT_ALM": ("loop1",), "DOT_ALM": ("loop1",)}


def in_the_next_tick(bench: Bench, line: int, act: Callable[[], None]) -> bool:
    """Call `act` before the nth line that the tick runs, and stop after that tick. False if it has fewer."""
    lines, ended = count(), False
    acted = inside = False

    def on_line(frame: FrameType, event: str, _argument: object) -> Callable[..., Any]:
        nonlocal acted, inside, ended
        if event == "line" and next(lines) == line:
            acted = True
            act()
        elif event == "return" and frame.f_code.co_name == "tick":
            inside, ended = False, True
        return on_line

    def on_call(frame: FrameType, _event: str, _argument: object) -> Callable[..., Any] | None:
        nonlocal inside
        ours = frame.f_globals["__name__"].startswith("packwarden.")
        inside |= ours and frame.f_code.co_name == "tick" and not ended
        return on_line if ours and inside else None

    before = sys.gettrace()
    sys.settrace(on_call)
    try:
        bench.run(2 * TICK_S, until=lambda: acted or ended)
    finally:
        sys.settrace(before)
    return acted


def ctrl_c() -> None:
    raise KeyboardInterrupt


def pulse(bench: Bench, alarm: str, line: int) -> bool:
    """One that begins at that line of the next tick, and is too long for a spike. False as above."""
    began = in_the_next_tick(bench, line, lambda: bench.set(grounded=alarm))
    bench.run(_PULSE_S)
    bench.set(grounded=[])
    return began


def pin_blocked_by(board: Board, alarm: str) -> str | None:
    pins = {role: pin for pin, role in board.roles.items()}
    return next((pins[role] for role in _BLOCKS.get(alarm, ()) if role in pins), None)


def all_blocked(bench: Bench) -> bool:
    return not any(map(bench.rig.wiring.permits, bench.board.roles))


def sweep(board: Board, bug: Bug | None = None) -> tuple[int, list[str]]:
    """Each at every line of a tick that is about to permit: the count, and what failed."""
    alarm = next(name for name in ("DT_ALM", "DOT_ALM", "dsg_gate") if name in board.alarm_pins)
    tried, problems = 0, []
    for kind in (alarm, "Ctrl-C"):
        bench = _about_to_permit(bench_with(bug, board))
        for line in count():
            verdict = _in_a_fork(partial(_judge, bench, kind, line))
            if verdict == _NO_SUCH_LINE:
                break
            tried += 1
            if verdict == _PERMITS:
                problems.append(f"{board.name}: {kind} at line {line} of a tick: it permits")
    return tried, problems


def _in_a_fork(judge: Callable[[], int]) -> int:
    """So every line is tried on the very same tick."""
    if not (pid := os.fork()):
        try:
            os._exit(judge())
        finally:
            traceback.print_exc()
            os._exit(1)
    verdict = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert verdict in (_BLOCKED, _PERMITS, _NO_SUCH_LINE), "a trial has crashed"
    return verdict


def _judge(bench: Bench, kind: str, line: int) -> int:
    if not (in_the_next_tick(bench, line, ctrl_c) if kind == "Ctrl-C" else pulse(bench, kind, line)):
        assert _permits_all(bench), "left alone, this tick must permit"
        return _NO_SUCH_LINE
    return _PERMITS if bench.run(4 * TICK_S, until=partial(_gives_way, bench, kind)) else _BLOCKED


def _gives_way(bench: Bench, kind: str) -> bool:
    return not (all_blocked(bench) if kind == "Ctrl-C" else bench.blocked("discharge"))


def _permits_all(bench: Bench) -> bool:
    return not bench.faults and all(map(bench.rig.wiring.permits, bench.board.roles))


def _about_to_permit(bench: Bench) -> Bench:
    """The next tick lifts a block of both loops."""
    bench.run(0.5, until=partial(_permits_all, bench))
    bench.repl("pack._holds.block_for_a_test(6)")
    bench.run(2 * TICK_S)
    bench.repl("pack._holds.block_for_a_test(0)")
    return bench
