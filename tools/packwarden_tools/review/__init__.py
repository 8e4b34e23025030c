"""The design review of a board: what is unsafe or cannot work, and what deserves a second look."""

from typing import NamedTuple

from packwarden_tools.board import Board
from packwarden_tools.board.checks import check

__all__ = ["Review", "review"]


class Review(NamedTuple):
    errors: list[str]
    warnings: list[str]


def review(board: Board) -> Review:
    return Review(list(check(board)), [])
