"""Names, lists and tables, as the messages and the reports write them."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# Control codes but for tab and newline; separators and overrides of direction; a file name's stray bytes.
_UNSEEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    r"""With each character that a terminal would obey spelled out, as in \x1b."""
    return _UNSEEN.sub(lambda found: ascii(found[0])[1:-1], text)


def choices(wrong: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not known."""
    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(wrong.lower(), by_lower, n=1, cutoff=0.7)
    remedy = f"use one of {', '.join(by_lower.values())}"
    return f"did you mean {by_lower[near[0]]}? Otherwise {remedy}" if near else remedy


def as_spelled(name: str, known: Iterable[str]) -> str:
    """The known name that differs only in its letter case, or in spaces around it; else the name itself."""
    return next((word for word in known if word.lower() == name.strip().lower()), name)


def listed(items: Iterable[object], joint: str = "or") -> str:
    """As in "a, b or c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {joint} {last}" if others else last


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def figure(value: float, decimals: int = 7) -> str:
    """A number with no trailing zeros, and with a true minus sign."""
    return f"{round(value, decimals) + 0.0:.10g}".replace("-", "−")


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """`sides` has a < or a > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
        for row in rows
    ]
