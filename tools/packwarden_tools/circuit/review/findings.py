"""What a review says, and how it writes its figures."""

from typing import NamedTuple

from packwarden_tools.board.trips import Range

DECIMALS = {"V": 3, "A": 1, "°C": 1}


class Finding(NamedTuple):
    is_error: bool
    text: str  # The place, the value, what follows, and the remedy.


def error(text: str) -> Finding:
    """Unsafe, or cannot work."""
    return Finding(True, text)


def warning(text: str) -> Finding:
    return Finding(False, text)


def number(value: float, unit: str) -> str:
    return f"{round(value, DECIMALS[unit]) + 0.0:g}"


def amount(value: float, unit: str) -> str:
    return f"{number(value, unit)} {unit}"


def between(level: Range, unit: str) -> str:
    return f"{number(level.min, unit)} to {amount(level.max, unit)}"
