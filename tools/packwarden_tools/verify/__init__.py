"""Is this board safe, and will it work? Trials that follow from its own limits, parts, load and app."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from packwarden_tools.board import Board, load_board
from packwarden_tools.circuit.review import review
from packwarden_tools.common.parallel import on_every_core
from packwarden_tools.verify import app, cells, failures, limits, lives, rules, service
from packwarden_tools.verify.figures import Figures
from packwarden_tools.verify.trial import Check, Trial, attempt

__all__ = ["Check", "reviewed", "trials", "verify"]


def trials(board: Board) -> list[Trial]:
    figures = Figures(board)
    return [
        trial
        for part in (rules, limits, service, cells, app, failures, lives)
        for trial in part.trials(figures)
    ]


def reviewed(board: Board) -> list[Check]:
    """A failed check for each of the review's errors, or else one that passes."""
    errors = review(board).errors
    return [
        Check("review", "the design review", "design", "all", not errors, text)
        for text in errors or ["It finds no error, at any corner of the tolerances."]
    ]


def verify(board: Board, on_progress: Callable[[float], None] = lambda fraction: None) -> list[Check]:
    """On every core. A board that fails its review is not tried: each error would fail many trials."""
    checks = reviewed(board)
    if not checks[0].passed:
        return checks
    jobs = [(board.path.resolve(), trial) for trial in trials(board)]
    for done, check in enumerate(on_every_core(_attempt, jobs), 1):
        checks.append(check)
        on_progress(done / len(jobs))
    return checks


_board_at = cache(load_board)  # A board cannot be pickled.


def _attempt(job: tuple[Path, Trial]) -> Check:
    path, trial = job
    return attempt(trial, _board_at(path))
