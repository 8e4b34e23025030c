"""`build`: the firmware as files for the device."""

import json
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.board import load_board
from packwarden_tools.build import build as build_filesystem
from packwarden_tools.cli.options import BoardArgument, JsonOption
from packwarden_tools.report import terminal

app = typer.Typer()


@app.command()
def build(
    board: BoardArgument,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, build/BOARD.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Compile the firmware for a board. DIR is the device's filesystem, ready to copy."""
    chosen = load_board(board)
    out = out or Path("build", chosen.name)
    sizes = build_filesystem(chosen, out)
    if as_json:
        terminal.say(json.dumps({"board": chosen.name, "out": str(out), "files": sizes}, indent=2))
    else:
        terminal.say(f"Built {chosen.name} in {out}: {len(sizes)} files, {sum(sizes.values()):,} bytes.")
