"""The factory image's layout, against what the real MicroPython image says of itself."""

import struct

from packwarden_tools.image import uf2
from packwarden_tools.image.stock import stock_image

# The Pico SDK's binary info (pico/binary_info/defs.h and structure.h), which `picotool info` prints.
MARKER = struct.pack("<I", 0x7188EBF2)
BLOCK_DEVICE = 7


def test_micropython_looks_for_its_filesystem_where_the_factory_image_puts_it(rp2040_image):
    flash = uf2.flash_contents(stock_image())

    def read(layout, address):
        return struct.unpack_from(layout, flash, address - uf2.FLASH_ADDRESS)

    first, end = struct.unpack_from("<2I", flash, flash.index(MARKER) + 4)
    entries = [read("<H 6x 2I", *read("<I", pointer)) for pointer in range(first, end, 4)]
    assert [(address, size) for kind, address, size in entries if kind == BLOCK_DEVICE] == [
        (uf2.FLASH_ADDRESS + uf2.FILESYSTEM_OFFSET, uf2.FLASH_BYTES - uf2.FILESYSTEM_OFFSET)
    ]
    assert set(flash[uf2.FILESYSTEM_OFFSET :]) == {0xFF}
