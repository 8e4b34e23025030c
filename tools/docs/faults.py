"""The firmware's fault table, in words."""

from typing import NamedTuple

from packwarden.core import faults, signals
from packwarden_tools.common.faults import ADVICE, SERIOUS, Advice

_PATHS = {
    signals.ALL_PATHS: "all",
    signals.DISCHARGE: "discharge",
    signals.CHARGE: "charge",
    signals.LOOP1: "loop 1",
    signals.LOOP2: "loop 2",
    0: "nothing",
}
_BLINKS = {
    faults.LET_GO: "let go of the trigger; if it goes on, charge the pack",
    faults.EMPTY: "empty",
    faults.TOO_HOT_OR_COLD: "too hot or too cold",
    faults.OVERLOAD: "an overload, a jam or a short",
    faults.BAD_CHARGE: "something is wrong with the charge",
    faults.NEEDS_SERVICE: "the pack needs service",
}


class Row(NamedTuple):
    code: int
    name: str
    blocks: str
    clears: str
    serious: bool
    advice: Advice


def rows_of(kind: type[faults.Condition]) -> list[Row]:
    return [
        Row(row.code, row.name, _paths(row.blocks), row.clears, row.name in SERIOUS, ADVICE[row.name])
        for row in faults.TABLE
        if isinstance(row, kind)
    ]


def blink_codes() -> list[tuple[int, str, list[str]]]:
    """Each count of blinks, what it means, and the faults that have it."""
    return [
        (blinks, meaning, [row.name for row in faults.TABLE if row.blinks == blinks])
        for blinks, meaning in _BLINKS.items()
    ]


def _paths(blocks: int) -> str:
    return _PATHS.get(blocks) or f"charge and {_PATHS[blocks & signals.DISCHARGE]}"
