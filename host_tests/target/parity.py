"""Whether two runtimes told the same story."""

from collections import defaultdict
from collections.abc import Iterable

from packwarden_tools.sim.trace import Event


def differences(events: Iterable[Event], reference: Iterable[Event], within_s: float) -> list[str]:
    """One line for each fault, protection or path whose changes differ in sequence, or by too long in time.

    The order among different names is free: it can turn on a microsecond.
    """
    found, expected = _by_name(events), _by_name(reference)
    within_us = round(within_s * 1e6)
    lines = []
    for name in sorted(found.keys() | expected.keys()):
        ours, theirs = found[name], expected[name]
        if len(ours) != len(theirs) or any(
            a.active != b.active or abs(a.t_us - b.t_us) > within_us
            for a, b in zip(ours, theirs, strict=True)
        ):
            lines.append(f"{name}: {_story(ours)}; the reference has {_story(theirs)}")
    return lines


def _by_name(events: Iterable[Event]) -> defaultdict[str, list[Event]]:
    grouped = defaultdict(list)
    for event in events:
        grouped[f"{event.source} {event.name}"].append(event)
    return grouped


def _story(events: list[Event]) -> str:
    return ", ".join(f"{'on' if e.active else 'off'} at {e.t_us / 1e6:.6f} s" for e in events) or "nothing"
