"""`make prove`: all the evidence. It ends with one line of figures, and exits 1 if any of it fails."""

import argparse
import io
import os
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import get_context

from packwarden_tools import files
from packwarden_tools.board import Board, load_board
from prove import coverage_of, failures, firmware, inside, lives, mutation, page, planted
from prove.hunt import hunt
from prove.search.bands import Walk, walks
from prove.search.walk import Search

_LIVES = 15  # on each board


@dataclass
class Found:
    what: str
    figures: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)
    rows: list[failures.Row] = field(default_factory=list)


def search(board: Board, walk: Walk) -> Found:
    result = Search(board, walk).run()
    problems = (
        [f"{result.violation}. The way there, as a scenario file:\n{result.scenario}"]
        if result.violation
        else []
    )
    return Found(f"search: {board.name}: {walk.name}", Counter(states=result.states), problems)


def live(board: Board, count: int, seed: int) -> Found:
    found = Found(f"lives: {board.name}, seed {seed}")
    try:
        found.figures = lives.live(board, count, seed, shrink=True)
    except AssertionError as error:
        found.problems.append("\n".join([str(error), *error.__notes__]))
    return found


def sweep(board: Board) -> Found:
    tried, problems = inside.sweep(board)
    return Found(f"each line of the tick: {board.name}", Counter(lines=tried), problems)


def plant(bug: planted.Bug) -> Found:
    violation, problems = hunt(load_board(planted.ON), bug)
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


def fail(board: Board) -> Found:
    rows = failures.table(board)
    return Found(f"single failures: {board.name}", Counter(failures=len(rows) - 1), rows=rows)


def _jobs(boards: list[Board]) -> Iterator[Callable[[], Found]]:
    """The longest first."""
    yield cover
    yield from (partial(search, board, walks(board)[0]) for board in boards)
    yield from (partial(job, board) for job in (fail, sweep) for board in boards)
    yield from (partial(search, board, walk) for board in boards for walk in walks(board)[1:])
    yield from (partial(live, board, _LIVES, seed) for seed, board in enumerate(boards))
    yield from (partial(plant, bug) for bug in planted.BUGS)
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


def _check_the_page(boards: list[Board], done: list[Found], write: bool) -> Found:
    counts = {found.what: found.figures["states"] for found in done}
    states: dict[str, dict[str, int]] = defaultdict(dict)
    for board in boards:
        for walk in walks(board):
            states[board.name][walk.name] = counts[f"search: {board.name}: {walk.name}"]
    text = page.text(states, [row for found in done for row in found.rows])
    if write:
        page.PAGE.write_text(text, encoding="utf-8")
    drifted = page.PAGE.read_text(encoding="utf-8") != text
    return Found(
        page.PAGE.name, problems=["it has drifted; run make prove WRITE=1, and read the diff"] * drifted
    )


def _lived(total: Counter[str]) -> str:
    hours = f"{total['ms'] / 3.6e6:,.1f} h lived ({total['awake ms'] / 3.6e6:,.1f} awake)"
    return f"{hours}, {total['power-offs']:,} power-offs, {total['pin writes']:,} pin writes judged"


def _total(done: list[Found]) -> Counter[str]:
    return sum((found.figures for found in done), Counter())


def main() -> int:
    parser = argparse.ArgumentParser(prog="make prove")
    parser.add_argument("--write", action="store_true", help="write docs/safety-case.md")
    parser.add_argument("--hours", type=float, help="only live, for this many simulated hours")
    parser.add_argument("--seed", type=int, default=100, help="of the first of those lives")
    asked = parser.parse_args()
    boards, started = [load_board(name) for name in files.shipped(files.BOARDS)], time.perf_counter()
    done: list[Found] = []
    if asked.hours:
        while _total(done)["ms"] < asked.hours * 3.6e6 and not any(found.problems for found in done):
            done += _run(
                [partial(live, board, 100, asked.seed + len(done) + n) for n, board in enumerate(boards)]
            )
        figures = _lived(_total(done))
    else:
        done = _run(list(_jobs(boards)))
        done.append(_check_the_page(boards, done, asked.write))
        total = _total(done)
        figures = (
            f"{total['states']:,} states; {_lived(total)}; {total['lines']:,} interruptions of a tick; "
            f"{total['planted']} of {len(planted.BUGS)} planted bugs found; "
            f"{total['killed']:,} mutants killed, {total['equivalent']} equivalent; "
            f"coverage {total['deciding']} % and {total['whole']} %; {total['failures']} single failures"
        )
    problems = [f"{found.what}: {problem}" for found in done for problem in found.problems]
    print(
        *problems,
        f"{'FAILED' if problems else 'Passed'} in {time.perf_counter() - started:.0f} s: {figures}",
        sep="\n",
    )
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
