"""Decoding the files of a pack's /store, and listing any damage to them."""

import heapq
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from packwarden_tools.blackbox import records, singles
from packwarden_tools.blackbox.events import Event, Key, decode_event
from packwarden_tools.blackbox.gaps import Gap, Span, find_gaps, within
from packwarden_tools.blackbox.records import MalformedError, Record
from packwarden_tools.board.description import Description

_Value = TypeVar("_Value")

SINGLES = ("state", "permanent", "serial", "calibration", "lifetime", "gauge", "app", "limit")
LOG_FILE = re.compile(r"log/(app)?[0-9]{8}")


@dataclass(frozen=True)
class Unknown:
    """A valid record of a kind or version from a later release."""

    file: str
    offset: int
    kind: int
    version: int
    payload: str  # in hexadecimal


@dataclass
class Store:
    """Every string in it is printable, whatever the bytes were."""

    events: list[Event] = field(default_factory=list)
    state: singles.State | None = None
    permanent: list[str] | None = None  # None if it cannot be told
    serial: str | None = None
    calibration: singles.Calibration | None = None
    lifetime: singles.Lifetime | None = None
    gauge: singles.Gauge | None = None
    app_settings: dict[str, singles.Setting] | None = None
    charge_limit_pct: int | None = None
    description: Description | None = None  # of the release, if the source has it
    file_damage: list[str] = field(default_factory=list)
    unknown: list[Unknown] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    damaged_spans: list[Span] = field(default_factory=list)  # around each log file that is damaged or missing
    warning: str | None = None  # what was wrong with the live pack when it was read
    histories: bool = True  # The samples before each serious fault are decoded. They are most of the work.
    recovered: bool = False  # It comes from raw bytes alone, so nothing in it is known to be the latest.

    @property
    def keys(self) -> list[Key]:
        """Of the firmware's own events, in order."""
        return [event.key for event in self.events if not event.of_the_app]

    @property
    def gaps(self) -> list[Gap]:
        return list(find_gaps(self.keys, self.spans, self.damaged_spans))

    @property
    def silent_boots(self) -> list[range]:
        """Each run of boots that were counted, and ended before they wrote an event."""
        runs = [gap.boots for gap in self.gaps if gap.silent]
        last = range(self.events[-1].boot + 1 if self.events else 1, self.boots + 1)
        return (
            [*runs, last]
            if last and not within(self.damaged_spans, (last.start, 0), (last.stop, 0))
            else runs
        )

    @property
    def damage(self) -> list[str]:
        """The damage to files, and what is wrong with the numbering that rotation does not explain."""
        shared = Counter(event.key for event in self.events)
        duplicates = [
            f"event {number} of boot {boot}: {times} different events have this number"
            for (boot, number), times in shared.items()
            if times > 1
        ]
        return [*self.file_damage, *(gap.missing for gap in self.gaps if gap.lost), *duplicates]

    @property
    def boots(self) -> int:
        return max(self.state.boots if self.state else 0, self.events[-1].boot if self.events else 0)

    @property
    def identity(self) -> list[str | None]:
        """The board, version and release that last booted. A board's name may have spaces in it."""
        boots = [event.text for event in self.events if event.what == "boot" and event.text]
        return [*(boots[-1].rsplit(" ", 2) if boots else ()), None, None, None][:3]

    def add(self, events: Iterable[Event]) -> None:
        """Add events in order, dropping exact copies. Events that share only their number are both kept."""
        by_number = sorted(dict.fromkeys([*self.events, *events]), key=lambda event: event.key)
        logs = ([event for event in by_number if event.of_the_app == app] for app in (False, True))
        self.events = list(heapq.merge(*logs, key=lambda event: (event.boot, event.uptime_s)))

    def decode(self, name: str, record: Record, kind: int, how: Callable[[bytes], _Value]) -> _Value | None:
        """Decode a record of that kind. For any other, or a malformed one, note why and return None."""
        if not record.known:
            self.unknown.append(
                Unknown(name, record.offset, record.kind, record.version, record.payload.hex())
            )
            return None
        try:
            if record.kind != kind:
                raise MalformedError(f"it is of kind {record.kind}, not {kind}")
            return how(record.payload)
        except MalformedError as error:
            size = len(record.raw)
            self.file_damage.append(
                f"{name}: the record of {size} bytes at {record.offset} is unusable: {error}"
            )
            return None

    def events_in(self, name: str, found: Iterable[Record], origin: str) -> list[Event]:
        decoded = (
            self.decode(name, r, records.EVENT, lambda p: decode_event(p, origin, self.histories))
            for r in found
        )
        return [event for event in decoded if event]

    def valid_records(self, name: str, data: bytes) -> list[Record]:
        """The valid records in `data`. Any bytes between them are noted as damage."""
        found = list(records.scan(data))
        if damaged := len(data) - sum(len(record.raw) for record in found):
            self.file_damage.append(f"{name}: {damaged:,} of its {len(data):,} bytes are damaged")
        return found


