"""Dumps of packs that have come back, typed from docs/reference/store.md, each with the verdict it is due."""

import json

from packwarden_tools.blackbox.dump import Dump
from support.store_format import NONE, boot, event, gauge, i16, life, record, sample, state, u

SET, CLEARED, REQUEST = 2, 3, 6
DESCRIPTION = {
    **{"board": "pt6007v-7s", "firmware": "0.1.0", "release": "abc123", "protector": "PT6007V", "cells": 7},
    **{"parallel": 1, "cell_ah": 2.9, "cell_charge_v": 4.2, "features": [], "limits": {}},
    "app_faults": {"lid": {"code": 112, "blocks": 6, "advice": ["it is open", "it is shut", "the {latch}"]}},
}


def at_rest(cell_v, inputs=0xC0):
    return sample(voltage=round(700 * cell_v), current=0, inputs=inputs)


def returned(*events, serial="A1", described=True, warning=None, **files):
    """Each event is (what, code) and any other fields, in boot 1. A file that is None is missing."""
    log = boot(1) + b"".join(event(1, n, *each[:2], **dict(*each[2:])) for n, each in enumerate(events, 1))
    sound = {"state": state(), "lifetime": life(), "gauge": gauge(), "log/00000001": log}
    sound |= {"serial": record(4, serial.encode())} if serial else {}
    kept = {name: data for name, data in (sound | files).items() if data is not None}
    about = {"description.json": json.dumps(DESCRIPTION).encode()} if described else {}
    return Dump("a test", kept, about=about, warning=warning)


def woke_at(cell_v, inputs=0xC0):
    return (1, 1, {"own": at_rest(cell_v, inputs), "text": b"pt6007v-7s 0.1.0 abc123"})


def with_cells(*cells_mv):
    return (REQUEST, 0, {"own": at_rest(3.9), "extra": u(1, 0, len(cells_mv)) + i16(*cells_mv)})


PASSED = (REQUEST, 0, {"text": b"selftest passed"})
LOOSE = ((SET, 5), (CLEARED, 5))  # thermistor_open
CLEARED_FET = ((SET, 33), (CLEARED, 33))
LOCKED = state(trips=5)
LID = event(1, 1 << 29, SET, 112, text=b"lid")
EVEN = [(1000, 1000)] * 6

