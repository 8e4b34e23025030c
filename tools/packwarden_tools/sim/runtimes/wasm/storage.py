"""The VM's files and flash. They go to sim/filesystem.py, so both runtimes meet the same littlefs.

vm/fake_storage.py is the other end. Bytes cross in hex.
"""

import json
from collections.abc import Callable
from typing import Any

from packwarden_tools.sim.fake.filesystem import File, Filesystem, VfsLfs2


class _DeviceInVm:
    """The block device that the firmware has given to `VfsLfs2`: littlefs calls back into the VM."""

    def __init__(self, index: int, call: Callable[[str], Any]) -> None:
        self._index = index
        self._call_device = call

    def _call(self, *arguments: object) -> Any:  # noqa: ANN401
        return self._call_device(json.dumps([self._index, *arguments]))

    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        buffer[:] = bytes.fromhex(self._call("readblocks", block, buffer.hex(), offset))

    def writeblocks(self, block: int, buffer: bytes, offset: int) -> None:
        self._call("writeblocks", block, buffer.hex(), offset)

    def ioctl(self, operation: int, argument: int) -> int | None:
        result: int | None = self._call("ioctl", operation, argument)
        return result


class Storage:
    """The VM knows each file and volume by its index. It keeps the mounts, but for the root."""

    def __init__(self, filesystem: Filesystem, call_device: Callable[[str], Any]) -> None:
        self._filesystem = filesystem
        self._call_device = call_device
        self._files: list[File] = []
        self._volumes: list[VfsLfs2] = []

    def serve(self, method: str, *arguments: object) -> str:
        return json.dumps(getattr(self, method)(*arguments))

    def new_volume(self, device: int, readsize: int, progsize: int) -> int:
        self._volumes.append(VfsLfs2(_DeviceInVm(device, self._call_device), readsize, progsize))
        return len(self._volumes) - 1

    def mount(self, volume: int) -> None:
        self._filesystem.mount(self._volumes[volume], "/")

    def umount(self) -> None:
        self._filesystem.umount("/")

    def on_path(self, method: str, path: str, *arguments: str) -> object:
        return self._filesystem.call(method, path, *arguments)

    def open(self, path: str, mode: str) -> int:
        self._files.append(self._filesystem.open(path, mode + "b"))
        return len(self._files) - 1

    def read(self, file: int, size: int) -> str:
        data = self._files[file].read(size)
        assert isinstance(data, bytes)
        return data.hex()

    def write(self, file: int, data: str) -> int:
        return self._files[file].write(bytes.fromhex(data))

    def seek(self, file: int, offset: int, whence: int) -> int:
        return self._files[file].seek(offset, whence)

    def close(self, file: int) -> None:
        self._files[file].close()

    def readblocks(self, block: int, size: int, offset: int) -> str:
        buffer = bytearray(size)
        self._filesystem.flash.readblocks(block, buffer, offset)
        return buffer.hex()

    def writeblocks(self, block: int, data: str, offset: int) -> None:
        self._filesystem.flash.writeblocks(block, bytes.fromhex(data), offset)

    def ioctl(self, operation: int, argument: int) -> int:
        return self._filesystem.flash.ioctl(operation, argument)
