"""The firmware's sources for one board, and their compilation into the device's filesystem."""

import shutil
import subprocess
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


def build(board: Board, out: Path) -> dict[str, int]:
    """Make `out` the device's filesystem, replacing an earlier build. Returns each file's size."""
    with TemporaryDirectory() as scratch, files.writing(out):
        _refuse_to_overwrite(out)
        staged = Path(scratch)
        (staged / "packwarden").mkdir()
        for name, source in firmware_sources(board).items():
            (staged / name).write_text(source.text, encoding="utf-8")
            if name != "boot.py":  # MicroPython starts only from source.
                compile_module(staged, name)
        for stale in out.glob("packwarden/*.mpy"):
            stale.unlink()
        sizes = {}
        for path in sorted([staged / "boot.py", *staged.glob("packwarden/*.mpy")]):
            name = path.relative_to(staged).as_posix()
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, out / name)
            sizes[name] = path.stat().st_size
    return sizes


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


def compile_module(folder: Path, name: str) -> None:
    """A relative name keeps this machine's paths out of the .mpy file."""
    process = mpy_cross.run(name, cwd=folder, stderr=subprocess.PIPE, text=True)
    _, errors = process.communicate()
    if process.returncode:
        raise files.InputError(f"{name}: mpy-cross refused it; mend the source.\n{errors.strip()}")
