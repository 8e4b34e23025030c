"""`make prove`: all the evidence. It ends with one line of figures, and exits 1 if any of it fails."""

import argparse
import io
import os
import re
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import get_context

from packwarden_tools import verify
from packwarden_tools.board import Board, load_board
from packwarden_tools.common import files
from packwarden_tools.verify import failures, service
from packwarden_tools.verify.figures import Figures
from packwarden_tools.verify.trial import attempt, played
from prove import coverage_of, firmware, inside, lives, mutation, owners, page, planted
from prove.hunt import hunt
from prove.search.bands import Walk, walks
from prove.search.races import race
from prove.search.walk import Search

_LIVES = 15  # rough ones, on each board
_OWNERS, _OWNERS_A_JOB = 20, 5
_QUICKLY_VERIFIED = ("pt6007v-7s", "pt6003-3s")  # one with alarm pins, and one with gate inputs
_DOCKED_DAYS, _LONG_DOCKED_DAYS = 1, 21


@dataclass
class Found:
    what: str
    figures: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)
    rows: list[failures.Row] = field(default_factory=list)


def search(board: Board, walk: Walk) -> Found:
    result = Search(board, walk).run()
    problems = (
        [f"{result.violation}. The way there, as a scenario file:\n{result.way}"] if result.violation else []
    )
    return Found(f"search: {board.name}: {walk.name}", Counter(states=result.states), problems)


def search_the_races(board: Board) -> Found:
    result = race(board)
    problems = [f"{result.violation}. The way there:\n{result.way}"] if result.violation else []
    return Found(f"search: {board.name}: {planted.RACES}", Counter(states=result.states), problems)


def live(board: Board, count: int, seed: int) -> Found:
    found = Found(f"lives: {board.name}, seed {seed}")
    try:
        found.figures = lives.live(board, count, seed, shrink=True)
    except AssertionError as error:
        found.problems.append("\n".join([str(error), *error.__notes__]))
    return found


def own(first: int) -> Found:
    found = Found(f"owners' lives: {first} to {first + _OWNERS_A_JOB - 1}")
    for life in map(owners.live, range(first, first + _OWNERS_A_JOB)):
        found.figures += Counter({"owners": 1, "owners' awake s": round(life.awake_s)})
        found.problems += [f"{breach}. Play it again with: {life.replay}" for breach in life.breaches]
    return found


def leave_docked(board: Board, days: int) -> Found:
    outcome = played(service.dock(Figures(board), days * 86_400), board)
    assert outcome.referee
    awake = Counter({"docked awake s": round(outcome.referee.awake_s)})
    return Found(f"{days} d on a dock: {board.name}", awake, [str(each) for each in outcome.failures])


def sweep(board: Board) -> Found:
    tried, problems = inside.sweep(board)
    return Found(f"each line of the tick: {board.name}", Counter(lines=tried), problems)


def plant(bug: planted.Bug) -> Found:
    violation, problems = hunt(bug)
    return Found(f"planted: {bug.name}: {violation}", Counter(planted=violation is not None), problems)


def mutate(module: str) -> Found:
    with redirect_stdout(io.StringIO()):
        tally = mutation.run([module], jobs=1)
    return Found(
        f"mutants: {module}", Counter(killed=tally.killed, equivalent=tally.equivalent), tally.problems
    )


def cover() -> Found:
    found = coverage_of.measure()
    return Found("coverage", Counter(deciding=int(found.deciding), whole=int(found.whole)), found.problems)


def try_out(board: Board) -> Found:
    """All that `packwarden verify` does, but in this process."""
    checks = [*verify.reviewed(board), *(attempt(trial, board) for trial in verify.trials(board))]
    rows = failures.table(board, checks)
    problems = [f"{check.name}: {check.message}" for check in checks if not check.passed]
    return Found(f"verify: {board.name}", Counter(checks=len(checks), failures=len(rows) - 1), problems, rows)


def _has_races(board: Board) -> bool:
    """A monitor has no part in them, so its board's are those of the same IC without one."""
    return "monitor" not in board.features


def _jobs(boards: list[Board], bugs: list[planted.Bug], quick: bool) -> Iterator[Callable[[], Found]]:
    """The longest first."""
    owned = _OWNERS_A_JOB if quick else _OWNERS
    yield from [] if quick else [cover]
    yield from (partial(search, board, walks(board)[0]) for board in boards)
    yield from (partial(try_out, board) for board in boards if not quick or board.name in _QUICKLY_VERIFIED)
    yield from (partial(sweep, board) for board in boards)
    yield from (partial(search_the_races, board) for board in boards if _has_races(board))
    yield from (partial(search, board, walk) for board in boards for walk in walks(board)[1:])
    yield from (partial(live, board, _LIVES, seed) for seed, board in enumerate(boards))
    yield from (partial(own, first) for first in range(0, owned, _OWNERS_A_JOB))
    yield from (partial(leave_docked, board, _DOCKED_DAYS) for board in boards)
    yield from (partial(plant, bug) for bug in bugs)
    yield from (partial(mutate, module) for module in firmware.DECIDING)


