"""The store in an image of a pack's flash: through littlefs if it will mount, and by searching the bytes."""

import json
import subprocess
import sys
from collections.abc import Iterable, Iterator
from tempfile import TemporaryDirectory

from packwarden_tools.blackbox import records
from packwarden_tools.blackbox.dump import Dump, check_searchable
from packwarden_tools.image import uf2
from packwarden_tools.image.flash import BLOCK_BYTES, BLOCKS, PAGE_BYTES

LARGEST_BYTES = 33 * 1024 * 1024  # The most flash that an RP2040 can have, as UF2.
PATIENCE_S = 10.0  # A valid volume is read in well under a second.

_VOLUME_BYTES = BLOCKS * BLOCK_BYTES
_MOST_POINTERS = 9  # A file's nth block begins with one, and one more for each time that 2 divides n.


class _UnreadableError(Exception):
    """Why littlefs did not give the files."""


def from_image(data: bytes, source: str) -> Dump:
    """`data` is the whole flash, as it is or as UF2, or its filesystem. Anything else is only searched."""
    if data.startswith(uf2.OPENING):
        data = uf2.flash_contents(data)
    check_searchable(data, source)
    cells = data[uf2.FILESYSTEM_OFFSET : uf2.FLASH_BYTES] if len(data) >= uf2.FLASH_BYTES else data
    dump = Dump(source)
    try:
        dump.files = _files(cells)
    except _UnreadableError as error:
        dump.problems.append(str(error))
    held = {record.raw for content in dump.files.values() for record in records.scan(content)}
    dump.salvaged = salvage([cells if dump.files else data, *_seams(cells)], held)
    return dump


def salvage(pieces: Iterable[bytes], leaving: Iterable[bytes] = ()) -> bytes:
    """Each valid record, once."""
    found = {record.raw for piece in pieces for record in records.scan(piece)}
    return b"".join(sorted(found.difference(leaving)))


def _files(cells: bytes) -> dict[str, bytes]:
    if len(cells) != _VOLUME_BYTES:
        raise _UnreadableError(
            f"it has {len(cells):,} bytes, where the flash has {uf2.FLASH_BYTES:,} and its filesystem "
            f"{_VOLUME_BYTES:,}"
        )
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
    if not answer:
        raise _UnreadableError("the filesystem has no files in /store")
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
