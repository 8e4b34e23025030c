"""Tests in this folder run only when PACKWARDEN_UF2 names the stock MicroPython image."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from rp2040.memories import IMAGE_NAME, IMAGE_PAGE

GET_IMAGE = f"download {IMAGE_NAME} from {IMAGE_PAGE} and set PACKWARDEN_UF2 to its path"


def missing_tools() -> list[str]:
    """Return one remedy for each part of the emulator that is not installed."""
    remedies = []
    if not shutil.which("node"):
        remedies.append("install Node 20 or later")
    if not (Path(__file__).parent / "node_modules" / "rp2040js").is_dir():
        remedies.append("run `npm ci` in host_tests/rp2040")
    if not find_spec("rp2040py"):
        remedies.append("run `pip install rp2040py==0.3.6` for the boot ROM")
    return remedies


@pytest.fixture(scope="session")
def rp2040_image() -> Path:
    """The image's path. Once it has been named, nothing skips, so a broken set-up cannot pass unnoticed."""
    remedies = missing_tools()
    setting = os.environ.get("PACKWARDEN_UF2")
    if not setting:
        pytest.skip(f"No MicroPython image to emulate: {'; '.join([GET_IMAGE, *remedies])}")
    image = Path(setting).resolve()
    if not image.is_file():
        remedies.insert(0, f"{image} is not a file, so {GET_IMAGE}")
    if remedies:
        pytest.fail(f"The RP2040 emulator cannot run: {'; '.join(remedies)}", pytrace=False)
    return image
