"""The scenario's mishaps to the filesystem, done to an image of the flash."""

from contextlib import suppress

from littlefs import LittleFS, LittleFSError, UserContext

from packwarden_tools.sim.mcu import Firmware
from packwarden_tools.uf2 import FILESYSTEM_BLOCKS, FILESYSTEM_OFFSET, PAGE_BYTES, SECTOR_BYTES

_FILLER = "~"  # Shorter than any name that the firmware could ask for.


class Storage:
    def __init__(self, flash: bytes) -> None:
        self._micropython = flash[:FILESYSTEM_OFFSET]
        self._context = UserContext(buffer=bytearray(flash[FILESYSTEM_OFFSET:]))
        self._volume = LittleFS(
            self._context, block_size=SECTOR_BYTES, block_count=FILESYSTEM_BLOCKS, prog_size=PAGE_BYTES
        )

    @property
    def flash(self) -> bytes:
        return self._micropython + bytes(self._context.buffer)

    def install(self, built: dict[str, bytes], firmware: Firmware) -> None:
        """Files that the firmware wrote itself stay."""
        for name in (*built, "packwarden/policy.py"):
            with suppress(FileNotFoundError):
                self._volume.remove(name)
        if firmware != "missing":
            for name, contents in built.items():
                self._write(name, contents)
        if firmware == "broken":  # A source file takes priority over the compiled one.
            self._write("packwarden/policy.py", b"raise ImportError('damaged file')")

    def fill(self) -> None:
        """Use up every block, and then the root folder's own room for entries."""
        self._volume.makedirs(_FILLER, exist_ok=True)
        count = 0
        for size in (64 * SECTOR_BYTES, 8 * SECTOR_BYTES, SECTOR_BYTES):
            with suppress(LittleFSError):
                while True:
                    self._write(f"{_FILLER}/{(count := count + 1)}", bytes(size))
        # Long names first: with hundreds of entries, littlefs takes seconds to find that there is no room.
        for length in (255, 64, 16, 1):
            with suppress(LittleFSError):
                while True:
                    self._write(f"{_FILLER}{(count := count + 1)}".ljust(length, "_"), b"")

    def unfill(self) -> None:
        for name in self._volume.listdir("/"):
            if name.startswith(_FILLER):
                self._volume.remove(name, recursive=True)

    def _write(self, name: str, contents: bytes) -> None:
        with self._volume.open(name, "wb") as file:
            file.write(contents)
