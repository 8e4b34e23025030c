# mypy: ignore-errors
"""`vfs` and `rp2`, with the host's littlefs. `open`, `os`, `import` and the mounts are the VM's own."""

import io
import json

from host import answer, post
from vfs import mount, umount

_STREAM_CLOSE = 4
_devices = []  # The host knows each by its index.


def _ask(*call: object) -> object:
    """Of the host's `Storage`."""
    post("storage", *call)
    return json.loads(answer())


class _File(io.IOBase):
    """`import` reads it as a stream, through `readinto` and `ioctl`."""

    def __init__(self, path: str, mode: str) -> None:
        self._text = "b" not in mode
        self._handle = _ask("open", path, mode.replace("b", ""))

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def read(self, size: int = -1) -> "bytes | str":
        data = bytes.fromhex(_ask("read", self._handle, size))
        return data.decode() if self._text else data

    def readinto(self, buffer: bytearray) -> int:
        data = bytes.fromhex(_ask("read", self._handle, len(buffer)))
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: "bytes | str") -> int:
        return _ask("write", self._handle, bytes(memoryview(data)).hex())

    def seek(self, offset: int, whence: int = 0) -> int:
        return _ask("seek", self._handle, offset, whence)

    def close(self) -> None:
        _ask("close", self._handle)

    def ioctl(self, request: int, _argument: int) -> int:
        if request == _STREAM_CLOSE:
            self.close()
        return 0


class _Root:
    """Whichever littlefs the host has at the root."""

    def mount(self, _read_only: bool, _format: bool) -> None:
        pass

    def umount(self) -> None:
        _ask("umount")

    def open(self, path: str, mode: str) -> _File:
        return _File(path, mode)

    def stat(self, path: str) -> tuple:
        return tuple(_ask("on_path", "stat", path))

    def statvfs(self, path: str) -> tuple:
        return tuple(_ask("on_path", "statvfs", path))

    def ilistdir(self, path: str) -> object:
        return map(tuple, _ask("on_path", "ilistdir", path))

    def mkdir(self, path: str) -> None:
        _ask("on_path", "mkdir", path)

    def remove(self, path: str) -> None:
        _ask("on_path", "remove", path)

    rmdir = remove

    def rename(self, old: str, new: str) -> None:
        _ask("on_path", "rename", old, new)


class VfsLfs2(_Root):
    def __init__(self, device: object, readsize: int = 32, progsize: int = 32) -> None:
        _devices.append(device)
        self._handle = _ask("new_volume", len(_devices) - 1, readsize, progsize)

    def mount(self, _read_only: bool, _format: bool) -> None:
        _ask("mount", self._handle)


class Flash:
    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        buffer[:] = bytes.fromhex(_ask("readblocks", block, len(buffer), offset))

    def writeblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        _ask("writeblocks", block, buffer.hex(), offset)

    def ioctl(self, operation: int, argument: int) -> int:
        return _ask("ioctl", operation, argument)


def call_device(call: str) -> "int | str | None":
    """For the host's littlefs."""
    index, method, *arguments = json.loads(call)
    if method == "ioctl":
        return _devices[index].ioctl(*arguments)
    block, data, offset = arguments
    buffer = bytearray.fromhex(data)
    getattr(_devices[index], method)(block, buffer, offset)
    return buffer.hex()


def mount_the_flash() -> None:
    """In place of this port's own files, as a Pico does before boot.py."""
    umount("/")
    mount(_Root(), "/")
