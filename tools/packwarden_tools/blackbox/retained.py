"""The stored word of the retained state, by the names that the firmware gives its fields."""

from packwarden.core import retained

_COUNTS = {
    "trips": (0, retained.TRIPS),
    "loop2": (retained.LOOP2_SHIFT, retained.TRIPS),
    "charge_trips": (retained.CHARGE_TRIPS_SHIFT, retained.CHARGE_TRIPS),
}
_IN_COUNTS = sum(mask << shift for shift, mask in _COUNTS.values())
# A flag is a constant with one bit set, so a new one needs no change here.
_FLAGS = {
    bit: name.lower()
    for name, value in vars(retained).items()
    if name.isupper() and not name.endswith("_SHIFT")
    for bit in [value << retained.IC_LATCHES_SHIFT if name.startswith("LATCHED_") else value]
    if bit.bit_count() == 1 and not bit & _IN_COUNTS
}


def counts(word: int) -> dict[str, int]:
    return {name: word >> shift & mask for name, (shift, mask) in _COUNTS.items()}


def flags(word: int) -> tuple[str, ...]:
    """Every bit that is set, and is in no count. One from a later release goes by its number."""
    set_bits = [bit for bit in range(word.bit_length()) if (word & ~_IN_COUNTS) >> bit & 1]
    return tuple(_FLAGS.get(1 << bit, f"unknown_bit_{bit}") for bit in set_bits)
