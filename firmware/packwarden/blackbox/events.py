"""An event of the log, and its bytes. See docs/store.md."""

import struct

from packwarden import board
from packwarden.storage import records

BOOT = 1
SET = 2
CLEARED = 3
REPEATED_AND_HOLDS = 4
REPEATED = 5
REQUEST = 6
UPDATE = 7
FAILURE = 8
STORE = 9

RESET_CAUSES = ("unknown", "power-on", "soft reset", "deliberate reset", "watchdog timeout")  # BOOT's codes
KEPT = 1  # UPDATE's codes
ROLLED_BACK = 2

SAMPLE = "<HhhhhBB"
SAMPLE_BYTES = 12
NO_READING = -0x8000
_HEAD = "<IIIHBBI12sBB"
_HEAD_BYTES = 34
_MOST_TEXT = 160
_PROVOKED = b"\x01"  # It ends the payload of such an event, and of no other.
_NO_SAMPLE = struct.pack(SAMPLE, 0, NO_READING, NO_READING, NO_READING, NO_READING, 0, 7)


class Event:
    def __init__(self, what: int, code: int = 0, count: int = 0, text: str = "") -> None:
        self.what = what
        self.code = code
        self.count = count
        self.text = "".join(c if " " <= c <= "~" else "?" for c in text[:_MOST_TEXT])
        self.boot = self.number = self.uptime_s = self.uptime_ms = 0
        self.sample = _NO_SAMPLE
        self.history = b""
        self.provoked = False  # on purpose, by a test

    def as_record(self) -> bytes:
        when = (self.boot, self.number, self.uptime_s, self.uptime_ms)
        lengths = (len(self.text), len(self.history) // SAMPLE_BYTES)
        head = struct.pack(_HEAD, *(when + (self.what, self.code, self.count, self.sample) + lengths))
        mark = _PROVOKED if self.provoked else b""
        return records.framed(records.EVENT, head + self.text.encode() + self.history + mark)


def boot(reset_cause: str, last_ending: int) -> Event:
    text = f"{board.NAME} {board.FIRMWARE} {board.RELEASE}"
    return Event(BOOT, RESET_CAUSES.index(reset_cause), last_ending, text)


def parse(data: bytes) -> "list[Event]":
    """The intact events among these bytes, without their histories."""
    found = []
    for payload in records.payloads(data, records.EVENT):
        if len(payload) >= _HEAD_BYTES:
            head = struct.unpack_from(_HEAD, payload)
            text = "".join(chr(byte) for byte in payload[_HEAD_BYTES : _HEAD_BYTES + head[8]])
            event = Event(head[4], head[5], head[6], text)
            event.boot, event.number, event.uptime_s, event.uptime_ms = head[:4]
            event.sample = head[7]
            event.provoked = payload[_HEAD_BYTES + head[8] + head[9] * SAMPLE_BYTES :][:1] == _PROVOKED
            found.append(event)
    return found
