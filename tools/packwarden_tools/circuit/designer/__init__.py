"""From an IC and what is wanted of it to preferred parts, what they really give, and a board file."""

import tomllib
from pathlib import Path

from packwarden_tools.board.model import Board, BoardFile
from packwarden_tools.circuit.designer.boardfile import board_text
from packwarden_tools.circuit.designer.plan import Design, design
from packwarden_tools.circuit.designer.wishes import read_request
from packwarden_tools.circuit.review import Review, review
from packwarden_tools.common import tomlfile

__all__ = ["Design", "board_text", "design", "read_request", "review_text"]


def review_text(text: str, path: Path) -> Review:
    """What `check` will say of this text, once it is at `path`."""
    return review(Board(path, tomlfile.validate(tomllib.loads(text), BoardFile, str(path))))
