"""One temperature from a log's sensors, leaving out what an instrument writes for an open input."""

from collections.abc import Iterable

import numpy as np

from packwarden_tools.cycler.logs import names
from packwarden_tools.cycler.logs.cells import Array, Flags
from packwarden_tools.cycler.logs.columns import Column

_COLDEST_C, _HOTTEST_C = -100, 1500
# A cell could be at these, but not with no other reading anywhere near.
_MARKERS = (-99, -99.9, -99.99, 255, 327.67, 655.35, 888.8, 999, 999.9, 999.99)
_NEAR_C = 50


def hottest(sensors: Iterable[tuple[Column, Array]], notes: list[str]) -> tuple[list[Column], Array | None]:
    """The columns that have a reading, and the hottest of them in each row: NaN where none has one.

    `sensors` has the cell's first. The ambient is taken only if none of those is connected.
    """
    live, dead = {}, []
    for column, temp_c in sensors:
        marked = _markers(column, temp_c)
        temp_c[marked] = np.nan
        if not np.isnan(temp_c).all():
            live[column] = temp_c
            if marked.any():
                notes.append(f"left out {marked.sum()} impossible value(s) of {column.name!r}")
        elif marked.any():
            dead.append(column)
    at_zero = [column for column, temp_c in live.items() if not np.nanmax(abs(temp_c))]
    # An open input may read exactly 0 throughout. Only a column that is typed or chosen may mean it.
    dead += [column for column in at_zero if len(at_zero) < len(live) or column.fit != names.OWN]
    if dead:
        others = f" and {len(dead) - 1} more" if dead[1:] else ""
        notes.append(f"left out {dead[0].name!r}{others}, which no sensor seems to be connected to")
    columns = [column for column in live if column not in dead]
    columns = [column for column in columns if column.fit == columns[0].fit]
    for column in columns[1:]:
        np.fmax(live[columns[0]], live[column], out=live[columns[0]])
    return columns, live[columns[0]].astype(float).round(4) if columns else None


def _markers(column: Column, temp_c: Array) -> Flags:
    marked = (temp_c < _COLDEST_C) | (temp_c > _HOTTEST_C)
    scale, offset = column.unit[1:] if column.unit else (1, 0)
    for marker_c in (marker * scale + offset for marker in _MARKERS):
        off_by = abs(temp_c - marker_c)
        if (exactly := off_by < 1e-3).any() and not (off_by[~exactly] < _NEAR_C).any():
            marked |= exactly
    return marked
