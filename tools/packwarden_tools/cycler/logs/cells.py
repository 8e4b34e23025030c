"""One column's cells as numbers: decimal commas, groups of thousands, units after the figure, and blanks."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from packwarden_tools.cycler.logs.units import Kind, Unit, unit_of

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

_BLANK = re.compile(
    r"|-+|[–—?]|-?nan(\(\w*\))?|open|over|ovld?|ol|na|n/a|n\.a\.|null|none|#[\w/ ]+[!?]?", re.IGNORECASE
)
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)([^\d+-]{0,12})")
_FIGURE = re.compile(r'\s*(="?)?[-+−]?[.,]?\d')
LONGEST_CELL = 100  # No figure or date is longer, and the patterns would be slow on one that was.
_LARGEST = 1e38  # A meter writes 9.9e37 for an overload. Beyond that, the sums would overflow.
_SPACING = str.maketrans({"−": "-", **dict.fromkeys(" '\u2019\xa0\u202f")})


def floats(lines: str) -> Array:
    return np.fromiter(map(float, lines.replace(",", ".").split("\n")), float)


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.match(cell))


def is_a_row(cells: list[str]) -> bool:
    return sum(map(is_figure, cells)) >= 2


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell.strip()))


def _may_be_grouped(cell: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d?\d?(\{mark}\d\d\d)+", cell))


def group_mark(cells: Iterable[str], voltages: Iterable[str]) -> str:
    """What 1,234 and 1.234 mean is told by the file's other figures. Empty if neither groups thousands."""
    decimal_marks, doubtful = set[str](), set[str]()
    for cell in map(str.strip, cells):
        found = re.fullmatch(r"[+-]?\d*(?:[.,]\d\d\d)*([.,])\d+(?:[eE][+-]?\d+)?", cell)
        if found:
            (doubtful if _may_be_grouped(cell, found[1]) else decimal_marks).add(found[1])
    if not decimal_marks and len(doubtful) == 2:
        # Each figure has three digits after its mark. But nothing here is at 3,700 V.
        decimal_marks = {
            mark for volts in voltages for mark in ",." if re.fullmatch(rf"\s*\d\d?\{mark}\d+\s*", volts)
        }
    return ({",", "."} - decimal_marks).pop() if len(decimal_marks) == 1 else ""


class Figures:
    """Gives s, A, V, °C or Ah, and NaN for a blank. `unit` is None until a heading or a cell states it."""

    def __init__(self, kind: Kind, unit: Unit | None, group: str) -> None:
        self.unit = unit
        self._kind = kind
        self._of_the_column = unit or Unit("")
        self._group = group

    def many(self, cells: Sequence[str]) -> Array | None:
        """Parse all the cells at once. Returns None unless each is a plain number or empty."""
        values = None
        if self._group != ".":
            with suppress(ValueError):
                values = np.array(cells, float)
        if values is None:
            joined = "\n".join([cell or "nan" for cell in cells])
            with suppress(ValueError):
                values = None if self._group and self._group in joined else floats(joined)
        if values is None or len(values) != len(cells) or (abs(values) > _LARGEST).any():
            return None
        return values * self._of_the_column.scale + self._of_the_column.offset

    def one(self, cell: str) -> float:
        """Raises ValueError."""
        if is_blank(cell):
            return math.nan
        if len(cell.strip()) > LONGEST_CELL:
            raise ValueError(cell)
        found = _NUMBER.fullmatch(self._plain(cell.strip(' \t="').translate(_SPACING)))
        if not found or abs(value := float(found[1])) > _LARGEST:
            raise ValueError(cell)
        unit = self._of_the_column
        if found[2]:
            if not (stated := unit_of(self._kind, found[2])):
                raise ValueError(cell)
            unit = stated
            self.unit = self.unit or unit
        return value * unit.scale + unit.offset

    def _plain(self, text: str) -> str:
        if "," in text and "." in text:
            text = text.replace("," if text.rindex(",") < text.rindex(".") else ".", "")
        elif self._group and self._group in text and _may_be_grouped(text, self._group):
            text = text.replace(self._group, "")
        return text.replace(",", ".")
