"""A stored record: a kind, a format version, a length, a payload and a CRC. See docs/reference/store.md."""

import os
import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

FOLDER = "/store"
LOG_FOLDER = "/store/log"

# The kinds of record. Each but EVENT has a file of its own, with one record.
EVENT = 1
STATE = 2
PERMANENT = 3
SERIAL = 4
CALIBRATION = 5
LIFETIME = 6
GAUGE = 7
APP_SETTINGS = 8
CHARGE_LIMIT_PCT = 9
FILES = (None, None, "state", "permanent", "serial", "calibration", "lifetime", "gauge", "app", "limit")

ENOENT = 2
_MAGIC = b"\xb7\xe1"
_VERSION = 1
_HEADER_BYTES = 6
_CRC_BYTES = 4
_MAX_PAYLOAD_BYTES = 2048


def framed(kind: int, payload: bytes) -> bytes:
    record = _MAGIC + struct.pack("<BBH", kind, _VERSION, len(payload)) + payload
    return record + struct.pack("<I", crc32(record))


def _payload_at(data: bytes, at: int, kind: int) -> "bytes | None":
    if len(data) < at + _HEADER_BYTES:
        return None
    end = at + _HEADER_BYTES + struct.unpack_from("<H", data, at + 4)[0]
    payload = data[at + _HEADER_BYTES : end]
    return payload if data[at : end + _CRC_BYTES] == framed(kind, payload) else None


def payloads(data: bytes, kind: int) -> "Iterator[bytes]":
    """Yield the payload of every intact record of this kind, skipping any damage between them."""
    at = data.find(_MAGIC)
    while at >= 0:
        payload = _payload_at(data, at, kind)
        if payload is not None:
            yield payload
        at = data.find(_MAGIC, at + (1 if payload is None else _HEADER_BYTES + len(payload) + _CRC_BYTES))


def load(kind: int, min_bytes: int = 0) -> "bytes | None":
    """Return the payload in this kind's file, or None if there is no file. Raise ValueError if damaged."""
    try:
        with open(f"{FOLDER}/{FILES[kind]}", "rb") as file:
            payload = _payload_at(file.read(_HEADER_BYTES + _MAX_PAYLOAD_BYTES + _CRC_BYTES), 0, kind)
    except OSError as error:
        if error.errno == ENOENT:
            return None
        payload = None
    if payload is None or len(payload) < min_bytes:
        raise ValueError(f"{FOLDER}/{FILES[kind]} is damaged")
    return payload


def save(kind: int, payload: bytes) -> None:
    """Write this kind's file, so that a power cut leaves either the old record or the new one.

    littlefs commits a file's contents when it is closed. But it creates a file empty, so a new one is written
    under another name and then renamed. An existing one is overwritten in place, because mode "w" would
    commit an empty file if the write raised.
    """
    path = f"{FOLDER}/{FILES[kind]}"
    record = framed(kind, payload)
    try:
        with open(path, "r+b") as file:
            file.write(record)
        return
    except OSError as error:
        if error.errno != ENOENT:
            raise
    make_folder(FOLDER)
    with open(path + ".new", "wb") as file:
        file.write(record)
    os.rename(path + ".new", path)


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def make_folder(path: str) -> None:
    if not exists(path):
        os.mkdir(path)
