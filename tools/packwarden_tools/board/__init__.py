"""Board files: what they may say, what is refused, and what the firmware is told."""

from pathlib import Path

from packwarden_tools.board.checks import check
from packwarden_tools.board.model import Board, BoardFile
from packwarden_tools.common import files, tomlfile

__all__ = ["Board", "load_board", "read_board", "refuse"]


def load_board(name: str | Path, beside: Path = Path()) -> Board:
    """A reference board by its name, or any board by its path. Raises InputError."""
    board = read_board(name, beside)
    refuse(board, list(check(board)))
    return board


def read_board(name: str | Path, beside: Path = Path()) -> Board:
    """A board with only its form checked: it is fit to be reviewed, but not to be run."""
    path = files.find(name, files.BOARDS, "board", beside)
    return Board(path, tomlfile.load(path, BoardFile), files.read_text(path))


def refuse(board: Board, problems: list[str]) -> None:
    if problems:
        raise files.InputError("\n".join(f"{board.path}: {problem}" for problem in problems))
