"""The firmware's sources for one board, and their compilation into the device's filesystem."""

import subprocess
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import mpy_cross

import packwarden
from packwarden_tools import files
from packwarden_tools.board import Board
from packwarden_tools.board.compiler import board_module


class Source(NamedTuple):
    origin: str  # for tracebacks
    text: str


def firmware_sources(board: Board) -> dict[str, Source]:
    """All that runs on the device, by its path there."""
    paths = {"boot.py": files.BOOT_PY}
    paths |= {
        f"packwarden/{path.name}": path for path in sorted(Path(packwarden.__file__).parent.glob("*.py"))
    }
    sources = {name: Source(str(path), path.read_text(encoding="utf-8")) for name, path in paths.items()}
    modules = tuple(path.stem for path in paths.values() if path.stem not in ("boot", "__init__"))
    text = f"{board_module(board)}FIRMWARE = {_version()!r}\nMODULES = {modules!r}\n"
    return sources | {"packwarden/board.py": Source(f"<board {board.name}>", text)}


@cache
def _version() -> str:
    return version("packwarden")


def compiled(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The device's files, by their paths there."""
    return dict(sorted(_device_file(name, source.text) for name, source in sources.items()))


def build(board: Board, out: Path) -> dict[str, int]:
    """Make `out` the device's filesystem, replacing an earlier build. Returns each file's size."""
    with files.writing(out):
        _refuse_to_overwrite(out)
        built = compiled(firmware_sources(board))
        for stale in out.glob("packwarden/*.mpy"):
            stale.unlink()
        for name, data in built.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_bytes(data)
    return {name: len(data) for name, data in built.items()}


def _refuse_to_overwrite(out: Path) -> None:
    if out.is_file():
        raise files.InputError(f"{out}: this is a file; give --out a folder")
    built_before = (out / "packwarden" / "board.mpy").is_file()
    for path in sorted(out.rglob("*")) if out.is_dir() else ():
        name = path.relative_to(out)
        ours = built_before and (name == Path("boot.py") or name.match("packwarden/*.mpy"))
        if path.is_file() and not ours and not path.name.startswith("."):
            raise files.InputError(
                f"{out}: it holds {name}, which is no part of a build; give --out a new or empty folder"
            )


@cache
def _device_file(name: str, text: str) -> tuple[str, bytes]:
    if name == "boot.py":  # MicroPython starts only from source.
        return name, text.encode()
    with TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        # A relative name keeps this machine's paths out of the .mpy file.
        process = mpy_cross.run(name, cwd=scratch, stderr=subprocess.PIPE, text=True)
        _, errors = process.communicate()
        if process.returncode:
            raise files.InputError(f"{name}: mpy-cross refused it; mend the source.\n{errors.strip()}")
        return f"{name.removesuffix('.py')}.mpy", path.with_suffix(".mpy").read_bytes()
