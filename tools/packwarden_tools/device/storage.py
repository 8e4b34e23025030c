"""The board's filesystem, a short operation at a time. Whatever writes blocks the outputs first."""

import base64
import hashlib
from collections.abc import Callable
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from packwarden_tools.device.hold import held
from packwarden_tools.device.link import Link, LinkLostError
from packwarden_tools.device.ports import DeviceError
from packwarden_tools.device.snapshot import Plain
from packwarden_tools.device.text import plain

_Model = TypeVar("_Model", bound=BaseModel)

# As packwarden_loader names them.
BOOT, RELEASE, NEW, TRIAL, TRIAL_FAILURE = "/boot.py", "/release.zip", "/new.zip", "/trial.zip", "/trial.txt"
_OLDEST = [1, 28]
_NEWEST_TESTED = [1, 28, 0]  # on an RP2040: the image that `stock` pins
_CHUNK_BYTES = 3072
_SPARE_BLOCKS = 6  # For a copy of the block that is being appended to, and for the black box.
_INSTALL = "install MicroPython 1.28 for the Pico from micropython.org/download/RPI_PICO"

_IDENTIFY = """import sys
i = sys.implementation
answer = dict(name=i.name, version=i.version[:3], mpy=getattr(i, '_mpy', 0), platform=sys.platform,
 machine=getattr(i, '_machine', 'board of no name'))"""

_SURVEY = """import os
root, v = list(os.ilistdir('/')), os.statvfs('/')
answer = dict(sizes={'/' + e[0]: e[3] for e in root if e[1] != 0x4000},
 folders=['/' + e[0] for e in root if e[1] == 0x4000], block_bytes=v[0], free_blocks=v[3])"""

_WRITE = """import binascii
with open(path, mode) as f: f.write(binascii.a2b_base64(data))"""

_HASH = """import binascii, hashlib
h = hashlib.sha256()
with open(path, 'rb') as f:
 while b := f.read(512): h.update(b)
answer = binascii.hexlify(h.digest()).decode()"""

_COPY = """with open(old, 'rb') as f, open(new, 'wb') as g:
 while b := f.read(512): g.write(b)"""

# The pack removes a failed trial's files too, and may do so at any moment.
_REMOVE = """import os
for path in paths:
 try: os.remove(path)
 except OSError as e:
  if e.errno != 2: raise"""

# The board module is only constants, and the loader checks its CRC.
_BUILT_FOR = """import sys, vfs, packwarden_loader
vfs.mount(packwarden_loader.Release(path), '/release')
users = sys.path[:]
try:
 sys.path[:] = ['/release/packwarden']
 sys.modules.pop('board', 0)
 answer = __import__('board').NAME
finally:
 sys.path[:] = users
 sys.modules.pop('board', 0)
 vfs.umount('/release')"""


class _Interpreter(BaseModel):
    name: Plain
    version: list[int]
    mpy: int
    platform: Plain
    machine: Plain


class Survey(BaseModel):
    """The files and folders at the root, by path, and the free space."""

    sizes: dict[str, int]  # of the files
    folders: list[str]
    block_bytes: int
    free_blocks: int


def check_interpreter(link: Link, mpy_version: int, note: Callable[[str], None]) -> None:
    """Refuses a board that the firmware cannot run on. Bytecode needs only the same major .mpy version."""
    found = _ask_for(_Interpreter, link, _IDENTIFY)
    runs = f"{link.port.name}: this board runs {found.name} {_dotted(found.version)}"
    if found.name != "micropython" or found.version < _OLDEST:
        raise DeviceError(f"{runs}, and Packwarden needs MicroPython 1.28 or later; {_INSTALL}")
    if found.platform != "rp2":
        raise DeviceError(f"{runs} on {found.platform}, not on rp2; give --port the pack's Pico")
    if not found.machine.endswith("RP2040"):
        raise DeviceError(
            f"{link.port.name}: this is a {found.machine}, and Packwarden runs only on an RP2040; "
            "use a Pico or a Pico W"
        )
    if found.mpy & 0xFF != mpy_version:
        raise DeviceError(
            f"{runs}, which loads .mpy version {found.mpy & 0xFF}, and the build is version {mpy_version}; "
            f"{_INSTALL}"
        )
    if found.version > _NEWEST_TESTED:
        note(
            f"MicroPython {_dotted(found.version)} is newer than {_dotted(_NEWEST_TESTED)}, the newest that "
            "Packwarden has been tested with on an RP2040; run `packwarden selftest` before you rely on it"
        )


def _dotted(version: list[int]) -> str:
    return ".".join(map(str, version))


def survey(link: Link) -> Survey:
    return _ask_for(Survey, link, _SURVEY)


def check_room(link: Link, found: Survey, sizes: list[int], stale: list[str], paths: list[str]) -> None:
    """Refuses a board that could not take files of these sizes and paths, once the stale ones are gone."""
    for path in paths:
        if path in found.folders:
            raise DeviceError(f"{link.port.name}: {path} is a folder, where a file must go; rename it")
    block = max(found.block_bytes, 1)
    needed = sum(-(-size // block) for size in sizes) + _SPARE_BLOCKS
    room = found.free_blocks + sum(found.sizes.get(path, 0) // block for path in stale)
    if room < needed:
        raise DeviceError(
            f"{link.port.name}: the flash has room for {room * block:,} bytes, and the firmware needs "
            f"{needed * block:,}; remove some files with `mpremote resume fs rm`"
        )


def built_for(link: Link) -> str | None:
    """The name of the board that RELEASE was built for, unless it or the loader is missing or damaged."""
    try:
        return plain(str(link.ask(_BUILT_FOR, path=RELEASE)))
    except LinkLostError:
        raise
    except DeviceError:
        return None


def matches(link: Link, path: str, data: bytes) -> bool:
    """Whether the file's SHA-256, computed on the board, is that of `data`."""
    return link.ask(_HASH, path=path) == hashlib.sha256(data).hexdigest()


def read_start(link: Link, path: str) -> str:
    code = "with open(path, 'rb') as f: answer = ''.join(chr(b & 127) for b in f.read(160))"
    return plain(str(link.ask(code, path=path)))


def write(link: Link, path: str, data: bytes) -> None:
    for start in range(0, len(data) or 1, _CHUNK_BYTES):
        chunk = base64.b64encode(data[start : start + _CHUNK_BYTES])
        link.run(held(_WRITE), path=path, mode="ab" if start else "wb", data=chunk)


def copy(link: Link, old: str, new: str) -> None:
    link.run(held(_COPY), old=old, new=new)


def rename(link: Link, old: str, new: str) -> None:
    """Rename atomically, even over another file."""
    link.run(held("import os\nos.rename(old, new)"), old=old, new=new)


def remove(link: Link, paths: list[str]) -> None:
    """Remove those of the files that exist."""
    link.run(held(_REMOVE), paths=paths)


def _ask_for(model: type[_Model], link: Link, code: str) -> _Model:
    try:
        return model.model_validate(link.ask(code))
    except ValidationError:
        raise DeviceError(
            f"{link.port.name}: this board does not answer as MicroPython does; {_INSTALL}"
        ) from None
