"""The serial link's registers and files. The firmware's `link` holds only the layout, to spare its heap.

A register is for ever: add at the end, and raise MAP_VERSION.
"""

import struct
from collections.abc import Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

MAP_VERSION = 2
STATES = ("starting", "supervising", "crashed")  # by the value of `state`
MOST_CELLS = 7

READ_INPUT, READ_FILE = 4, 20  # functions
NO_SUCH_FUNCTION, NO_SUCH_ADDRESS, BUSY = 1, 2, 6  # exceptions
MOST_RECORDS = 121  # of two bytes, in one read of a file
# The files' numbers.
INDEX_FILE, UNSAVED_FILE, DESCRIPTION_FILE, BOARD_FILE = 1, 2, 3, 4
SINGLE_FILES = 0x10  # plus the kind of record
FIRST_FILES = 0x100  # plus the page
LOG_FILES = 0x4000  # times 1 for the log or 2 for the app's, plus the file's own number modulo this
PAGE_BYTES = 4096

Value = int | str | frozenset[int] | None


class Field(NamedTuple):
    name: str
    kind: Literal["int16", "int32", "bits", "text"]
    size: int  # in registers
    unit: str
    meaning: str

    def decode(self, words: Sequence[int]) -> Value:
        """None is "no value". Bits become the numbers of those that are set."""
        if self.kind == "bits":
            return frozenset(bit for bit in range(16 * self.size) if words[bit // 16] >> bit % 16 & 1)
        data = struct.pack(f">{self.size}H", *words)
        if self.kind == "text":
            return data.rstrip(b"\0").decode(errors="replace") or None
        value = int.from_bytes(data, signed=True)
        return None if value == -(1 << 16 * self.size - 1) else value


def _int16(name: str, unit: str, meaning: str) -> Field:
    return Field(name, "int16", 1, unit, meaning)


def _int32(name: str, unit: str, meaning: str) -> Field:
    return Field(name, "int32", 2, unit, meaning)


FIELDS = (
    _int16("map_version", "", f"{MAP_VERSION}"),
    _int16("state", "", "0 starting, 1 supervising, 2 crashed (until the watchdog resets it)"),
    _int16("charge_permitted", "", "1 unless the supervisor's pins block charge"),
    _int16("discharge_permitted", "", "the same for loop 1"),
    _int16("discharge2_permitted", "", "the same for loop 2"),
    _int16("fault_count", "", "how many faults are active"),
    Field("faults", "bits", 8, "", "the active [faults](faults.md), by code"),
    Field("causes", "bits", 8, "", "the active [inferred causes](faults.md#inferred-causes), by code"),
    _int32("voltage", "mV", "of the whole pack"),
    _int32("current", "mA", "positive into the pack"),
    _int16("temperature", "0.1 °C", "the first thermistor"),
    _int16("temperature2", "0.1 °C", "the second"),
    _int16("trigger", "", "1 closed, 0 open"),
    _int16("charger", "", "1 detected, 0 not"),
    _int32("run_time", "s", "the gauge's estimate of what is left"),
    _int32("capacity", "mAh", "the gauge's figure for the pack"),
    _int32("cycles", "", "as the gauge counts them"),
    _int16("state_of_charge", "0.1 %", "the gauge's estimate"),
    _int16("level", "0.1 %", "the gauge's level, for a display"),
    _int16("gauge_method", "", "0 by counting charge, 1 by voltage"),
    _int32("uptime", "s", "since this start"),
    _int32("boots", "", "starts in the pack's life"),
    _int32("time_powered", "s", "in the pack's life"),
    _int32("time_discharging", "s", "in the pack's life"),
    _int32("time_charging", "s", "in the pack's life"),
    _int32("charge_out", "A·s", "in the pack's life"),
    _int32("charge_in", "A·s", "in the pack's life"),
    _int16("lowest_voltage", "10 mV", "ever, of the whole pack"),
    _int16("highest_voltage", "10 mV", "ever, of the whole pack"),
    _int16("lowest_current", "10 mA", "ever: the heaviest discharge"),
    _int16("highest_current", "10 mA", "ever: the heaviest charge"),
    _int16("lowest_temperature", "0.1 °C", "ever, on either thermistor"),
    _int16("highest_temperature", "0.1 °C", "ever, on either thermistor"),
    _int16("cells", "", "in series"),
    _int16("parallel", "", "cells in parallel"),
    Field("release", "text", 4, "", "eight hex digits, of the firmware and the board file"),
    Field("firmware", "text", 6, "", "Packwarden's version"),
    Field("board", "text", 12, "", "the board's name, up to its 24th byte"),
    Field("serial", "text", 16, "", "the serial number"),
    # From version 2.
    _int16("charge_limit", "%", "where a charge ends; 100 is no limit"),
    _int16("charge_limit_reached", "", "1 while that stops the charge"),
    _int16("balancing", "", "bit n is set while cell n is being bled"),
    *(
        _int16(f"cell{cell}", "mV", f"cell {cell}, from the negative end")
        for cell in range(1, MOST_CELLS + 1)
    ),
)
*ADDRESSES, REGISTER_COUNT = accumulate((field.size for field in FIELDS), initial=0)
COUNTS = (REGISTER_COUNT, 99)  # of each version of the map, the latest first


def decode(words: Sequence[int]) -> dict[str, Value]:
    """Every field by its name, from a read of REGISTER_COUNT registers at address 0.

    A pack with an earlier map has fewer registers, and no value for the rest.
    """
    return {
        field.name: field.decode(words[address : address + field.size]) if address < len(words) else None
        for address, field in zip(ADDRESSES, FIELDS, strict=True)
    }
