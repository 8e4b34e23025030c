"""Gaps in the events' numbering: events that were lost or rotated out, and boots that logged nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from packwarden_tools.blackbox.events import Key

Span = tuple[Key, Key]  # The log should hold every event from the one to the other.


@dataclass(frozen=True)
class Gap:
    """From `start` up to the event `before`. Whether a boot's last events are missing cannot be told."""

    start: Key
    before: Key
    lost: bool  # Otherwise rotation may explain it, or it is only silent boots.
    silent: bool  # Its whole boots ended before they wrote anything.

    @property
    def boots(self) -> range:
        return range(self.start[0], self.before[0])

    @property
    def missing(self) -> str:
        """What was written and is not there, if anything."""
        first, (boot, number) = self.start[1], self.before
        parts = [boots_in(self.boots)] if self.boots and not self.silent else []
        if number > first:
            parts.append(f"{_numbered('event', first, number - 1)} of boot {boot}")
        return f"{' and '.join(parts)}: {'missing' if self.lost else 'rotated out, or lost'}" if parts else ""

    def __str__(self) -> str:
        return "; ".join(filter(None, (silence(self.boots) if self.silent else "", self.missing)))


def find_gaps(keys: Sequence[Key], spans: Sequence[Span], damaged_spans: Sequence[Span]) -> Iterator[Gap]:
    """`keys` are in order. In `damaged_spans`, a boot with no events may have lost them."""
    for (boot, number), key in pairwise([(0, 0), *keys]):
        start = (boot, number + 1) if key[0] == boot else (boot + 1, 0)
        if start < key:
            due = within(spans, start, key)
            silent = due and start[0] < key[0] and not within(damaged_spans, start, (key[0], 0))
            yield Gap(start, key, due and (key[1] > 0 or not silent), silent)


def within(spans: Sequence[Span], start: Key, end: Key) -> bool:
    return any(low <= start and end <= high for low, high in spans)


def boots_in(boots: range) -> str:
    return _numbered("boot", boots.start, boots.stop - 1)


def silence(boots: range) -> str:
    return f"{boots_in(boots)} ended before anything was written"


def _numbered(noun: str, first: int, last: int) -> str:
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"
