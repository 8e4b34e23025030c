"""The state's word of bits, by the names that the firmware gives them. A new one needs no change here.

In `packwarden.carry`, a flag is a constant with one bit set. NAME_SHIFT is where a count begins: its mask is
NAME, or else that of loop 1's trips, which come first.
"""

import ast
from pathlib import Path

import packwarden


def _constants() -> dict[str, int]:
    """From the source, for only MicroPython can import it."""
    path = Path(packwarden.__file__).with_name("carry.py")
    module = ast.parse(path.read_text(encoding="utf-8"))
    module.body = [line for line in module.body if isinstance(line, ast.Assign)]
    found: dict[str, int] = {}
    exec(compile(module, path, "exec"), {"const": int}, found)
    return {name: value for name, value in found.items() if type(value) is int and name[0] != "_"}


_CONSTANTS = _constants()
_TRIPS = _CONSTANTS["TRIPS"]
_COUNTS = {"trips": (0, _TRIPS)} | {
    name.lower(): (shift, _CONSTANTS.get(name, _TRIPS))
    for constant, shift in _CONSTANTS.items()
    if (name := constant.removesuffix("_SHIFT")) != constant
}
_IN_COUNTS = sum(mask << shift for shift, mask in _COUNTS.values())
_FLAGS = {
    value: name.lower()
    for name, value in _CONSTANTS.items()
    if value.bit_count() == 1 and not value & _IN_COUNTS and not name.endswith("_SHIFT")
}


def counts(bits: int) -> dict[str, int]:
    return {name: bits >> shift & mask for name, (shift, mask) in _COUNTS.items()}


def flags(bits: int) -> tuple[str, ...]:
    """Every bit that is set, and is in no count. One from a later release goes by its number."""
    set_bits = [bit for bit in range(bits.bit_length()) if (bits & ~_IN_COUNTS) >> bit & 1]
    return tuple(_FLAGS.get(1 << bit, f"unknown_bit_{bit}") for bit in set_bits)
