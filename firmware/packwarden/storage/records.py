"""The frame that all stored data has: a kind, a format version, a length and a CRC. See docs/store.md."""

import os
import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

FOLDER = "/store"
LOG_FOLDER = "/store/log"

EVENT = 1
STATE = 2
PERMANENT = 3
SERIAL = 4
CALIBRATION = 5
LIFETIME = 6
GAUGE = 7
_FILES = (None, None, "state", "permanent", "serial", "calibration", "lifetime", "gauge")  # by kind

ENOENT = 2
_MARK = b"\xb7\xe1"
_VERSION = 1
_HEAD_BYTES = 6
_CRC_BYTES = 4
_MOST_PAYLOAD_BYTES = 2048


def framed(kind: int, payload: bytes) -> bytes:
    record = _MARK + struct.pack("<BBH", kind, _VERSION, len(payload)) + payload
    return record + struct.pack("<I", crc32(record))


def _payload_at(data: bytes, at: int, kind: int) -> "bytes | None":
    if len(data) < at + _HEAD_BYTES:
        return None
    end = at + _HEAD_BYTES + struct.unpack_from("<H", data, at + 4)[0]
    payload = data[at + _HEAD_BYTES : end]
    return payload if data[at : end + _CRC_BYTES] == framed(kind, payload) else None


def payloads(data: bytes, kind: int) -> "Iterator[bytes]":
    """Those of every intact record of this kind, whatever lies between them."""
    at = data.find(_MARK)
    while at >= 0:
        payload = _payload_at(data, at, kind)
        if payload is not None:
            yield payload
        at = data.find(_MARK, at + (1 if payload is None else _HEAD_BYTES + len(payload) + _CRC_BYTES))


def load(kind: int, least_bytes: int = 0) -> "bytes | None":
    """The payload of this kind's file, or None if there is none. Raises ValueError if it is unreadable."""
    try:
        with open(f"{FOLDER}/{_FILES[kind]}", "rb") as file:
            payload = _payload_at(file.read(_HEAD_BYTES + _MOST_PAYLOAD_BYTES + _CRC_BYTES), 0, kind)
    except OSError as error:
        if error.errno == ENOENT:
            return None
        payload = None
    if payload is None or len(payload) < least_bytes:
        raise ValueError(f"{FOLDER}/{_FILES[kind]} is damaged")
    return payload


def save(kind: int, payload: bytes) -> None:
    """A power cut leaves the old record or the new. littlefs commits a file when it is closed.

    But it creates one empty, so a new file gets its name last. And "w" would commit an empty file if
    the write raised, so an old one is written over.
    """
    path = f"{FOLDER}/{_FILES[kind]}"
    record = framed(kind, payload)
    if exists(path):
        with open(path, "r+b") as file:
            file.write(record)
        return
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
