"""Whether the emulated RP2040 told the same story as CPython. One rule holds for every scenario.

Each fault, protection and path changes in the same sequence. Each change comes within two ticks of its twin,
plus the time that the chip has by then spent writing its flash, keeping a tick waiting for a garbage
collection, or answering at the REPL. These take other times on the fake chip, and delays add up.
"""

from collections import defaultdict

TWO_TICKS_US = 2 * 20_000


def differences(events, reference, delays_us):
    """One line for each name that breaks the rule. The order among names can turn on a microsecond."""

    def agree(event, twin):
        delayed_us = sum(length for start, length in delays_us if start <= max(event.t_us, twin.t_us))
        return event.active == twin.active and abs(event.t_us - twin.t_us) <= TWO_TICKS_US + delayed_us

    found, expected = _by_name(events), _by_name(reference)
    return [
        f"{name}: {_story(found[name])}; the reference has {_story(expected[name])}"
        for name in sorted(found.keys() | expected.keys())
        if len(found[name]) != len(expected[name]) or not all(map(agree, found[name], expected[name]))
    ]


def _by_name(events):
    grouped = defaultdict(list)
    for event in events:
        grouped[f"{event.source} {event.name}"].append(event)
    return grouped


def _story(events):
    return ", ".join(f"{'on' if e.active else 'off'} at {e.t_us / 1e6:.6f} s" for e in events) or "nothing"
