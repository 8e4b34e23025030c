"""Board files: what they may say, what is refused, and what the firmware is told."""

from pathlib import Path

from packwarden_tools import files, tomlfile
from packwarden_tools.board.checks import check
from packwarden_tools.board.model import Board, BoardFile

__all__ = ["Board", "load_board"]


def load_board(name: str | Path, beside: Path = Path()) -> Board:
    """A reference board by its name, or any board by its path. Raises InputError."""
    path = files.find(name, files.BOARDS, "board", beside)
    board = Board(path, tomlfile.load(path, BoardFile))
    if problems := list(check(board)):
        raise files.InputError("\n".join(f"{path}: {problem}" for problem in problems))
    return board
