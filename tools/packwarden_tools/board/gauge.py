"""The cells' model, as the firmware's gauge takes it."""

from packwarden_tools.board.model import Board


def gauge_constants(board: Board) -> tuple[tuple[int, ...], ...] | None:
    return ((0,),) if board.file.voltage else None
