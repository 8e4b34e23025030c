"""The store's records, typed from docs/reference/store.md, with no code of the firmware's or reader's."""

import zlib
from pathlib import Path

STATE, PERMANENT, CALIBRATION = 2, 3, 5
NONE = -32768


def u(size, *values):
    return b"".join(value.to_bytes(size, "little") for value in values)


def i16(*values):
    return b"".join(value.to_bytes(2, "little", signed=True) for value in values)


def record(kind, payload, version=1):
    body = b"\xb7\xe1" + u(1, kind, version) + u(2, len(payload)) + payload
    return body + u(4, zlib.crc32(body))


def sample(ms=100, voltage=2590, current=-1234, temps=(253, NONE), inputs=0xD0, outputs=0x10):
    return u(2, ms) + i16(voltage, current, *temps) + u(1, inputs, outputs)


def event(boot, number, what=2, code=1, count=0, text=b"", s=0, ms=0, own=None, history=(), extra=b""):
    head = u(4, boot, number, s) + u(2, ms) + u(1, what, code) + u(4, count) + (own or sample())
    return record(1, head + u(1, len(text), len(history)) + text + b"".join(history) + extra)


def boot(count, cause=1, before=2):
    return event(count, 0, 1, cause, before, b"pt6007v-7s 0.1.0 abc123")


def state(boots=1, trips=0, bits=0, ended=0, credit_s=3600, extra=b""):
    return record(STATE, u(4, boots, trips | bits) + u(1, ended) + u(2, credit_s) + extra)


def lifetime(powered_s=90_000, counts=(2, 0, 7), extra=b""):
    totals = u(4, powered_s, 7200, 10_800, 36_000, 39_600) + i16(1960, 2940, -3800, 150, -52, 611)
    bands = u(4, 1, 2, 3, 4, 5, 6, 7)
    return record(6, totals + bands + u(1, len(counts)) + u(4, *counts) + extra)


def life(faults=None, volts=(2100, 2940), amps=(-900, 150), temps=(50, 380), hot_s=0, wear=None):
    """A quiet life, but for these. `faults` are counts by code; `wear` is the resistance and its steps."""
    counts = [(faults or {}).get(code, 0) for code in range(1, 70)]
    totals = u(4, 40_000, 7200, 10_800, 36_000, 39_600) + i16(*volts, *amps, *temps)
    bands = u(4, 0, 600, 1000, 38_400 - hot_s, 0, hot_s, 0)
    later = u(4, 0, 0, 7000, 200, 0, 0, 0, 90) + u(2, *wear) if wear else b""
    return record(6, totals + bands + u(1, len(counts)) + u(4, *counts) + later)


def gauge(capacity_mah=2900, cycles=40, cells=()):
    """`cells` are each one's capacity and resistance, in thousandths of the middle one's."""
    each = (
        u(1, len(cells)) + i16(500, 500, -1000, *(x for cell in cells for x in (*cell, 0))) if cells else b""
    )
    return record(7, u(4, 2900, capacity_mah, 1000 * cycles) + i16(500, 500, -1000, 0, 0) + each)


def folder(files, name="pack"):
    """Writes the files of a store as if copied from a pack, and returns the folder's name."""
    for path, data in files.items():
        (file := Path(name, "store", path)).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
    return name
