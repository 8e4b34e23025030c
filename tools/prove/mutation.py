"""Runs host_tests/unit against each mutant: `python -m prove.mutation [MODULE…]`.

The tests are collected once. Each mutant then gets a fork, and only the tests that reach its line.
"""

import gc
import os
import signal
import sys
import tomllib
from collections import defaultdict
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any, NamedTuple

import pytest
from _pytest.runner import runtestprotocol

from prove import firmware
from prove.mutants import Mutant, mutants

TESTS = firmware.ROOT / "host_tests" / "unit"
_CPU_S = 10  # A mutant that takes longer has made a loop endless.


class Tally(NamedTuple):
    killed: int
    equivalent: int
    problems: list[str]


def equivalents(module: str) -> dict[str, str]:
    """The mutants that no test can tell from the firmware, each with the reason."""
    path = TESTS / "equivalent" / f"{module}.toml"
    groups = tomllib.loads(path.read_text(encoding="utf-8"))["equivalent"] if path.exists() else []
    return {name: group["why"] for group in groups for name in group["mutants"]}


def _passes(items: Sequence[pytest.Item]) -> bool:
    pairs = zip(items, [*items[1:], None], strict=False)
    return not any(report.failed for item, after in pairs for report in runtestprotocol(item, False, after))


class _Plugin:
    def __init__(self, modules: Sequence[str], jobs: int) -> None:
        self.tally = Tally(0, 0, ["the tests were not collected"])
        self._modules, self._jobs = modules, jobs
        self._reaching: dict[tuple[str, int | None], dict[pytest.Item, None]] = defaultdict(dict)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            return True
        if failing := [item.nodeid for item in session.items if not self._trace(item)]:
            self.tally = Tally(0, 0, [f"{name} fails with no mutant" for name in failing])
            return True
        every = [mutant for module in self._modules for mutant in mutants(module)]
        gc.freeze()
        alive = {(mutant.module, mutant.name) for mutant in self._survivors(every)}
        listed = {(module, name) for module in self._modules for name in equivalents(module)}
        problems = [f"{module} survives: {name}" for module, name in sorted(alive - listed)]
        problems += [
            f"{module} lists what is killed, or gone: {name}" for module, name in sorted(listed - alive)
        ]
        self.tally = Tally(len(every) - len(alive), len(alive & listed), problems)
        return True

    def _trace(self, item: pytest.Item) -> bool:
        """Run it, and note the lines that it reaches."""
        watched = {str(firmware.PATHS[module]): module for module in self._modules}
        reached = set()

        def on_line(frame: FrameType, _event: str, _argument: object) -> Callable[..., Any] | None:
            if frame.f_code.co_filename not in watched:
                return None
            reached.add((watched[frame.f_code.co_filename], frame.f_lineno))
            return on_line

        sys.settrace(on_line)
        try:
            passed = _passes([item])
        finally:
            sys.settrace(None)
        for module, line in reached:
            self._reaching[module, None][item] = None
            self._reaching[module, line][item] = None
        return passed

    def _survivors(self, every: Sequence[Mutant]) -> list[Mutant]:
        running: dict[int, Mutant] = {}
        alive = []
        for mutant in [*every, *[None] * self._jobs]:
            if running and (mutant is None or len(running) == self._jobs):
                pid, status = os.wait()
                alive += [running.pop(pid)][status != 0 :]
            if mutant:
                running[self._fork(mutant)] = mutant
        return alive

    def _fork(self, mutant: Mutant) -> int:
        """The child exits 0 if the mutant survives."""
        # A statement of several lines need not be traced on its first.
        items = self._reaching[mutant.module, mutant.line] or self._reaching[mutant.module, None]
        if pid := os.fork():
            return pid
        signal.setitimer(signal.ITIMER_VIRTUAL, _CPU_S)
        try:
            firmware.altered[mutant.module] = mutant.code()
            os._exit(not _passes(sorted(items, key=lambda item: item.path.stem != f"test_{mutant.module}")))
        finally:
            os._exit(1)


def run(modules: Sequence[str] = firmware.DECIDING, jobs: int = os.cpu_count() or 1) -> Tally:
    """Each module has a test file of its own."""
    own = [TESTS / f"test_{module}.py" for module in modules]
    plugin = _Plugin(modules, jobs)
    options = ["-qq", "--tb=no", "--assert=plain", "--no-summary", "-p", "no:cacheprovider", "-p", "no:cov"]
    pytest.main([*map(str, own), *options], plugins=[plugin])
    return plugin.tally


if __name__ == "__main__":
    tally = run(sys.argv[1:] or firmware.DECIDING)
    print(*tally.problems, f"{tally.killed} mutants killed, and {tally.equivalent} equivalent", sep="\n")
    sys.exit(bool(tally.problems))
