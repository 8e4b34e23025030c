"""Measurements in emulated time. Each takes a subject that has just been powered on."""

import random
from collections.abc import Iterator, Mapping

from packwarden_tools.runtimes.rp2040.pico import CTRL_C, Pico
from subjects import (
    CHARGER,
    COLLECT,
    COLLECTING,
    CT_ALM,
    CURRENT,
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


def first_permit_ms(pico: Pico) -> float:
    """Until both loops are permitted, on the very first start, which also writes a file."""
    _until_permitted(pico)
    return _last_change_s(pico, LOOP2) * 1e3


def latencies_us(pico: Pico, during: str) -> Iterator[float]:
    """From an edge of DT_ALM until both loops are blocked. `during` is "idle", "tick" or "collection"."""
    phases = random.Random(during)
    pico.run(0.6)
    for _ in range(EDGES):
        _until_permitted(pico)
        if during == "tick":  # Permits are written at the end of a tick, which shows when the next ones come.
            since_s = (pico.now_s - _last_change_s(pico, LOOP2)) % _TICK_S
            pico.run(2 * _TICK_S - since_s - phases.uniform(0, _TICK_LASTS_S))
        else:
            pico.run(phases.uniform(0, _TICK_S))
        if during == "collection":
            pico.set_input(COLLECT, True)
            while not pico.level(COLLECTING):
                pico.run(100e-6)
            pico.run(phases.uniform(0, 0.002))
            assert pico.level(COLLECTING)
        edge_s = pico.now_s
        pico.set_input(DT_ALM, False)
        pico.run(0.04)
        assert (pico.level(LOOP1), pico.level(LOOP2)) == (False, False)
        yield (max(_last_change_s(pico, LOOP1), _last_change_s(pico, LOOP2)) - edge_s) * 1e6
        pico.set_input(DT_ALM, None)
        pico.set_input(COLLECT, False)


def pulses_lost(pico: Pico, erasing: bool) -> int:
    """Of EDGES pulses of 100 µs, those that did not block loop 1."""
    phases = random.Random(0)
    lost = 0
    pico.run(0.5)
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

    def ticks() -> int:
        return int(pico.exec("print(pack.snapshot()['timing']['ticks'])")) if has_tick else 0

    pico.run(0.5)
    pico.toggle_input(DT_ALM, 2, hertz=20_011)  # Not quite a multiple of the polling rate.
    ticks_before, from_s = ticks(), pico.now_s
    permitted = 0
    for _ in range(100):
        pico.run(0.01)
        permitted += bool(pico.level(LOOP1))
    return permitted / 100, round((ticks() - ticks_before) / (pico.now_s - from_s))


def free_heap_bytes(pico: Pico, polling: bool) -> int:
    pico.run(0.5)
    if polling:
        pico.send(CTRL_C)
    return int(pico.exec("import gc; gc.collect(); print(gc.mem_free())"))


_ALARMS = (OC_ALM, DT_ALM, CT_ALM, OV_ALM)
# How long to wait, and what to change first: volts on the ADC's pins, levels on the others.
_ONE_AT_A_TIME: Tour = (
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
_ALL_AT_ONCE: Tour = (
    (0.5, {TRIGGER: False}),
    (2.22, {THERMISTOR: 0.68, VOLTAGE: 0.5, CURRENT: 0.0, **dict.fromkeys(_ALARMS, False)}),
    (1.2, {THERMISTOR: 2.96, VOLTAGE: 2.8, CHARGER: True, **dict.fromkeys((TRIGGER, *_ALARMS))}),
)


def worst_tick_us(pico: Pico, all_at_once: bool) -> int:
    """By the firmware's own clock, from its start and through a tour of its faults."""
    for seconds, changes in _ALL_AT_ONCE if all_at_once else _ONE_AT_A_TIME:
        for gpio, value in changes.items():
            if isinstance(value, float):
                pico.set_adc(gpio, value)
            else:
                pico.set_input(gpio, value)
        pico.run(seconds)
    assert not pico.resets
    return int(pico.exec("print(pack.snapshot()['timing']['worst_tick_us'])"))