# By name: the dump, its verdict, and the cause. The levels are the manual's.
RETURNS = {
    "a quiet life": (returned(), "sound", None),
    "80 % of its capacity": (returned(gauge=gauge(2320)), "sound", None),
    "79 % of its capacity": (returned(gauge=gauge(2291)), "worn", "wear"),
    "179 % of its resistance": (returned(lifetime=life(wear=(1790, 50))), "sound", None),
    "180 % of its resistance": (returned(lifetime=life(wear=(1800, 50))), "worn", "wear"),
    "a resistance from too few steps": (returned(lifetime=life(wear=(3000, 3))), "sound", None),
    "79 °C": (returned(lifetime=life(temps=(50, 790))), "sound", None),
    "80 °C": (returned(lifetime=life(temps=(50, 800))), "unsafe", "misuse"),
    "a fifth of its time hot": (returned(lifetime=life(hot_s=8000)), "sound", "misuse"),
    "nine trips": (returned(lifetime=life({15: 5, 8: 4})), "sound", None),
    "ten trips": (returned(lifetime=life({15: 5, 8: 5})), "sound", "misuse"),
    "a lockout": (returned(state=LOCKED), "locked", "misuse"),
    "a lockout that the state says is lifted": (returned((SET, 17)), "sound", None),
    "a lockout on a worn pack": (returned(state=LOCKED, gauge=gauge(2000)), "locked", "misuse"),
    "a lockout and an open thermistor": (returned((SET, 5), state=LOCKED), "service", "failed_part"),
    "a user's block": (returned((SET, 28)), "locked", "unknown"),
    "shipped": (returned((SET, 54), state=state(bits=1 << 13)), "sound", None),
    "a loose thermistor": (returned(*LOOSE), "service", "failed_part"),
    "a loose thermistor that has rotated out": (returned(lifetime=life({5: 1})), "service", "failed_part"),
    "a loose thermistor, repaired": (returned(*LOOSE, PASSED, lifetime=life({5: 1})), "sound", None),
    "a thermistor that is loose again": (returned(*LOOSE, PASSED, *LOOSE), "service", "failed_part"),
    "a thermistor that selftest opened": (returned((SET, 5, {"extra": b"\1"}), (CLEARED, 5)), "sound", None),
    "a shorted FET": (returned(permanent=record(3, b"\x21")), "unsafe", "failed_part"),
    "a shorted FET whose file is gone": (returned((SET, 33)), "unsafe", "failed_part"),
    "a shorted FET, only cleared": (returned(*CLEARED_FET), "service", "failed_part"),
    "a shorted FET, repaired": (returned(*CLEARED_FET, PASSED), "sound", None),
    "fast heating, before a selftest": (returned((SET, 7), (CLEARED, 7), PASSED), "unsafe", "failed_part"),
    "fast heating, in the state alone": (returned(state=state(bits=1 << 8)), "unsafe", "failed_part"),
    "dead once, with its figures lost": (
        returned((SET, 12), (CLEARED, 12), lifetime=b"?"),
        "unsafe",
        "misuse",
    ),
    "woken at 2.5 V": (returned(woke_at(2.5)), "sound", None),
    "woken at 2.2 V": (returned(woke_at(2.2)), "sound", "misuse"),
    "woken at 1.9 V": (returned(woke_at(1.9)), "service", "misuse"),
    "a sag to 1.9 V under the trigger": (returned(woke_at(1.9, 0xD0)), "sound", None),
    "pack_high as a charge limit": (returned(lifetime=life({10: 90}, volts=(2100, 2880))), "sound", None),
    "charged to 4.36 V": (returned(lifetime=life({10: 1}, volts=(2100, 3052))), "service", "misuse"),
    "charged to 4.45 V": (returned(lifetime=life({10: 1}, volts=(2100, 3115))), "unsafe", "misuse"),
    "pack_high, and no description": (returned(lifetime=life({10: 1}), described=False), "service", "misuse"),
    "a weak cell": (returned(gauge=gauge(cells=[*EVEN, (700, 1000)])), "worn", "failed_part"),
    "a weak cell that stands apart": (
        returned(with_cells(3900, 3600), gauge=gauge(2850, cells=[*EVEN, (600, 1000)])),
        "worn",
        "failed_part",
    ),
    "a charger that was not detected": (returned(lifetime=life({25: 1})), "service", "failed_part"),
    "worked until too hot": (returned(lifetime=life({3: 1})), "sound", "misuse"),
    "a bad weld": (returned(gauge=gauge(cells=[(1000, 2500), *EVEN])), "service", "failed_part"),
    "cells 149 mV apart": (returned(with_cells(3900, 3751)), "sound", None),
    "cells 150 mV apart": (returned(with_cells(3900, 3750)), "service", "wear"),
    "cells that have come together": (
        returned(with_cells(3900, 3600), with_cells(4100, 4090)),
        "sound",
        None,
    ),
    "the readings of an open wire": (returned(with_cells(3900, 0, 7800)), "sound", None),
    "empty cells far apart": (returned(with_cells(3300, 2900)), "sound", None),
    "three dead pulls": (returned(*[(SET, 23, {"own": at_rest(3.9)})] * 3), "service", "unknown"),
    "three pulls on an empty pack": (returned(*[(SET, 23, {"own": at_rest(3.2)})] * 3), "sound", None),
    "a damaged state": (returned(state=b"garbage"), "service", "unknown"),
    "a damaged list of permanent faults": (returned(permanent=b"garbage"), "service", "unknown"),
    "a state of a later version": (returned(state=record(2, bytes(11), version=2)), "service", "unknown"),
    "a later release's fault": (returned((SET, 99), (CLEARED, 99)), "service", "unknown"),
    "a fault of the app's": (returned(**{"log/app00000001": LID}), "service", "unknown"),
    "empty": (returned((SET, 11)), "sound", None),
    "not supervising": (returned(warning="Packwarden was not running"), "service", "firmware"),
    "a board with only a thermistor": (
        returned(lifetime=life(volts=(NONE, NONE), amps=(NONE, NONE)), gauge=None),
        "sound",
        None,
    ),
}
