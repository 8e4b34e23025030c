"""A dump: the raw bytes that were taken from a pack, and their decoding into a `Store`."""

from contextlib import suppress
from dataclasses import dataclass, field

from packwarden_tools.blackbox import records, singles
from packwarden_tools.blackbox.records import MalformedError, Record
from packwarden_tools.blackbox.store import Store, read_store
from packwarden_tools.board.description import DESCRIPTION, parse_description
from packwarden_tools.common.files import InputError
from packwarden_tools.device.text import plain

MOST_BYTES = 2 * 1024 * 1024  # No store is larger than the flash.
MOST_FILES = 1000
MOST_RECORDS = 200_000  # A Pico's flash has room for about 30,000 events.

_RECORD_START = b"\xb7\xe1"
_RAM, _RAW = "RAM", "raw bytes"
_RENUMBERED = "serial number "  # how that request's text begins


@dataclass
class Dump:
    source: str  # the port or the path
    files: dict[str, bytes] = field(default_factory=dict)  # by path under /store
    unsaved: bytes = b""  # records that were still in RAM
    salvaged: bytes = b""  # records that a search of raw bytes found
    problems: list[str] = field(default_factory=list)  # what could not be read
    warning: str | None = None  # what was wrong with the live pack
    about: dict[str, bytes] = field(default_factory=dict)  # the release's description and board file
    saved: str | None = None  # when, if it has been

    @property
    def empty(self) -> bool:
        return not (self.files or self.unsaved or self.salvaged)


def check_searchable(data: bytes, source: str) -> None:
    """Refuse too much input: a search of raw bytes costs time and memory for each possible record."""
    if data.count(_RECORD_START) > MOST_RECORDS:
        raise InputError(
            f"{source}: it seems to hold over {MOST_RECORDS:,} records, too many for a pack; "
            "give one pack's dump or image"
        )


def read_dump(dump: Dump, histories: bool = True) -> Store:
    store = read_store(dump.files, histories)
    store.file_damage[:0] = map(plain, dump.problems)
    store.warning = plain(dump.warning) if dump.warning else None
    store.description = parse_description(dump.about.get(DESCRIPTION))
    if dump.salvaged:
        found = store.valid_records(_RAW, dump.salvaged)
        (_add_what_the_files_lack if dump.files else _recover)(store, found)
    _add_unsaved(store, store.valid_records(_RAM, dump.unsaved))
    if store.keys and store.spans:
        store.spans = [(store.spans[0][0], store.keys[-1])]
    if any("log/" in problem for problem in dump.problems):
        store.damaged_spans.append(((0, 0), (store.boots + 1, 0)))
    if store.state and store.state.boots < store.boots:
        store.notes.append(
            f"the state was written in boot {store.state.boots}, and the log goes on to boot {store.boots}: "
            "the state may be out of date"
        )
    return store


def _add_unsaved(store: Store, found: list[Record]) -> None:
    """Add the records from RAM. It is read first, so some of its events may have reached a file since."""
    for record in _of_kind(found, records.LIFETIME):
        lifetime = store.decode(_RAM, record, records.LIFETIME, singles.decode_lifetime)
        store.lifetime = lifetime or store.lifetime
    written = {event.key for event in store.events}
    queued = store.events_in(_RAM, (record for record in found if record.kind != records.LIFETIME), "ram")
    store.add(event for event in queued if event.key not in written)


def _add_what_the_files_lack(store: Store, found: list[Record]) -> None:
    """Add events from a write that a power cut left uncommitted, or from an old copy of a damaged block.

    Unused flash also holds what was rotated out, and may hold a store that was deleted. Neither is taken.
    """
    kept = set(store.events)
    keys = {event.key for event in kept}
    others = [
        e
        for e in Store(histories=store.histories).events_in(_RAW, found, "recovered")
        if e not in kept and not e.of_the_app
    ]
    oldest = store.spans[0][0] if store.spans else (0, 0)
    missing = [event for event in others if event.key >= oldest]
    too_late = store.state and any(event.boot > store.boots + 1 for event in missing)
    if missing and not too_late and not any(event.key in keys for event in others):
        store.add(missing)
        store.notes.append(f"{len(missing):,} event(s) that no file holds were recovered from raw bytes")
    elif missing:
        store.notes.append(
            f"unused flash holds {len(missing):,} event(s) that seem to be a deleted store's; to read them, "
            "--save a dump, and give this command the salvaged.bin that is in it"
        )


def _recover(store: Store, found: list[Record]) -> None:
    """Fill a store from raw bytes alone. Old copies of a file are in no order, so none counts as current."""
    store.recovered, store.permanent = True, None
    events = (record for record in found if record.kind == records.EVENT or not record.known)
    store.add(store.events_in(_RAW, events, "recovered"))
    store.notes.append(
        f"{len(store.events):,} event(s) were recovered by searching raw bytes. The lockouts and the "
        "calibration cannot be told, and the lifetime figures are the highest found"
    )
    serials, permanent, lifetimes = set(), set(), []
    for record in (record for record in found if record.known):
        with suppress(MalformedError):
            if record.kind == records.SERIAL:
                serials.add(singles.decode_serial(record.payload))
            elif record.kind == records.PERMANENT:
                permanent.update(singles.decode_permanent(record.payload))
            elif record.kind == records.LIFETIME:
                lifetimes.append(singles.decode_lifetime(record.payload))
    store.lifetime = max(lifetimes, key=lambda lifetime: lifetime.powered_s, default=None)
    _choose_serial(store, serials)
    if permanent:
        store.notes.append(f"these permanent faults were stored at some time: {', '.join(sorted(permanent))}")


def _choose_serial(store: Store, found: set[str]) -> None:
    """Take the serial number that was set last. The copies are in no order, but the logged requests are."""
    requests = [e.text for e in store.events if e.what == "request" and e.text.startswith(_RENUMBERED)]
    last = requests[-1].removeprefix(_RENUMBERED) if requests else None
    if len(found) == 1:
        (store.serial,) = found
    elif last in found or not found:
        store.serial = last
    if len(found) > 1:
        chosen = f"; the events show that {store.serial} came last" if store.serial else ""
        store.notes.append(f"several serial numbers were found: {', '.join(sorted(found))}{chosen}")


def _of_kind(found: list[Record], kind: int) -> list[Record]:
    return [record for record in found if record.kind == kind]
