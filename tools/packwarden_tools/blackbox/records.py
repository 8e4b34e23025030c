"""The frame around every record, and the two things that payloads share: text and fault codes."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from packwarden.core.faults import TABLE

EVENT, STATE, PERMANENT, SERIAL, CALIBRATION, LIFETIME, GAUGE, APP_SETTINGS, CHARGE_LIMIT = range(1, 10)

_MAGIC = b"\xb7\xe1"
HEAD = struct.Struct("<2sBBH")  # magic, kind, version, the payload's length
_CRC_BYTES = 4
VERSION = 1
_LONGEST_PAYLOAD = 2048
_FAULT_NAMES = {fault.code: fault.name for fault in TABLE}


class MalformedError(ValueError):
    """The CRC is right, but the payload is not what its kind calls for."""


class Record(NamedTuple):
    offset: int
    kind: int
    version: int
    payload: bytes
    raw: bytes  # the whole frame

    @property
    def known(self) -> bool:
        return EVENT <= self.kind <= CHARGE_LIMIT and self.version == VERSION


def record_at(data: bytes, offset: int) -> Record | None:
    """None unless a valid record starts exactly there."""
    start = offset + HEAD.size
    if start > len(data):
        return None
    magic, kind, version, length = HEAD.unpack_from(data, offset)
    if magic != _MAGIC or length > _LONGEST_PAYLOAD:
        return None
    end = start + length
    crc = data[end : end + _CRC_BYTES]
    if crc != zlib.crc32(data[offset:end]).to_bytes(_CRC_BYTES, "little"):
        return None
    return Record(offset, kind, version, data[start:end], data[offset : end + _CRC_BYTES])


def scan(data: bytes) -> Iterator[Record]:
    """Every valid record. A damaged one's length is not trusted: the search goes on from its second byte."""
    offset = 0
    while (offset := data.find(_MAGIC, offset)) >= 0:
        record = record_at(data, offset)
        if record:
            yield record
        offset += len(record.raw) if record else 1


def need(payload: bytes, length: int) -> None:
    """Raise if the payload is too short. It may be longer: a later release may add fields."""
    if len(payload) < length:
        raise MalformedError(f"its payload has {len(payload)} bytes, and needs {length}")


def text(data: bytes) -> str:
    """Whatever is not printable ASCII is spelled out, so no control character gets past the reader."""
    return "".join(chr(byte) if 0x20 <= byte < 0x7F else f"\\x{byte:02x}" for byte in data)


def name_in(names: dict[int, str], code: int) -> str:
    return names.get(code, f"unknown_{code}")


def fault_name(code: int) -> str:
    return name_in(_FAULT_NAMES, code)
