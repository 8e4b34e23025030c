"""The store in an image of a pack's flash: through littlefs if it will mount, and by searching the bytes."""

import json
import struct
import subprocess
import sys
from collections.abc import Iterable, Iterator
from tempfile import TemporaryDirectory

from packwarden_tools.blackbox import records
from packwarden_tools.blackbox.dump import Dump, check_searchable
from packwarden_tools.board.mcu import PICO_FILESYSTEM
from packwarden_tools.common import uf2
from packwarden_tools.image import built
from packwarden_tools.image.flash import BLOCK_BYTES, PAGE_BYTES

LARGEST_BYTES = 33 * 1024 * 1024  # The most flash that an RP2040 can have, as UF2.
_MIB = 1024 * 1024
PATIENCE_S = 10.0  # A valid volume is read in well under a second.

_SUPERBLOCK = struct.Struct("<8x8s8x2I")  # its magic, the size of a block, and their number
_MOST_POINTERS = 9  # A file's nth block begins with one, and one more for each time that 2 divides n.


class _UnreadableError(Exception):
    """Why littlefs did not give the files."""


def from_image(data: bytes, source: str) -> Dump:
    """`data` is the whole flash, as it is or as UF2, or its filesystem. Anything else is only searched."""
    if data.startswith(uf2.OPENING):
        data = uf2.flash_contents(data)
    check_searchable(data, source)
    cells = _volume_in(data)
    dump = Dump(source)
    try:
        if not cells:
            raise _UnreadableError(f"it has {len(data):,} bytes, and no whole filesystem among them")
        dump.files = _files(cells)
        dump.about = built.about(dump.files.pop("/release.zip", b""))
        if not dump.files:
            raise _UnreadableError("the filesystem has no files in /store")
    except _UnreadableError as error:
        dump.problems.append(str(error))
    held = {record.raw for content in dump.files.values() for record in records.scan(content)}
    dump.salvaged = salvage([cells if cells and dump.files else data, *_seams(cells or data)], held)
    return dump


def _volume_in(data: bytes) -> bytes | None:
    """Its place and size vary. A volume's first two blocks give its size, and it ends with the flash."""
    for start in range(0, len(data) - BLOCK_BYTES, BLOCK_BYTES):
        magic, block_bytes, blocks = _SUPERBLOCK.unpack_from(data, start)
        if (magic, block_bytes) == (b"littlefs", BLOCK_BYTES) and 0 < (size := blocks * BLOCK_BYTES) <= len(
            data
        ):
            for end in (start + size, start + size - BLOCK_BYTES):
                if size <= end <= len(data) and (end == len(data) or end % _MIB == 0):
                    return data[end - size : end]
    start, size = PICO_FILESYSTEM
    return data if len(data) == size else data[start : start + size] if len(data) >= start + size else None


def salvage(pieces: Iterable[bytes], leaving: Iterable[bytes] = ()) -> bytes:
    """Each valid record, once."""
    found = {record.raw for piece in pieces for record in records.scan(piece)}
    return b"".join(sorted(found.difference(leaving)))


def _files(cells: bytes) -> dict[str, bytes]:
    command = [sys.executable, "-P", "-m", f"{__package__}.volume", str(BLOCK_BYTES), str(PAGE_BYTES)]
    try:
        with TemporaryDirectory() as scratch:  # A core file would land here.
            done = subprocess.run(
                command, input=cells, capture_output=True, timeout=PATIENCE_S, cwd=scratch, check=True
            )
        answer = json.loads(done.stdout.strip().rpartition(b"\n")[2])
    except subprocess.TimeoutExpired:
        answer = f"littlefs had not finished after {PATIENCE_S:g} s"
    except (subprocess.CalledProcessError, ValueError):
        answer = "littlefs gave up"
    if isinstance(answer, str):
        raise _UnreadableError(f"the filesystem cannot be read ({answer})")
    return {name: bytes.fromhex(content) for name, content in answer.items()}


def _seams(cells: bytes) -> Iterator[bytes]:
    """Pairs of blocks, joined as in a file, to find the records that span two blocks.

    Each block of a file but its first begins with pointers, the first of them to the block before it.
    """
    blocks = [cells[start : start + BLOCK_BYTES] for start in range(0, len(cells), BLOCK_BYTES)]
    for block in blocks:
        if (before := int.from_bytes(block[:4], "little")) < len(blocks):
            for pointers in range(1, _MOST_POINTERS + 1):
                yield blocks[before] + block[4 * pointers :]