_waiting: list[Callable[[], Found]] = []  # A fork finds its job here: a board cannot be pickled.


def _do(number: int) -> tuple[Found, float]:
    started = time.perf_counter()
    return _waiting[number](), time.perf_counter() - started


def _run(jobs: list[Callable[[], Found]]) -> list[Found]:
    _waiting[:] = jobs
    done = []
    with get_context("fork").Pool(os.cpu_count(), maxtasksperchild=1) as pool:
        for found, seconds in pool.imap_unordered(_do, range(len(jobs))):
            counts = (f", {count:,} {name}" for name, count in found.figures.items())
            figures = f", {_lived(found.figures)}" if found.figures["ms"] else "".join(counts)
            print(
                f"{'FAILED' if found.problems else 'ok':7}{seconds:4.0f} s  {found.what}{figures}", flush=True
            )
            done.append(found)
    return sorted(done, key=lambda found: found.what)


def _check_the_page(boards: list[Board], done: list[Found], write: bool, quick: bool) -> Found:
    counts = {found.what: found.figures["states"] for found in done}
    states: dict[str, dict[str, int]] = defaultdict(dict)
    for board in boards:
        for name in (*[planted.RACES] * _has_races(board), *(walk.name for walk in walks(board))):
            states[board.name][name] = counts[f"search: {board.name}: {name}"]
    text = page.text(states, [row for found in done for row in found.rows])
    if write:
        page.PAGE.write_text(text, encoding="utf-8")
    unrun = "(?s)## Single failures.*## The datasheets" if quick else "^"  # Those rows take every board.
    drifted = re.sub(unrun, "", page.PAGE.read_text(encoding="utf-8")) != re.sub(unrun, "", text)
    return Found(
        page.PAGE.name, problems=["it has drifted; run make prove WRITE=1, and read the diff"] * drifted
    )


def _lived(total: Counter[str]) -> str:
    hours = f"{total['ms'] / 3.6e6:,.1f} h lived ({total['awake ms'] / 3.6e6:,.1f} awake)"
    return f"{hours}, {total['power-offs']:,} power-offs, {total['pin writes']:,} pin writes judged"


def _owned(total: Counter[str]) -> str:
    owned_h, docked_h = (total[f"{name} awake s"] / 3600 for name in ("owners'", "docked"))
    return f"{total['owners']:,} owners' lives ({owned_h:,.0f} h awake); {docked_h:,.0f} h awake on a dock"


def _live_long(boards: list[Board], hours: float, seed: int) -> list[Found]:
    """The docks; then owners' lives for this many hours awake, and rough ones for a fiftieth as long."""
    done = _run([partial(leave_docked, board, _LONG_DOCKED_DAYS) for board in boards])
    while _total(done)["owners' awake s"] < hours * 3600 and not any(found.problems for found in done):
        first = seed + _total(done)["owners"]
        done += _run([partial(own, each) for each in range(first, first + _OWNERS, _OWNERS_A_JOB)])
    while _total(done)["awake ms"] < hours / 50 * 3.6e6 and not any(found.problems for found in done):
        done += _run([partial(live, board, 100, seed + len(done) + n) for n, board in enumerate(boards)])
    return done


def _total(done: list[Found]) -> Counter[str]:
    return sum((found.figures for found in done), Counter())


def main() -> int:
    parser = argparse.ArgumentParser(prog="make prove")
    how_much = parser.add_mutually_exclusive_group()
    how_much.add_argument("--write", action="store_true", help="write docs/reference/safety-case.md")
    how_much.add_argument("--quick", action="store_true", help="fewer owners, bugs and boards; no coverage")
    parser.add_argument("--hours", type=float, help="only live, for this many hours awake")
    parser.add_argument("--seed", type=int, default=100, help="of the first of those lives")
    asked = parser.parse_args()
    boards, started = [load_board(name) for name in files.shipped(files.BOARDS)], time.perf_counter()
    if asked.hours:
        done = _live_long(boards, asked.hours, asked.seed)
        figures = f"{_owned(_total(done))}; rough lives: {_lived(_total(done))}"
    else:
        bugs = [bug for bug in planted.BUGS if bug.walk or not asked.quick]
        done = _run(list(_jobs(boards, bugs, asked.quick)))
        done.append(_check_the_page(boards, done, asked.write, asked.quick))
        total = _total(done)
        figures = (
            f"{total['states']:,} states; {_owned(total)}; rough lives: {_lived(total)}; "
            f"{total['lines']:,} interruptions of a tick; "
            f"{total['planted']} of {len(bugs)} planted bugs found; "
            f"{total['killed']:,} mutants killed, {total['equivalent']} equivalent; "
            f"{total['checks']} checks by verify, with {total['failures']} single failures"
        )
        figures += "" if asked.quick else f"; coverage {total['deciding']} % and {total['whole']} %"
    problems = [f"{found.what}: {problem}" for found in done for problem in found.problems]
    print(
        *problems,
        f"{'FAILED' if problems else 'Passed'} in {time.perf_counter() - started:.0f} s: {figures}",
        sep="\n",
    )
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
