"""The board's filesystem, a short operation at a time: an old supervisor has a watchdog to feed."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import DeviceError
from packwarden_tools.device.snapshot import Plain
from packwarden_tools.device.text import plain

_Model = TypeVar("_Model", bound=BaseModel)

FOLDER = "/packwarden"
_OLDEST = [1, 28]
_CHUNK_BYTES = 3072
_SPARE_BLOCKS = 4  # The folder's own pair, and a copy of the block that is being appended to.
_INSTALL = "install MicroPython 1.28 for the Pico from micropython.org/download/RPI_PICO"

_IDENTIFY = """import sys
i = sys.implementation
answer = dict(name=i.name, version=i.version[:3], mpy=getattr(i, '_mpy', 0), platform=sys.platform)"""

_SURVEY = """import os
root = {e[0]: e[1] == 0x4000 for e in os.ilistdir('/')}
ours = {e[0]: e[3] for e in os.ilistdir('/packwarden')} if root.get('packwarden') else {}
v = os.statvfs('/')
answer = dict(root=root, ours=ours, block_bytes=v[0], free_blocks=v[3])"""

_WRITE = """import binascii
with open(path, mode) as f: f.write(binascii.a2b_base64(data))"""

_HASH = """import binascii, hashlib
h = hashlib.sha256()
with open(path, 'rb') as f:
 while b := f.read(512): h.update(b)
answer = binascii.hexlify(h.digest()).decode()"""

# One file or one empty folder per call. A folder is never ours, whatever its name.
_REMOVE_ONE = """import os
answer, at = None, folder
while found := [e for e in os.ilistdir(at) if e[1] == 0x4000 or at + '/' + e[0] not in keep]:
 answer = at = at + '/' + found[0][0]
 if found[0][1] != 0x4000:
  os.remove(at)
  break
else:
 if answer: os.rmdir(at)"""


class _Interpreter(BaseModel):
    name: Plain
    version: list[int]
    mpy: int
    platform: Plain


class Survey(BaseModel):
    root: dict[str, bool]  # whether each is a folder
    ours: dict[str, int]  # the size of each file in FOLDER
    block_bytes: int
    free_blocks: int


def check_interpreter(link: Link, mpy_version: int) -> None:
    """Bytecode loads on any MicroPython with the same major .mpy version."""
    found = _ask_for(_Interpreter, link, _IDENTIFY)
    runs = f"{link.port.name}: this board runs {found.name} {'.'.join(map(str, found.version))}"
    if found.name != "micropython" or found.version < _OLDEST:
        raise DeviceError(f"{runs}, and Packwarden needs MicroPython 1.28 or later; {_INSTALL}")
    if found.platform != "rp2":
        raise DeviceError(f"{runs} on {found.platform}, not on rp2; give --port the pack's Pico")
    if found.mpy & 0xFF != mpy_version:
        raise DeviceError(
            f"{runs}, which loads .mpy version {found.mpy & 0xFF}, and the build is version {mpy_version}; "
            f"{_INSTALL}"
        )


def survey(link: Link, sizes: Iterable[int]) -> Survey:
    """What is there. Refuses a board that could not take files of these sizes, before anything changes."""
    found = _ask_for(Survey, link, _SURVEY)
    if found.root.get("packwarden") is False:
        raise DeviceError(
            f"{link.port.name}: {FOLDER} is a file, where a folder must go; rename or remove it"
        )
    block = max(found.block_bytes, 1)
    needed = sum(-(-size // block) for size in sizes) + _SPARE_BLOCKS
    room = found.free_blocks + sum(-(-size // block) for size in found.ours.values())
    if room < needed:
        raise DeviceError(
            f"{link.port.name}: the flash has room for {room * block:,} bytes, and the firmware needs "
            f"{needed * block:,}; remove some files with `mpremote resume fs rm`"
        )
    return found


def write(link: Link, path: str, data: bytes) -> None:
    for start in range(0, len(data) or 1, _CHUNK_BYTES):
        chunk = base64.b64encode(data[start : start + _CHUNK_BYTES])
        link.run(_WRITE, path=path, mode="ab" if start else "wb", data=chunk)


def holds(link: Link, path: str, data: bytes) -> bool:
    """Whether the file's SHA-256, computed on the board, is that of `data`."""
    return link.ask(_HASH, path=path) == hashlib.sha256(data).hexdigest()


def remove_all_but(link: Link, keep: list[str]) -> Iterator[str]:
    """Empty FOLDER of everything else, and yield each path that went."""
    gone = []
    while (path := link.ask(_REMOVE_ONE, folder=FOLDER, keep=keep)) is not None:
        if path in gone:
            raise DeviceError(f"{link.port.name}: {plain(str(path))} will not go away; remove it yourself")
        gone.append(path)
        yield plain(str(path))


def _ask_for(model: type[_Model], link: Link, code: str) -> _Model:
    try:
        return model.model_validate(link.ask(code))
    except ValidationError:
        raise DeviceError(
            f"{link.port.name}: this board does not answer as MicroPython does; {_INSTALL}"
        ) from None
