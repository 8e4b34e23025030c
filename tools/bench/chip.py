"""Measurements in emulated time. Each takes a subject that has just been powered on."""

import random
from ast import literal_eval
from collections.abc import Iterator, Mapping

from packwarden_tools.sim.runtimes.rp2040.pico import CTRL_C, Pico
from subjects import (
    CHARGER,
    CHG_GATE,
    COLLECT,
    COLLECTING,
    CT_ALM,
    CURRENT,
    DSG_GATE,
    DT_ALM,
    HEALTHY_V,
    LOOP1,
    LOOP2,
    OC_ALM,
    OV_ALM,
    THERMISTOR,
    TRIGGER,
    VOLTAGE,
)

Tour = tuple[tuple[float, Mapping[int, float | bool | None]], ...]

EDGES = 40
_STARTED_S = 1.5
_TICK_S = 0.02
_TICK_LASTS_S = 0.0012


def _last_change_s(pico: Pico, gpio: int) -> float:
    return next(change.t_s for change in reversed(pico.changes) if change.gpio == gpio)


def _until_permitted(pico: Pico) -> None:
    deadline_s = pico.now_s + 2
    while not (pico.level(LOOP1) and pico.level(LOOP2)):
        if pico.now_s > deadline_s:
            raise TimeoutError("the subject does not permit")
        pico.run(0.01)


def _until_collecting(pico: Pico) -> None:
    """It asks again and again: the ticks that wait behind a long write fill MicroPython's queue."""
    for step in range(20_000):
        pico.set_input(COLLECT, step % 1000 == 1)
        pico.run(100e-6)
        if pico.level(COLLECTING):
            pico.set_input(COLLECT, False)
            return
    raise TimeoutError("the subject does not collect")


def _until_started(pico: Pico) -> None:
    """The black box and the REPL come after the first ticks. The polling loop has neither."""
    pico.run(_STARTED_S)


def first_permit_ms(pico: Pico) -> float:
    """From now, when the power has just come, until both loops are permitted."""
    powered_s = pico.now_s
    pico.run(0.01)
    _until_permitted(pico)
    return (_last_change_s(pico, LOOP2) - powered_s) * 1e3


def first_permits_as_it_ages_ms(pico: Pico) -> Iterator[float]:
    """A folder's entries are a log of 16 pages, and the fuller that is, the slower each look-up."""
    for _ in range(16):
        yield first_permit_ms(pico)
        pico.exec("open('/running', 'w').close()\npack._black_box.stored.save(0, 0)")
        pico.power_cycle()


def latencies_us(pico: Pico, during: str) -> Iterator[float]:
    """From an edge of DT_ALM until both loops are blocked. `during` is "idle", "tick" or "collection"."""
    phases = random.Random(during)
    _until_started(pico)
    for _ in range(EDGES):
        _until_permitted(pico)
        if during == "tick":  # Permits are written at the end of a tick, which shows when the next ones come.
            since_s = (pico.now_s - _last_change_s(pico, LOOP2)) % _TICK_S
            pico.run(2 * _TICK_S - since_s - phases.uniform(0, _TICK_LASTS_S))
        else:
            pico.run(phases.uniform(0, _TICK_S))
        if during == "collection":
            _until_collecting(pico)
            pico.run(phases.uniform(0, 0.002))
            assert pico.level(COLLECTING)
        edge_s = pico.now_s
        pico.set_input(DT_ALM, False)
        pico.run(0.04)
        assert (pico.level(LOOP1), pico.level(LOOP2)) == (False, False)
        yield (max(_last_change_s(pico, LOOP1), _last_change_s(pico, LOOP2)) - edge_s) * 1e6
        pico.set_input(DT_ALM, None)


def pulses_lost(pico: Pico, erasing: bool) -> int:
    """Of EDGES pulses of 100 µs, those that did not block loop 1."""
    phases = random.Random(0)
    lost = 0
    _until_started(pico)
    for _ in range(EDGES):
        _until_permitted(pico)
        erase_s = 0.4 if erasing else 0.0
        if erasing:
            pico.stall(erase_s)
        before_s = phases.uniform(0, erase_s or _TICK_S)
        pico.run(before_s)
        pulse_s = pico.now_s
        pico.set_input(DT_ALM, False)
        pico.run(100e-6)
        pico.set_input(DT_ALM, None)
        pico.run(max(0, erase_s - before_s) + _TICK_S)
        lost += _last_change_s(pico, LOOP1) < pulse_s
    return lost


def chatter(pico: Pico, has_tick: bool) -> tuple[float, int]:
    """Over 1 s of DT_ALM at 20 kHz: the share of it in which loop 1 was permitted, and the ticks."""

    def ticks_and_ms() -> tuple[int, int]:
        """Both from one snapshot: under the chatter, the REPL's answer is late."""
        timing = literal_eval(pico.exec("print(pack.snapshot()['timing'])"))
        return timing["ticks"], timing["uptime_ms"]

    _until_started(pico)
    pico.toggle_input(DT_ALM, 4, hertz=20_011)  # Not quite a multiple of the polling rate.
    ticks_before, from_ms = ticks_and_ms() if has_tick else (0, 0)
    permitted = 0
    for _ in range(100):
        pico.run(0.01)
        permitted += bool(pico.level(LOOP1))
    ticks, until_ms = ticks_and_ms() if has_tick else (0, 1)
    return permitted / 100, round(1000 * (ticks - ticks_before) / (until_ms - from_ms))


