"""Events and their samples, in volts, amperes and degrees."""

import struct
from dataclasses import dataclass, field
from functools import cache

from packwarden_tools.blackbox.records import fault_name, name_in, need, text

Key = tuple[int, int]  # an event's boot and number

ALARMS = ("OC_ALM", "DT_ALM", "CT_ALM", "OV_ALM")
GATES = ("DSG", "CHG")  # On an IC with no alarm pins, a gate that is off counts as an alarm.
PATHS = ("charge", "discharge", "discharge2")

NO_READING = -32768
SAMPLE = struct.Struct("<HhhhhBB")
EVENT = struct.Struct("<IIIHBBI12sBB")
_PROVOKED = b"\x01"
FIRST_APP_NUMBER, _FIRST_APP_CODE = 1 << 29, 112
WHAT = {
    1: "boot",
    2: "set",
    3: "cleared",
    4: "repeated",
    5: "repeated",
    6: "request",
    7: "update",
    8: "failure",
    9: "store",
    10: "app",
}
HOLDS = {2: True, 3: False, 4: True, 5: False}


@dataclass(frozen=True)
class Sample:
    """None is an input that the board lacks, or a reading that was not valid."""

    t_s: float  # from the event, so 0 or less
    pack_v: float | None
    current_a: float | None
    temps_c: tuple[float | None, float | None]
    alarms: tuple[str, ...]
    trigger: bool | None
    charger: bool | None
    blocked: tuple[str, ...]
    pd_n_low: bool
    has_loop2: bool
    has_thermistor2: bool


@dataclass(frozen=True)
class Event:
    boot: int
    number: int
    uptime_s: float
    what: str
    code: int
    fault: str | None
    holds: bool | None  # whether the fault is active after this event
    count: int
    text: str
    readings: Sample
    history: tuple[Sample, ...]  # oldest first
    provoked: bool  # on purpose, by `selftest`
    origin: str = field(compare=False)  # "file", "ram", or "recovered" from raw bytes
    cells_v: tuple[float, ...] = ()  # if a cell monitor had a reading

    @property
    def key(self) -> Key:
        return self.boot, self.number

    @property
    def of_the_app(self) -> bool:
        """It is from the app's own log, which has numbers of its own."""
        return self.number >= FIRST_APP_NUMBER and (self.what == "app" or self.code >= _FIRST_APP_CODE)

    @property
    def resumed(self) -> bool:
        """The fault is not new, but still set from before this boot."""
        return self.what == "set" and self.count == 1

    @property
    def times_set(self) -> int:
        return 0 if self.resumed else {"set": 1, "repeated": self.count}.get(self.what, 0)


def reading(raw: int, per_unit: int) -> float | None:
    return None if raw == NO_READING else raw / per_unit


def decode_event(payload: bytes, origin: str, with_history: bool = True) -> Event:
    need(payload, EVENT.size)
    boot, number, seconds, ms, what, code, count, own, text_bytes, earlier = EVENT.unpack_from(payload)
    start = EVENT.size + text_bytes
    end = start + earlier * SAMPLE.size
    need(payload, end)
    *history, readings = _samples(payload[start:end] + own if with_history else own)
    fault, words = fault_name(code) if what in HOLDS else None, text(payload[EVENT.size : start])
    if fault and code >= _FIRST_APP_CODE and number >= FIRST_APP_NUMBER:
        fault, words = words or fault, ""
    return Event(
        boot=boot,
        number=number,
        uptime_s=(seconds * 1000 + ms) / 1000,
        what=name_in(WHAT, what),
        code=code,
        fault=fault,
        holds=HOLDS.get(what),
        count=count,
        text=words,
        readings=readings,
        history=tuple(history),
        provoked=payload[end : end + 1] == _PROVOKED,
        origin=origin,
        cells_v=_cells(payload[end + 1 :]),
    )


def _cells(data: bytes) -> tuple[float, ...]:
    """A count, and each cell's voltage."""
    count = data[0] if data else 0
    whole = len(data) > 2 * count
    return tuple(mv / 1000 for mv in struct.unpack_from(f"<{count}h", data, 1)) if whole else ()


def _samples(data: bytes) -> list[Sample]:
    """Each sample stores the time since the one before, so times are counted back from the last."""
    rows = list(SAMPLE.iter_unpack(data))
    t_ms = -sum(row[0] for row in rows)
    samples = []
    for since_ms, voltage, current, first, second, inputs, outputs in rows:
        t_ms += since_ms
        sample = Sample(
            t_s=t_ms / 1000,
            pack_v=reading(voltage, 100),
            current_a=reading(current, 100),
            temps_c=(reading(first, 10), reading(second, 10)),
            alarms=_named_bits(ALARMS, inputs) + _named_bits(GATES, outputs >> 6),
            trigger=bool(inputs & 0x10) if inputs & 0x40 else None,
            charger=bool(inputs & 0x20) if inputs & 0x80 else None,
            blocked=_named_bits(PATHS if outputs & 0x10 else PATHS[:2], outputs),
            pd_n_low=bool(outputs & 0x08),
            has_loop2=bool(outputs & 0x10),
            has_thermistor2=bool(outputs & 0x20),
        )
        samples.append(sample)
    return samples


@cache
def _named_bits(names: tuple[str, ...], bits: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(names) if bits >> bit & 1)
