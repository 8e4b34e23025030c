"""The contents of the emulated Pico's boot ROM and flash."""

import hashlib
import struct
from pathlib import Path

from littlefs import LittleFS

IMAGE_NAME = "RPI_PICO-20260406-v1.28.0.uf2"
IMAGE_SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"
IMAGE_PAGE = "https://micropython.org/download/RPI_PICO/"

FLASH_ADDRESS = 0x1000_0000
UF2_BLOCK = struct.Struct("<12x I I 12x 476s 4x")  # Address, payload length, padded payload.

# The last 1408 KiB of the 2 MiB flash. MicroPython silently reformats a volume of any other geometry.
FILESYSTEM_OFFSET = 0xA0000
BLOCK_BYTES = 4096
BLOCK_COUNT = 352
PROGRAM_BYTES = 256


def bootrom() -> bytes:
    """Return revision B1 of the boot ROM, which rp2040js needs but does not ship."""
    # Imported late: it loads a whole second emulator, which runs that skip these tests can do without.
    from rp2040py.device.bootrom import BOOTROM_B1

    return struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1)


def flash(image: Path, files: Path) -> bytes:
    """Return the whole flash: MicroPython, then a filesystem holding everything under `files`."""
    return _firmware(image) + _filesystem(files)


def _firmware(image: Path) -> bytes:
    uf2 = image.read_bytes()
    digest = hashlib.sha256(uf2).hexdigest()
    if digest != IMAGE_SHA256:
        raise ValueError(
            f"{image}: SHA-256 is {digest}, not {IMAGE_SHA256}; get {IMAGE_NAME} from {IMAGE_PAGE}"
        )
    firmware = bytearray(b"\xff" * FILESYSTEM_OFFSET)
    for address, length, payload in UF2_BLOCK.iter_unpack(uf2):
        offset = address - FLASH_ADDRESS
        firmware[offset : offset + length] = payload[:length]
    return bytes(firmware)


def _filesystem(files: Path) -> bytes:
    if not files.is_dir():
        raise NotADirectoryError(f"{files}: pass the folder that is to become the device's filesystem")
    volume = LittleFS(block_size=BLOCK_BYTES, block_count=BLOCK_COUNT, prog_size=PROGRAM_BYTES)
    for path in sorted(files.rglob("*")):
        name = path.relative_to(files).as_posix()
        if path.is_dir():
            volume.mkdir(name)
        else:
            with volume.open(name, "wb") as file:
                file.write(path.read_bytes())
    return bytes(volume.context.buffer)
