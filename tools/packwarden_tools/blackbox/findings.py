"""Why the pack may have come back: what the log says that matters most, and each fault's tally."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from packwarden_tools.blackbox import words
from packwarden_tools.blackbox.events import Event
from packwarden_tools.blackbox.store import Store


class Finding(NamedTuple):
    why: str  # why it stands out
    fault: str | None
    event: Event | None  # the one that shows it best

    @property
    def text(self) -> str:
        parts = (self.fault and words.meaning(self.fault), self.event.text if self.event else None)
        return ": ".join(filter(None, parts)) or "no reason is recorded"

    @property
    def check(self) -> str | None:
        return words.FAULTS[self.fault].check if self.fault in words.FAULTS else None


class Tally(NamedTuple):
    fault: str
    times: int
    first: Event | None  # None if only the lifetime figures know of it
    last: Event | None
    serious: bool


def findings(store: Store) -> list[Finding]:
    """The weightiest first, and each fault once."""
    found: dict[object, Finding] = {}
    for finding in _candidates(store):
        found.setdefault(finding.fault or finding.event, finding)
    return list(found.values())


def tallies(store: Store) -> list[Tally]:
    """Serious faults first, then the latest. The lifetime counts reach further back than the log."""
    counted = store.lifetime.faults if store.lifetime else {}
    logged: dict[str, list[Event]] = defaultdict(list, {fault: [] for fault in counted})
    for event in store.events:
        if event.fault and event.what != "cleared":
            logged[event.fault].append(event)
    rows = [
        Tally(
            fault,
            max(counted.get(fault, 0), sum(event.times_set for event in events)),
            events[0] if events else None,
            events[-1] if events else None,
            fault in words.SERIOUS or any(event.history for event in events),
        )
        for fault, events in logged.items()
    ]
    return sorted(rows, key=lambda row: (row.serious, row.last.key if row.last else (0, 0)), reverse=True)


def _candidates(store: Store) -> Iterator[Finding]:
    # A `repeated` event is written after the fact, so its readings are not the fault's.
    latest = {e.fault: e for what in ("repeated", "set") for e in store.events if e.what == what}
    onsets = {event.fault: event for event in store.events if event.fault and event.history}

    def about(why: str, fault: str) -> Finding:
        """A stored fault is set anew at each boot. The event with a history tells how it came about."""
        return Finding(why, fault, onsets.get(fault) or latest.get(fault))

    for fault in store.permanent or ():
        yield about("Permanent fault", fault)
    if store.state and store.state.lockout:
        yield about("Locked out", store.state.lockout)
    if store.state and store.state.heating_fast:
        yield about("Still stored", "heating_fast")
    uncleared = list(_never_cleared(store))
    yield from (finding for finding in uncleared if finding.fault in words.SERIOUS)
    serious = [row for row in tallies(store) if row.serious]
    if serious:
        fault, last = serious[0].fault, serious[0].last
        until = f", repeated until {words.when(last)}" if last and last.what == "repeated" else ""
        yield Finding(f"The last serious fault{until}", fault, latest.get(fault))
        commonest = max(serious, key=lambda row: row.times)
        if commonest.times > 1:
            yield about(f"The commonest serious fault, {words.times(commonest.times)}", commonest.fault)
    for why, events in (
        ("firmware failure", [e for e in store.events if e.what == "failure"]),
        ("rollback", [e for e in store.events if (e.what, e.code) == ("update", 2)]),
    ):
        if events:
            yield Finding(f"The last {why} ({len(events):,} logged)", None, events[-1])
    yield from uncleared


def _never_cleared(store: Store) -> Iterator[Finding]:
    """The last boot is often the one on the engineer's bench, and the one before it the last in the field."""
    for boot in sorted({event.boot for event in store.events}, reverse=True)[:2]:
        last_word = {event.fault: event for event in store.events if event.fault and event.boot == boot}
        for event in last_word.values():
            if event.holds and event.fault != "updating":  # Every update's restart finds it set.
                yield Finding(f"Still set where boot {boot}'s log ends", event.fault, event)