def free_heap_bytes(pico: Pico, polling: bool) -> int:
    _until_started(pico)
    if polling:
        pico.send(CTRL_C)
    return int(pico.exec("import gc; gc.collect(); print(gc.mem_free())"))


_ALARMS = (OC_ALM, DT_ALM, CT_ALM, OV_ALM)
# How long to wait, and what to change first: volts on the ADC's pins, levels on the others.
ONE_AT_A_TIME: Tour = (
    (0.5, {}),
    (0.3, {TRIGGER: False, CURRENT: 1.9}),
    (1.2, {OC_ALM: False}),
    (0.3, {CURRENT: 2.2}),
    (0.6, {THERMISTOR: 0.68}),
    (0.1, {CT_ALM: False}),
    (0.1, {DT_ALM: False}),
    (0.1, {OV_ALM: False}),
    (2.2, {VOLTAGE: 0.5}),
    (0.7, {CURRENT: 0.0}),
    *((0.2, {gpio: None}) for gpio in (TRIGGER, *_ALARMS)),
    (0.2, {CHARGER: True}),
    (1.4, {THERMISTOR: 2.96}),
    (2.2, {VOLTAGE: 2.8}),
    (0.5, {THERMISTOR: 3.3}),
    (0.5, {VOLTAGE: 3.3}),
    (2.4, {CHARGER: None, **HEALTHY_V}),
)
ALL_AT_ONCE: Tour = (
    (0.5, {TRIGGER: False}),
    (2.22, {THERMISTOR: 0.68, VOLTAGE: 0.5, CURRENT: 0.0, **dict.fromkeys(_ALARMS, False)}),
    (1.2, {THERMISTOR: 2.96, VOLTAGE: 2.8, CHARGER: True, **dict.fromkeys((TRIGGER, *_ALARMS))}),
)
GATE_TRIPS: Tour = (
    (1.0, {}),
    (0.3, {TRIGGER: False, CURRENT: 0.2}),
    (0.05, {DSG_GATE: False, CURRENT: 2.2}),  # an over-current, which ends with the load
    (2.2, {DSG_GATE: True, TRIGGER: None}),
    (0.3, {TRIGGER: False, CURRENT: 1.9, VOLTAGE: 1.6}),
    (0.42, {DSG_GATE: False, CURRENT: 2.2}),  # an empty cell
    (0.5, {DSG_GATE: True, TRIGGER: None, **HEALTHY_V}),
    (0.7, {CHARGER: True, CURRENT: 2.3, VOLTAGE: 2.55}),
    (0.3, {CHG_GATE: False, CURRENT: 2.2}),  # a full one
    (0.3, {CHG_GATE: True, CHARGER: None, **HEALTHY_V}),
    (0.3, {TRIGGER: False, CURRENT: 1.9}),
    (2.22, {DSG_GATE: False, CHG_GATE: False, THERMISTOR: 0.55, VOLTAGE: 0.5, CURRENT: 0.0}),  # all at once
    (1.2, {DSG_GATE: True, CHG_GATE: True, THERMISTOR: 2.96, VOLTAGE: 2.8, CHARGER: True, TRIGGER: None}),
)


def worst_tick_us_and_gap_ms(pico: Pico, tour: Tour) -> tuple[int, int]:
    """By the firmware's own clock, from its start and through a tour of its faults, which it logs."""
    for seconds, changes in tour:
        for gpio, value in changes.items():
            if isinstance(value, float):
                pico.set_adc(gpio, value)
            else:
                pico.set_input(gpio, value)
        pico.run(seconds)
    assert not pico.resets
    timing = literal_eval(pico.exec("print(pack.snapshot()['timing'])"))
    return timing["worst_tick_us"], timing["longest_gap_ms"]


_TIME_THE_BLACK_BOX = """
import gc, time
def measure(supervisor):
    after_tick, took = pack._black_box.after_tick, [0] * 100
    def timed(elapsed_ms):
        started = time.ticks_us()
        after_tick(elapsed_ms)
        took[supervisor.ticks % 100] = time.ticks_diff(time.ticks_us(), started)
    supervisor.after_tick, supervisor.heap = timed, None
    time.sleep(1)
    gc.collect()
    before = gc.mem_alloc()
    time.sleep(2)
    grown = gc.mem_alloc() - before
    print((sum(took) // 100, max(took), grown))
measure(pack._supervisor)"""


def black_box_at_work(pico: Pico) -> tuple[int, int, int]:
    """Under load, with nothing to log: its mean and worst µs after a tick, and the heap's growth in 2 s."""
    _until_started(pico)
    pico.set_input(TRIGGER, False)
    pico.set_adc(CURRENT, 1.9)
    mean_us, worst_us, grown_bytes = literal_eval(pico.exec(_TIME_THE_BLACK_BOX))
    return mean_us, worst_us, grown_bytes
