"""The events that the numbering says are missing."""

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
    lost: bool  # Otherwise rotation may explain it.

    def __str__(self) -> str:
        (first_boot, first), (boot, number) = self.start, self.before
        parts = [_numbered("boot", first_boot, boot - 1)] if first_boot < boot else []
        if number > first:
            parts.append(f"{_numbered('event', first, number - 1)} of boot {boot}")
        return f"{' and '.join(parts)}: {'missing' if self.lost else 'rotated out, or lost'}"


def find_gaps(keys: Sequence[Key], spans: Sequence[Span]) -> Iterator[Gap]:
    """`keys` are in order."""
    for (boot, number), key in pairwise([(0, 0), *keys]):
        start = (boot, number + 1) if key[0] == boot else (boot + 1, 0)
        if start < key:
            yield Gap(start, key, any(low <= start and key <= high for low, high in spans))


def _numbered(noun: str, first: int, last: int) -> str:
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"
