"""`build` and `runtime`: the firmware as files for the device, and the MicroPython that runs it."""

import os
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.circuit.review import load_reviewed_board
from packwarden_tools.cli.options import BoardArgument, JsonOption
from packwarden_tools.cli.outputs import Output, check_outputs, own_files
from packwarden_tools.common import files, terminal, tomlfile
from packwarden_tools.common.files import InputError
from packwarden_tools.image import stock
from packwarden_tools.image.build import build as build_filesystem
from packwarden_tools.image.sources import release_id
from packwarden_tools.image.uf2 import factory_image, is_factory_image, micropython_for


def build(
    board: BoardArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to build in. By default, build/ and the board's name."),
    ] = None,
    uf2: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also write a factory image: MicroPython and the firmware in one .uf2 file."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --uf2 replace a file of any kind.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Compile the firmware for a board, into a folder that is ready to copy to the device.

    A board in which `check` finds errors is refused. Flashing a factory image erases the pack's log, serial
    number, calibration and lockouts: use `deploy` to update a pack.
    """
    with tomlfile.noting_reads() as reads:
        chosen = load_reviewed_board(board)
    out = out or Path("build", chosen.name)
    if uf2:
        _check_uf2(uf2, out)
        micropython_for(chosen.file.mcu)
        check_outputs([Output("--uf2", uf2, is_factory_image)], [*reads, *own_files(chosen)], force)
    sizes = build_filesystem(chosen, out)
    if uf2:
        files.write_atomically(uf2, factory_image(out, chosen.file.mcu))
    if as_json:
        facts = {
            "board": chosen.name,
            "release": release_id(chosen),
            "out": str(out),
            "files": sizes,
            "uf2": str(uf2) if uf2 else None,
        }
        terminal.say_json(facts)
        return
    terminal.say(f"Built {chosen.name} in {out}: {len(sizes)} files, {sum(sizes.values()):,} bytes.")
    terminal.say(f"Its release is {release_id(chosen)}.")
    if uf2:
        terminal.say(
            f"Wrote {uf2}. Plug in the Pico with BOOTSEL held, and copy it to the RPI-RP2 drive. "
            "That erases every file on the Pico."
        )


def _check_uf2(uf2: Path, out: Path) -> None:
    """Refuse a bad --uf2 before anything is written."""
    real = Path(os.path.realpath(uf2))
    if uf2.suffix.lower() != ".uf2":
        raise InputError(f"--uf2 is {str(uf2)!r}; give the name of a file that ends in .uf2")
    if real.is_relative_to(os.path.realpath(out)):
        raise InputError(f"--uf2 is {str(uf2)!r}, inside the device's filesystem; put it outside {out}")
    if real == Path(os.path.realpath(stock.image_path())):
        raise InputError(f"--uf2 is {str(uf2)!r}, which is the stock MicroPython image; choose another name")


def runtime(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help=f"Your own copy of {stock.NAME}, to use instead of downloading it."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Download the MicroPython image that `build --uf2` and the emulated RP2040 need."""
    path = stock.image_path()
    copy = stock.read_copy(file) if file else None
    if not (was_there := stock.is_stored()):
        if copy is None and not as_json:
            terminal.say(f"Downloading {stock.URL}")
        files.write_atomically(path, copy or stock.download())
    if as_json:
        facts = {"path": str(path), "sha256": stock.SHA256, "already_there": was_there}
        terminal.say_json(facts)
    else:
        terminal.say(f"The MicroPython image is {'already' if was_there else 'now'} at {path}.")
