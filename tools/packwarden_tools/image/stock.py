"""The stock MicroPython image for the Pico: which one, where it is kept, and how it gets there."""

import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from packwarden_tools.common.files import InputError

NAME = "RPI_PICO-20260406-v1.28.0.uf2"
SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"
URL = f"https://micropython.org/resources/firmware/{NAME}"

_MOST_BYTES = 8 * 1024 * 1024  # A UF2 of the Pico's whole flash is half of this.
_PATIENCE_S = 30


def image_path() -> Path:
    """Where the image is, or would be."""
    return Path(os.environ.get("PACKWARDEN_UF2") or user_cache_path("packwarden") / NAME)


def verified(image: bytes, origin: object) -> bytes:
    if (digest := hashlib.sha256(image).hexdigest()) != SHA256:
        raise InputError(f"{origin}: its SHA-256 is {digest}, not {SHA256}; get {URL}")
    return image


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return verified(file.read(_MOST_BYTES), path)


def stock_image() -> bytes:
    """The UF2 file's contents. Raises InputError, with how to get it. This never touches the network."""
    path = image_path()
    try:
        return _read(path)
    except OSError:
        raise InputError(
            f"The MicroPython image is missing from {path}: run `make runtime` or `packwarden runtime` to "
            f"download it, or give either of them your own copy of {NAME}"
        ) from None


def is_stored() -> bool:
    """Whether the image is in place and intact. A damaged copy in the cache counts as none."""
    try:
        stock_image()
    except InputError:
        if os.environ.get("PACKWARDEN_UF2") and os.path.lexists(image_path()):
            raise InputError(
                f"PACKWARDEN_UF2 is {str(image_path())!r}, which is not {NAME} and will not be overwritten; "
                "unset it, or set it to the path of a new file"
            ) from None
        return False
    return True


def read_copy(path: Path) -> bytes:
    """The user's own copy of the image, checked."""
    try:
        return _read(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); give the path of {NAME}") from None


def download() -> bytes:
    """The image from URL, checked. Nothing else in Packwarden reaches beyond this machine."""
    # Imported late, so that no other command loads an HTTP client.
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        with urlopen(URL, timeout=_PATIENCE_S) as response:
            image: bytes = response.read(_MOST_BYTES)
    except (OSError, HTTPException, ValueError) as error:
        problem = str(getattr(error, "reason", error)).strip()
    else:
        if hashlib.sha256(image).hexdigest() == SHA256:
            return image
        problem = f"the {len(image):,} bytes that came do not have the SHA-256 {SHA256}"
    raise InputError(
        f"{URL}: cannot be downloaded ({problem}); try again, or fetch it in a browser or on another "
        f"machine and run `packwarden runtime {NAME}`"
    )
