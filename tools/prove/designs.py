"""Boards that `packwarden design` writes, for wishes drawn at random."""

from pathlib import Path
from random import Random

from packwarden_tools.board import Board, load_board
from packwarden_tools.circuit.designer import board_text, design, read_request, review_text
from packwarden_tools.ics import PARTS
from packwarden_tools.ics.family import ProgrammedFamily


def designed(dice: Random, path: Path) -> Board:
    """The first that `check` passes, written to `path`."""
    while True:
        code = dice.choice(list(PARTS))
        family = PARTS[code][0]
        trip_a = dice.choice([6, 10, 20, 35, 50])
        wishes = {"--pdoc1": f"{trip_a} A"}
        if isinstance(family, ProgrammedFamily):
            wishes |= {
                "--cot": f"{dice.choice([45, 50, 55])} °C",
                "--dot": f"{dice.choice([65, 70, 75])} °C",
                "--cov-delay": f"{dice.choice([0.5, 1, 2])} s",
                "--pdoc1-delay": f"{dice.choice([0.5, 1, 2])} s",
            }
        cells = str(dice.choice(list(family.cells.values())))
        text = board_text(design(read_request(code, cells, wishes, "E96", "E12")))
        text = text.replace("[pack]\n", f"[pack]\nparallel = {1 + trip_a // 25}\n")
        if not review_text(text, path).errors:
            path.write_text(text, encoding="utf-8")
            return load_board(path)
