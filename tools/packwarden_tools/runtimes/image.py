"""The stock MicroPython image for the Pico: which one, and where it is kept."""

import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from packwarden_tools.files import InputError

NAME = "RPI_PICO-20260406-v1.28.0.uf2"
SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"
URL = f"https://micropython.org/resources/firmware/{NAME}"


def image_path() -> Path:
    """Where the image is, or would be."""
    return Path(os.environ.get("PACKWARDEN_UF2") or user_cache_path("packwarden") / NAME)


def verified(image: bytes, origin: object) -> bytes:
    if (digest := hashlib.sha256(image).hexdigest()) != SHA256:
        raise InputError(f"{origin}: its SHA-256 is {digest}, not {SHA256}; get {URL}")
    return image


def stock_image() -> bytes:
    """The UF2 file's contents. Raises InputError, with how to get it. This never touches the network."""
    path = image_path()
    try:
        return verified(path.read_bytes(), path)
    except OSError:
        raise InputError(
            f"The MicroPython image is missing from {path}: run `make runtime` or `packwarden runtime` to "
            f"download it, or give either of them your own copy of {NAME}"
        ) from None