def read_store(files: Mapping[str, bytes], histories: bool = True) -> Store:
    """`files` are by their path under /store, such as "state" and "log/00000001". Never raises."""
    store = Store(histories=histories)
    app_logs = sorted(name for name in files if LOG_FILE.fullmatch(name) and name.startswith("log/app"))
    logs = sorted(name for name in files if LOG_FILE.fullmatch(name) and name not in app_logs)
    _read_singles(store, files)
    if (logs or "first" in files) and "state" not in files:
        store.file_damage.append("state: the file is missing")

    def events_of(name: str) -> list[Event]:
        return store.events_in(name, store.valid_records(name, bytes(files.get(name, b""))), "file")

    first = events_of("first")
    by_number, damaged_files = {}, set()
    for name in logs:
        remarks, number = len(store.file_damage) + len(store.unknown), int(name.removeprefix("log/"))
        by_number[number] = events_of(name)
        if len(store.file_damage) + len(store.unknown) > remarks:
            damaged_files.add(number)
    damaged_files |= {number + 1 for number, following in pairwise(by_number) if following > number + 1}
    logged = [event for events in by_number.values() for event in events]
    store.add([*first, *logged])
    for number in sorted(damaged_files):
        before = (events[-1].key for n, events in by_number.items() if events and n < number)
        after = (events[0].key for n, events in by_number.items() if events and n > number)
        store.damaged_spans.append((max(before, default=(0, 0)), min(after, default=(store.boots + 1, 0))))
    if store.events:
        rotated = logs and logs[0] != "log/00000001"
        newest = store.events[-1].key
        store.spans = [(min((event.key for event in logged), default=newest) if rotated else (0, 0), newest)]
    store.add(event for name in app_logs for event in events_of(name))
    for name in sorted(files.keys() - {*SINGLES, "first", *logs, *app_logs}):
        if not name.endswith(".new"):
            shown = records.text(name.encode(errors="replace"))
            store.notes.append(f"{shown}: an unknown file of {len(files[name]):,} bytes, which was not read")
    return store


def _read_singles(store: Store, files: Mapping[str, bytes]) -> None:
    def single(name: str, kind: int, how: Callable[[bytes], _Value]) -> _Value | None:
        if name not in files:
            return None
        if record := records.record_at(bytes(files[name]), 0):
            return store.decode(name, record, kind, how)
        store.file_damage.append(f"{name}: its {len(files[name]):,} bytes hold no valid record")
        return None

    store.state = single("state", records.STATE, singles.decode_state)
    store.serial = single("serial", records.SERIAL, singles.decode_serial)
    store.calibration = single("calibration", records.CALIBRATION, singles.decode_calibration)
    store.lifetime = single("lifetime", records.LIFETIME, singles.decode_lifetime)
    store.gauge = single("gauge", records.GAUGE, singles.decode_gauge)
    store.app_settings = single("app", records.APP_SETTINGS, singles.decode_app_settings)
    store.charge_limit_pct = single("limit", records.CHARGE_LIMIT, singles.decode_charge_limit)
    store.permanent = (
        single("permanent", records.PERMANENT, singles.decode_permanent) if "permanent" in files else []
    )
    store.file_damage += [
        f"permanent: {name} is a fault code that these tools do not know"
        for name in store.permanent or ()
        if name.startswith("unknown_")
    ]
