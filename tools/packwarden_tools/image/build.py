"""The firmware's sources for one board, and their compilation into the device's filesystem."""

import io
import subprocess
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import mpy_cross

import packwarden
from packwarden_tools.board import Board
from packwarden_tools.board.compiler import board_module
from packwarden_tools.common import files

BOOT, LOADER, RELEASE = "boot.py", "packwarden_loader.mpy", "release.zip"
_PACKAGE = "packwarden/"
_LOOSE_MODULES = "packwarden/*.mpy"  # A build may have these in place of a release.


class Source(NamedTuple):
    origin: str  # for tracebacks
    text: str


def firmware_sources(board: Board) -> dict[str, Source]:
    """All that runs on the device, by its path in the project's firmware folder."""
    return _release(board)[1]


def release_id(board: Board) -> str:
    """Eight hex digits, which any change to the firmware or the board file changes."""
    return _release(board)[0]


def _release(board: Board) -> tuple[str, dict[str, Source]]:
    package = sorted(Path(packwarden.__file__).parent.glob("*.py"))
    paths = {name: files.FIRMWARE / name for name in (BOOT, "packwarden_loader.py")}
    paths |= {_PACKAGE + path.name: path for path in package}
    sources = {name: Source(str(path), path.read_text(encoding="utf-8")) for name, path in paths.items()}
    modules = tuple(path.stem for path in package if path.stem != "__init__")
    text = f"{board_module(board)}FIRMWARE = {_version()!r}\nMODULES = {modules!r}\n"
    crc = zlib.crc32("".join([text, *(source.text for source in sources.values())]).encode())
    release = f"{crc:08x}"
    text += f"RELEASE = {release!r}\n"
    return release, sources | {f"{_PACKAGE}board.py": Source(f"<board {board.name}>", text)}


@cache
def _version() -> str:
    return version("packwarden")


def compiled(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The device's files, by their paths there."""
    return _filesystem(_device_file(name, source.text) for name, source in sources.items())


def uncompiled(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The same for CPython, which loads no .mpy file."""
    return _filesystem((name, source.text.encode()) for name, source in sources.items())


def _filesystem(modules: Iterable[tuple[str, bytes]]) -> dict[str, bytes]:
    """The package becomes one release, as the loader reads it. The same modules give the same bytes."""
    outside, release = {}, io.BytesIO()
    with zipfile.ZipFile(release, "w", zipfile.ZIP_STORED) as archive:
        for name, data in sorted(modules):
            if name.startswith(_PACKAGE):
                member = zipfile.ZipInfo(name)
                member.create_system = 3
                archive.writestr(member, data)
            else:
                outside[name] = data
    return outside | {RELEASE: release.getvalue()}


def build(board: Board, out: Path) -> dict[str, int]:
    """Make `out` the device's filesystem, replacing an earlier build. Returns each file's size."""
    with files.writing(out):
        _refuse_to_overwrite(out)
        built = compiled(firmware_sources(board))
        out.mkdir(parents=True, exist_ok=True)
        for stale in out.glob(_LOOSE_MODULES):
            stale.unlink()
        if (out / _PACKAGE).is_dir() and not any((out / _PACKAGE).iterdir()):
            (out / _PACKAGE).rmdir()
        for name, data in built.items():
            (out / name).write_bytes(data)
    return {name: len(data) for name, data in built.items()}


def _refuse_to_overwrite(out: Path) -> None:
    if out.is_file():
        raise files.InputError(f"{out}: this is a file; give --out a folder")
    built_before = (out / LOADER).is_file() or (out / _PACKAGE / "board.mpy").is_file()
    for path in sorted(out.rglob("*")) if out.is_dir() else ():
        name = path.relative_to(out)
        ours = built_before and (name.as_posix() in (BOOT, LOADER, RELEASE) or name.match(_LOOSE_MODULES))
        if path.is_file() and not ours and not path.name.startswith("."):
            raise files.InputError(
                f"{out}: it holds {name}, which is no part of a build; give --out a new or empty folder"
            )


@cache
def _device_file(name: str, text: str) -> tuple[str, bytes]:
    if name == BOOT:  # MicroPython starts only from source.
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
