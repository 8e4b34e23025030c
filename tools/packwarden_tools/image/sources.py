"""The firmware's sources for one board, as one flat package: on the chip, sub-packages cost time and heap."""

import re
import zlib
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import packwarden
from packwarden_tools.board import Board
from packwarden_tools.board.compiler import board_module
from packwarden_tools.board.description import BOARD_FILE, DESCRIPTION, MOST_BYTES, Description, describe
from packwarden_tools.common import files
from packwarden_tools.image.guarding import guarded

BOOT = "boot.py"
PACKAGE = "packwarden/"
APP = "app/"  # in the release, beside the package
MODULE_TABLE = "module_table"
MOST_MODULES = 128  # The firmware's crash record has seven bits for the module.
_FOLDER = Path(packwarden.__file__).parent


class Source(NamedTuple):
    origin: str  # for tracebacks
    text: str


def firmware_sources(board: Board) -> dict[str, Source]:
    """All that runs on the device, and its description, by its path there."""
    return _release(board)[1]


def release_id(board: Board) -> str:
    """Eight hex digits, which any change to the firmware, the board file or the app changes."""
    return _release(board)[0]


def description_of(board: Board) -> Description:
    return describe(board, _version(), release_id(board))


def modules() -> dict[str, Path]:
    """The package's source files, each by the name that it has once the folders are gone."""
    found: dict[str, Path] = {}
    for path in sorted(_FOLDER.rglob("*.py")):
        if path.stem != "__init__" and found.setdefault(path.stem, path) != path:
            raise files.InputError(
                f"{path}: the chip has no folders to tell it from {found[path.stem]}; rename one"
            )
    if len(found) > MOST_MODULES:
        raise files.InputError(
            f"{_FOLDER}: it has {len(found)} modules; a crash record can name {MOST_MODULES}, so join some"
        )
    return found


def flattened(text: str) -> str:
    """A module's text, with the folders taken out of its imports."""
    return re.sub(rf"(?m)^( *from packwarden)\.(?:{_folders()})\b", r"\1", text)


def module_table(places: Mapping[str, tuple[str, int]]) -> str:
    """The text of the module that `crash_record` reads. See module_table.pyi."""
    rows = (
        f"{path} {places[name][0]} {places[name][1]}" for name, path in _paths().items() if name in places
    )
    return f"MODULES = {','.join(rows)!r}\n"


def _release(board: Board) -> tuple[str, dict[str, Source]]:
    advice = {board.faults[name].code: tuple(words) for name, words in board.advice.items()}
    sources = _common_sources() | {f"{PACKAGE}advice.py": Source("<advice>", f"ADVICE = {advice!r}\n")}
    for index, file in enumerate(board.file.app.file.files if board.file.app else ()):
        sources[APP + file.path.name] = Source(str(file.path.resolve()), guarded(file, index))
    text = f"{board_module(board)}FIRMWARE = {_version()!r}\n"
    hashed = [text, board.text, describe(board, _version(), "").model_dump_json()]
    crc = zlib.crc32("".join([*hashed, *(source.text for source in sources.values())]).encode())
    release = f"{crc:08x}"
    text += f"RELEASE = {release!r}\n"
    about = {DESCRIPTION: describe(board, _version(), release).model_dump_json(), BOARD_FILE: board.text}
    sources |= {
        name: Source(f"<{name}>", whole)
        for name, whole in about.items()
        if 0 < len(whole.encode()) <= MOST_BYTES
    }
    return release, sources | {f"{PACKAGE}board.py": Source(f"<board {board.name}>", text)}


@cache
def _common_sources() -> dict[str, Source]:
    paths = {name: files.FIRMWARE / name for name in (BOOT, "packwarden_loader.py")}
    paths |= {PACKAGE + path.name: path for path in (_FOLDER / "__init__.py", *modules().values())}
    sources = {
        name: Source(str(path), flattened(path.read_text(encoding="utf-8"))) for name, path in paths.items()
    }
    unjoined = module_table({name: (name, 0) for name in _paths()})
    return sources | {f"{PACKAGE}{MODULE_TABLE}.py": Source("<module table>", unjoined)}


@cache
def _paths() -> dict[str, str]:
    return {name: path.relative_to(_FOLDER).with_suffix("").as_posix() for name, path in modules().items()}


@cache
def _folders() -> str:
    return "|".join(path.parent.name for path in _FOLDER.glob("*/__init__.py"))


@cache
def _version() -> str:
    return version("packwarden")
