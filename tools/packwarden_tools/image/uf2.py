"""The factory image: MicroPython and a filesystem in one UF2 file, to drop on a Pico in BOOTSEL mode."""

import struct
from pathlib import Path

from littlefs import LittleFSError

from packwarden_tools.common.files import InputError
from packwarden_tools.image.build import LOADER
from packwarden_tools.image.flash import BLOCK_BYTES, BLOCKS, PAGE_BYTES, Flash, mount
from packwarden_tools.image.stock import stock_image

FLASH_ADDRESS = 0x1000_0000
FLASH_BYTES = 2 * 1024 * 1024
FILESYSTEM_OFFSET = FLASH_BYTES - BLOCKS * BLOCK_BYTES

# Opening magic, flags, address, payload length, block number, block count, family, payload, closing magic.
_BLOCK = struct.Struct("<8s 6I 476s 4s")
OPENING = b"UF2\n\x57\x51\x5d\x9e"
_CLOSING = b"\x30\x6f\xb1\x0a"
_HAS_FAMILY = 0x2000
_RP2040_FAMILY = 0xE48B_FF56


def factory_image(folder: Path) -> bytes:
    """The stock MicroPython with `folder` as its filesystem. The same files give the same bytes.

    Erratum RP2040-E14: the boot ROM decides when to erase from a block's number, not its address. So every
    sector goes in whole, as 16 blocks in order. The ROM reboots once it has seen as many blocks as the first
    announced, so all share one numbering. Empty sectors of the filesystem go in too, or an earlier
    volume's metadata would survive in them.
    """
    stock = _pages(stock_image())
    flash = _programmed(stock)
    flash[FILESYSTEM_OFFSET:] = _filesystem(folder)
    sectors = {offset - offset % BLOCK_BYTES for offset in stock}
    sectors.update(range(FILESYSTEM_OFFSET, FLASH_BYTES, BLOCK_BYTES))
    offsets = [sector + page for sector in sorted(sectors) for page in range(0, BLOCK_BYTES, PAGE_BYTES)]
    return b"".join(
        _block(offset, bytes(flash[offset : offset + PAGE_BYTES]), number, len(offsets))
        for number, offset in enumerate(offsets)
    )


def is_factory_image(uf2: bytes) -> bool:
    """Whether `build` made this. A pack's saved flash differs: it has no gap before the filesystem."""
    pages = _pages(uf2)
    has_a_gap = {0, FILESYSTEM_OFFSET} <= pages.keys() and FILESYSTEM_OFFSET - PAGE_BYTES not in pages
    return has_a_gap and LOADER.encode() in _programmed(pages)


def flash_contents(uf2: bytes) -> bytes:
    """All 2 MiB of a blank Pico's flash once it has taken this file."""
    return bytes(_programmed(_pages(uf2)))


def _block(offset: int, page: bytes, number: int, count: int) -> bytes:
    address = FLASH_ADDRESS + offset
    return _BLOCK.pack(
        OPENING, _HAS_FAMILY, address, PAGE_BYTES, number, count, _RP2040_FAMILY, page, _CLOSING
    )


def _pages(uf2: bytes) -> dict[int, bytes]:
    """Each block's payload, by its offset, unless it is damaged, cut short or not for the flash."""
    blocks = _BLOCK.iter_unpack(uf2[: len(uf2) - len(uf2) % _BLOCK.size])
    return {
        address - FLASH_ADDRESS: payload[:length]
        for opening, _, address, length, _, _, _, payload, _ in blocks
        if opening == OPENING and 0 <= address - FLASH_ADDRESS <= FLASH_BYTES - length
    }


def _programmed(pages: dict[int, bytes]) -> bytearray:
    flash = bytearray(b"\xff" * FLASH_BYTES)
    for offset, page in pages.items():
        flash[offset : offset + len(page)] = page
    return flash


def _filesystem(folder: Path) -> bytes:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; give one that `packwarden build` made")
    flash = Flash()
    volume = mount(flash)
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*")):
        if any(part.startswith(".") for part in name.split("/")):  # .DS_Store, .git and the like
            continue
        try:
            if (folder / name).is_dir():
                volume.mkdir(name)
            else:
                with volume.open(name, "wb") as file:
                    file.write((folder / name).read_bytes())
        except LittleFSError as error:
            raise InputError(
                f"{folder / name}: it does not fit the Pico's filesystem of "
                f"{BLOCKS * BLOCK_BYTES // 1024} KiB ({error.name}); take files out of {folder}"
            ) from None
    return bytes(flash.cells)
