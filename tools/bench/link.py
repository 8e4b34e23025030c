"""What the serial link's traffic does to the tick, in emulated time, on a subject just powered on."""

import random
import struct
from ast import literal_eval
from collections.abc import Callable
from typing import NamedTuple

from edges import blocked_at_s
from packwarden_tools import registers
from packwarden_tools.device.modbus import framed
from packwarden_tools.sim.runtimes.rp2040.pico import CTRL_A, CTRL_D
from subjects import Subject

READ_ALL = bytes.fromhex("01 04 0000 006d 31e7")  # unit 1, all 109 input registers
# 121 records from the start of a file, which has it copied from the flash: the description, `first`, a log's.
_READ_FILES = [
    framed(struct.pack(">4B3H", 1, registers.READ_FILE, 7, 6, number, 0, registers.MOST_RECORDS))
    for number in (registers.DESCRIPTION_FILE, registers.FIRST_FILES, registers.LOG_FILES + 20)
]
_CHARACTER_S = 11 / 19200
_STARTED_S = 3.0  # The start's writes to the flash are over.
_FLOOD_S = 3
_EDGES = 4
_PAUSE_S = 0.045  # Two ticks, so the link is sure to see a silence.

# What to send, again and again, and how long the line then rests.
FLOODS: dict[str, Callable[[random.Random], tuple[bytes, float]]] = {
    "none": lambda _: (b"", _PAUSE_S),
    "noise": lambda chance: (chance.randbytes(256), 0),
    "requests with no gap": lambda _: (READ_ALL * 32, 0),
    "requests, 20 a second": lambda _: (READ_ALL, _PAUSE_S),
    "starts of files, 4 a second": lambda chance: (chance.choice(_READ_FILES), 0.25),
    # The most work in one tick: the longest frame is checked in vain, and then the longest reply is made.
    "noise, then a request": lambda chance: (b"\x01" + chance.randbytes(247) + READ_ALL, _PAUSE_S),
}

_WATCH = f"""
import gc, time
def watch(supervisor, collecting):
    after_tick, worst = supervisor.after_tick, [0]
    def timed(elapsed_ms):
        started = time.ticks_us()
        after_tick(elapsed_ms)
        worst[0] = max(worst[0], time.ticks_diff(time.ticks_us(), started))
    supervisor.after_tick = timed
    gc.collect()
    if not collecting:
        gc.disable()
    time.sleep_ms(200)
    before = gc.mem_alloc()
    time.sleep_ms(50)
    supervisor.worst_tick_us = supervisor.longest_gap_ms = 0
    ticks = supervisor.ticks
    time.sleep({_FLOOD_S})
    ticks, tick_us, gap_ms = supervisor.ticks - ticks, supervisor.worst_tick_us, supervisor.longest_gap_ms
    garbage = gc.mem_alloc() - before
    gc.enable()
    print("measured", (ticks / {_FLOOD_S}, tick_us, gap_ms, worst[0], garbage))
"""


class Flooded(NamedTuple):
    ticks_a_second: float
    worst_tick_us: int
    longest_gap_ms: int
    worst_after_tick_us: int  # all that follows a tick: the link, the black box and the rest
    garbage_bytes: int  # what is left of it, if there were collections
    worst_block_us: float  # from an edge of the alarm until every load is blocked
    bytes_answered: int


def under_flood(pico: Subject, flood: str, collecting: bool = True) -> Flooded:
    """`flood` is a key of FLOODS. The edges come after the ticks are timed: they are written to the flash."""
    chance = random.Random(flood)
    next_s = 0.0

    def run(seconds: float) -> None:
        nonlocal next_s
        end_s = pico.now_s + seconds
        while pico.now_s < end_s - 1e-6:
            if pico.now_s >= next_s - 1e-6:
                data, rest_s = FLOODS[flood](chance)
                pico.send_uart(data)
                next_s = pico.now_s + len(data) * _CHARACTER_S + rest_s
            pico.run(min(next_s, end_s) - pico.now_s)

    pico.run(_STARTED_S)
    program = f"{_WATCH}watch(pack._supervisor, {collecting})"
    pico.send(CTRL_A + program.encode() + CTRL_D)  # Unlike `exec`, this lets the flood go on meanwhile.
    run(_FLOOD_S + 0.5)
    rate, tick_us, gap_ms, after_us, garbage = literal_eval(
        pico.console.split("measured ")[1].splitlines()[0]
    )
    answered = len(pico.uart_output)

    blocks_us = []
    for _ in range(_EDGES):
        run(chance.uniform(0.5, 0.7))  # The last edge's event has been written, and its fault has cleared.
        assert pico.permits
        edge_s, seen = pico.now_s, len(pico.changes)
        pico.set_digital(pico.alarm, True)
        run(0.04)
        blocks_us.append((blocked_at_s(pico, pico.loads, seen) - edge_s) * 1e6)
        pico.set_digital(pico.alarm, False)
    assert not pico.resets
    return Flooded(rate, tick_us, gap_ms, after_us, garbage, max(blocks_us), answered)
