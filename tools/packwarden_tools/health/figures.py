"""The figures that a verdict rests on, from a pack's store. None is a figure that the pack cannot give.

The service page's figures.js gives the same ones, and a test holds the two together.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from packwarden_tools.blackbox import Event, Store
from packwarden_tools.common.faults import FAULTS, LOCKOUTS

Figures = dict[str, float | None]

SELFTEST_PASSED = "selftest passed"  # the request that `selftest` logs
AT_REST_A = 0.15
CHARGED_V = 3.55  # of a cell. Lower down the curve is steep, and equal cells stand far apart.
POSSIBLE_V = (0.5, 5)  # Outside these, a cell's reading is that of an open wire.
LEAST_STEPS = 4  # of the current, for a resistance to count as measured
# The decimals of each figure that is no count.
DECIMALS = {
    **dict.fromkeys(("capacity_ah", "rated_ah", "highest_cell_v", "overcharge_v", "emptiest_v"), 2),
    **dict.fromkeys(("cycles", "peak_a"), 1),
}


class Row(NamedTuple):
    """A line of the report. If a figure in `text` is not known, `needs` says what it would take."""

    label: str
    text: str
    needs: str


ROWS = (
    Row(
        "capacity",
        "{capacity_pct} % of new: {capacity_ah} of {rated_ah} Ah",
        "a voltage and a current input, and a discharge of 40 % from one rest to the next",
    ),
    Row(
        "resistance",
        "{resistance_pct} % of new",
        "a voltage and a current input, and a few starts of a load under a release that measures it",
    ),
    Row("cycles", "{cycles}", "a voltage and a current input, and the gauge's record"),
    Row(
        "cells' spread",
        "{spread_mv} mV at rest",
        "a cell monitor, and an event at rest with the pack charged",
    ),
    Row(
        "weakest cell",
        "cell {weakest_cell}, with {weakest_cell_pct} % of the middle cell's capacity",
        "a cell monitor, and a long discharge",
    ),
    Row("in use", "awake for {powered_s}, and at work for {work_s}", "a current or a trigger input"),
    Row("hot", "{hot_s} from 45 °C up; the highest was {highest_temp_c} °C", "a reading of the thermistor"),
    Row("cold", "{cold_s} below 0 °C; the lowest was {lowest_temp_c} °C", "a reading of the thermistor"),
    Row("empty", "{empty_s} under 5 %", "a voltage input, and a release that counts it"),
    Row("peak current", "{peak_a} A", "a current input"),
    Row(
        "cell voltage",
        "up to {highest_cell_v} V; down to {emptiest_v} V at a wake",
        "a voltage input, a wake with no load, and a source with the release's description",
    ),
)


def figures(store: Store) -> Figures:
    """A fault has three: `ever.NAME`, `untested.NAME` since `selftest` last passed, and `now.NAME`."""
    happened = [event for event in store.events if not event.provoked]
    found = dict([*_wear(store), *_life(store), *_cells(store, happened), *_doubts(store, happened)])
    for name, value in found.items():
        if value is not None:
            scale = 10 ** DECIMALS.get(name, 0)
            found[name] = math.floor(value * scale + 0.5) / scale
    ever = times_set(store)
    since = _since_selftest(happened)
    untested = ever if since is None else _logged(since)
    found |= {f"ever.{name}": ever[name] for name in FAULTS}
    found |= {f"untested.{name}": untested[name] for name in FAULTS}
    holding = holding_now(store)
    return found | {f"now.{name}": int(name in holding) for name in FAULTS}


def times_set(store: Store) -> Counter[str]:
    """The lifetime counts reach further back than the log, unless they have been lost."""
    logged = _logged([event for event in store.events if not event.provoked])
    return logged | Counter(store.lifetime.faults if store.lifetime else {})


def holding_now(store: Store) -> list[str]:
    """What is stored, and what is still set where the log ends. The state is surer of a lockout."""
    last_boot = store.events[-1].boot if store.events else 0
    last = {event.fault: event.holds for event in store.events if event.fault and event.boot == last_boot}
    logged = [name for name, holds in last.items() if holds and not (store.state and name in LOCKOUTS)]
    stored = (
        [store.state.lockout, *(flag for flag in store.state.flags if flag in FAULTS)] if store.state else []
    )
    return list(dict.fromkeys(filter(None, [*(store.permanent or ()), *stored, *logged])))


def app_faults_now(store: Store) -> list[str]:
    of_the_app = {event.fault for event in store.events if event.of_the_app}
    return [name for name in holding_now(store) if name in of_the_app]


def _logged(events: list[Event]) -> Counter[str]:
    times: Counter[str] = Counter()
    for event in events:
        if event.fault and event.times_set:
            times[event.fault] += event.times_set
    return times


def _since_selftest(events: list[Event]) -> list[Event] | None:
    passes = [
        at for at, event in enumerate(events) if (event.what, event.text) == ("request", SELFTEST_PASSED)
    ]
    return events[passes[-1] :] if passes else None


def _wear(store: Store) -> Iterator[tuple[str, float | None]]:
    gauge, life = store.gauge, store.lifetime
    shares = [cell.share for cell in gauge.cells] if gauge else []
    # A string of cells holds what its weakest does.
    learned_ah = (
        gauge.learned_ah * min(shares, default=1) if gauge and gauge.learned_ah and gauge.rated_ah else None
    )
    yield "capacity_ah", learned_ah
    yield "rated_ah", gauge.rated_ah if gauge else None
    yield "capacity_pct", 100 * learned_ah / gauge.rated_ah if gauge and learned_ah else None
    yield "cycles", gauge.cycles if gauge and life and life.current_a[0] is not None else None
    resistance = life.resistance if life and life.resistance_steps >= LEAST_STEPS else None
    yield "resistance_pct", 100 * resistance if resistance else None
    told_apart = len(set(shares)) > 1 or (shares and learned_ah)
    yield "weakest_cell", shares.index(min(shares)) + 1 if told_apart else None
    yield "weakest_cell_pct", 100 * min(shares) if told_apart else None
    yield "cell_resistance_pct", 100 * max(c.resistance for c in gauge.cells) if gauge and shares else None


def _life(store: Store) -> Iterator[tuple[str, float | None]]:
    life, about = store.lifetime, store.description
    bands_s = life.temp_bands_s if life and any(life.temp_bands_s) else None
    yield "powered_s", life.powered_s if life else None
    yield "work_s", life.discharging_s if life and "discharging_s" not in life.unmeasured else None
    yield "hot_s", sum(bands_s[5:]) if bands_s else None
    yield "hot_pct", 100 * sum(bands_s[5:]) / sum(bands_s) if bands_s else None
    yield "cold_s", sum(bands_s[:2]) if bands_s else None
    yield "lowest_temp_c", life.temp_c[0] if life else None
    yield "highest_temp_c", life.temp_c[1] if life else None
    highest_v, lowest_a = (life.pack_v[1], life.current_a[0]) if life else (None, None)
    yield "empty_s", life.empty_s if life and highest_v else None
    yield "peak_a", None if lowest_a is None else max(-lowest_a, 0)
    yield "highest_cell_v", highest_v / about.cells if about and highest_v else None
    yield "overcharge_v", highest_v / about.cells - about.cell_charge_v if about and highest_v else None


def _cells(store: Store, events: list[Event]) -> Iterator[tuple[str, float | None]]:
    def lowest_v(event: Event) -> float | None:
        pack_v, about = event.readings.pack_v, store.description
        return min(event.cells_v, default=pack_v / about.cells if about and pack_v else None)

    possible = [e for e in events if all(POSSIBLE_V[0] < volts < POSSIBLE_V[1] for volts in e.cells_v)]
    at_rest = [event for event in possible if abs(event.readings.current_a or 0) < AT_REST_A]
    charged = [event.cells_v for event in at_rest if max(event.cells_v, default=0) >= CHARGED_V]
    yield "spread_mv", 1000 * (max(charged[-1]) - min(charged[-1])) if charged else None
    # A pack that is too empty to run is woken by a charger, which has raised its voltage little by then.
    wakes = (event for event in possible if event.what == "boot")
    unloaded = (e for e in wakes if not e.readings.trigger and (e.readings.current_a or 0) > -AT_REST_A)
    yield "emptiest_v", min(filter(None, map(lowest_v, unloaded)), default=None)
    pulls = (e for e in _since_selftest(events) or events if (e.what, e.fault) == ("set", "silent_trip"))
    yield "dead_pulls", sum((lowest_v(event) or 0) >= CHARGED_V for event in pulls)


def _doubts(store: Store, events: list[Event]) -> Iterator[tuple[str, float | None]]:
    yield "unreadable", int(None in (store.state, store.permanent, store.lifetime))
    yield "not_supervising", int(store.warning is not None)
    yield "app_faults", len(app_faults_now(store))
    strange = {e.fault for e in events if e.fault and e.fault not in FAULTS and not e.of_the_app}
    yield "unknown_faults", len(strange | {*(store.permanent or ())} - FAULTS.keys())
