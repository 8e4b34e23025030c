"""A hook to block the outputs at a soft reset, which stops the tick but leaves the pins as they were.

MicroPython has no such hook, and runs no finaliser of a class that is written in Python. But it closes every
open file just after it has stopped the interrupts (`gc_sweep_all` in ports/rp2/main.c), and closing a file
with unsaved data calls its block device. So such a file is kept open, on a tiny volume in RAM that is mounted
nowhere, and that block device calls the hook.
"""

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The smallest volume that littlefs accepts.
_BLOCKS = 2
_BLOCK_BYTES = 128
_IOCTL_BLOCK_COUNT = 4
_IOCTL_BLOCK_SIZE = 5

_open_file: object = None  # Unreferenced, it would be closed at the next collection.


class _RamDevice:
    """A block device in RAM. It copies byte by byte, because a finaliser cannot allocate a slice."""

    def __init__(self) -> None:
        self.on_use: "Callable[[], None] | None" = None
        self._data = bytearray(_BLOCKS * _BLOCK_BYTES)

    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        if self.on_use:
            self.on_use()
        start = block * _BLOCK_BYTES + offset
        for index in range(len(buffer)):
            buffer[index] = self._data[start + index]

    def writeblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        if self.on_use:
            self.on_use()
        start = block * _BLOCK_BYTES + offset
        for index in range(len(buffer)):
            self._data[start + index] = buffer[index]

    def ioctl(self, operation: int, _argument: int) -> int:
        if operation == _IOCTL_BLOCK_COUNT:
            return _BLOCKS
        return _BLOCK_BYTES if operation == _IOCTL_BLOCK_SIZE else 0


def call_at_soft_reset(function: "Callable[[], None]") -> None:
    """`function` may be called more than once, and must not allocate."""
    global _open_file
    device = _RamDevice()
    vfs.VfsLfs2.mkfs(device)  # type: ignore[arg-type]
    volume = vfs.VfsLfs2(device, mtime=False)  # type: ignore[abstract, arg-type]
    _open_file = file = volume.open("f", "w")
    file.write("unsaved")
    device.on_use = function
