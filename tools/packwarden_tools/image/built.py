"""A release that has been built already, read back and checked, so that it is deployed byte for byte."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from packwarden_tools.board.description import (
    BOARD_FILE,
    DESCRIPTION,
    MOST_BYTES,
    Description,
    parse_description,
)
from packwarden_tools.common import files
from packwarden_tools.common.files import InputError
from packwarden_tools.common.prose import listed
from packwarden_tools.image.build import CHECKSUMS, LOADER, RELEASE, checksums
from packwarden_tools.image.sources import BOOT

_LARGEST_BYTES = 4_000_000  # of a file of a build, or a zip of one
_AGAIN = "copy the whole build again, or run `packwarden build BOARD`"


class Built(NamedTuple):
    files: dict[str, bytes]  # by their paths on the device
    description: Description


def is_built(name: str) -> bool:
    """Whether an argument names a build, and not a board."""
    if name in files.shipped(files.BOARDS):
        return False
    with files.reading(Path(name)):
        return name.lower().endswith((".zip", ".uf2")) or Path(name).is_dir()


def load_built(path: Path) -> Built:
    """From the folder that `build` wrote, the release.zip in it, or a zip of that folder."""
    if path.suffix.lower() == ".uf2":
        raise InputError(
            f"{path}: this is a factory image, which erases the pack; copy it with BOOTSEL held, or give "
            "the folder that `packwarden build` wrote"
        )
    read = _reader(path)
    found = {name: read(name) for name in (BOOT, LOADER, RELEASE)}
    try:
        inside = _members(found[RELEASE], lambda _: True)
    except Exception:  # zipfile lets out its own errors, zlib's, EOFError and more.
        raise InputError(f"{path}: its {RELEASE} is damaged; {_AGAIN}") from None
    if CHECKSUMS not in inside or not (description := parse_description(inside.get(DESCRIPTION))):
        raise InputError(f"{path}: its {RELEASE} does not say what it is; run `packwarden build BOARD` again")
    if inside[CHECKSUMS] != checksums({name: found[name] for name in (BOOT, LOADER)}):
        raise InputError(f"{path}: its {BOOT} or {LOADER} is not the one that was built with it; {_AGAIN}")
    return Built(found, description)


def about(release: bytes) -> dict[str, bytes]:
    """The description and the board file in a release, as far as it has them intact."""
    try:
        found = _members(release, (DESCRIPTION, BOARD_FILE).__contains__)
    except Exception:
        return {}
    return {name: data for name, data in found.items() if len(data) <= MOST_BYTES}


def _members(release: bytes, wanted: Callable[[str], bool]) -> dict[str, bytes]:
    """Reading one checks its CRC. The loader takes no compression."""
    with zipfile.ZipFile(io.BytesIO(release)) as archive:
        if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
            raise zipfile.BadZipFile
        return {name: archive.read(name) for name in archive.namelist() if wanted(name)}


def _reader(path: Path) -> Callable[[str], bytes]:
    def missing(name: str) -> InputError:
        if builds := sorted(str(release.parent) for release in path.glob(f"*/{RELEASE}")):
            return InputError(f"{path}: this folder holds builds; give one, as in {listed(builds[:3])}")
        return InputError(f"{path}: it has no {name}, so it is no whole build; {_AGAIN}")

    def from_the_folder(name: str) -> bytes:
        file = (path if path.is_dir() else path.parent) / name
        if not file.is_file():
            raise missing(name)
        return files.read_bytes(file, _LARGEST_BYTES)

    if path.is_dir() or (path.name == RELEASE and (path.parent / LOADER).is_file()):
        return from_the_folder
    data = files.read_bytes(path, _LARGEST_BYTES)

    def from_the_zip(name: str) -> bytes:
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            named = [
                m for m in archive.infolist() if PurePosixPath(m.filename.replace("\\", "/")).name == name
            ]
            if len(named) == 1 and named[0].file_size <= _LARGEST_BYTES:
                return archive.read(named[0])
        except Exception:
            raise InputError(f"{path}: it is damaged, or no zip; {_AGAIN}") from None
        if named:
            raise InputError(f"{path}: it holds more than one build; unzip it, and give the folder of one")
        raise missing(name)

    return from_the_zip
