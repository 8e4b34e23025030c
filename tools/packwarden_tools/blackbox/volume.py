"""A program: a littlefs volume on stdin, and the store's files and the release on the last line of stdout.

It has a process to itself because a corrupt volume can make the C library abort, or loop for ever.
"""

import json
import sys
from contextlib import suppress

from littlefs import LittleFS, LittleFSError, UserContext


def _store(cells: bytes, block_bytes: int, page_bytes: int) -> dict[str, str]:
    volume = LittleFS(
        UserContext(buffer=bytearray(cells)),
        mount=False,  # Or it would format what does not mount.
        block_size=block_bytes,
        block_count=len(cells) // block_bytes,
        prog_size=page_bytes,
    )
    volume.mount()
    found, room = {}, len(cells)
    for folder, _, names in volume.walk("/store") if "store" in volume.listdir("/") else ():
        for path in (f"{folder}/{name}" for name in names):
            if (room := room - volume.stat(path).size) < 0:
                raise LittleFSError(LittleFSError.Error.LFS_ERR_CORRUPT)
            with volume.open(path, "rb") as file:
                found[path.removeprefix("/store/")] = file.read().hex()
    if "release.zip" in volume.listdir("/") and volume.stat("/release.zip").size <= room:
        with suppress(LittleFSError), volume.open("/release.zip", "rb") as file:
            found["/release.zip"] = file.read().hex()
    return found


if __name__ == "__main__":
    answer: dict[str, str] | str
    try:
        answer = _store(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
    except LittleFSError as error:
        answer = error.name
    print(f"\n{json.dumps(answer)}", flush=True)
