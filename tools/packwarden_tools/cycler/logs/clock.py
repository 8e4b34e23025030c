"""Time that steps back: a stray row, midnight, a log written newest first, or a clock that restarts."""

from typing import NamedTuple

import numpy as np

from packwarden_tools.cycler.logs.cells import Array, Flags, Rows
from packwarden_tools.cycler.logs.stamps import DAY_S

_MOST_STRAYS_IN_A_ROW = 3


class RestartError(Exception):
    """The time goes back at this row, and stays back."""

    def __init__(self, row: int) -> None:
        self.row = row


class Timeline(NamedTuple):
    rows: Rows  # those that are kept, in the order of their times
    time_s: Array  # of each, from the first
    notes: list[str]


def of_steps(time_s: Array) -> Timeline:
    """Join the test's steps end to end, from a time that starts at zero with each."""
    steps = np.diff(time_s)
    back = steps < 0
    steps[back] = time_s[1:][back]
    note = f"the log has only each step's own time, so its {back.sum() + 1} steps are put end to end"
    return Timeline(np.arange(len(time_s)), np.append(0, steps.cumsum()), [note])


def goes_back(time_s: Array) -> bool:
    """Whether the time both rises and falls. A log that is newest first only falls."""
    steps = np.diff(time_s[~np.isnan(time_s)])
    return bool((steps < 0).any() and (steps > 0).any())


def in_order(time_s: Array, lines: Rows, restarts: str | None) -> Timeline:
    rows, notes = np.arange(len(time_s)), []
    steps = np.diff(time_s)
    if (steps <= 0).all():
        rows, time_s, steps = rows[::-1], time_s[::-1], -steps[::-1]
        notes.append("the newest row comes first, so the rows are read from the last")
    usual_s = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0

    kept = ~_strays(time_s)
    counts_again = (~kept[1:] & ~kept[:-1] & (time_s[:-1] == time_s[0]) & (steps > 0)).any()
    if counts_again or (~kept).sum() > max(1, len(kept) / 4):
        kept[:] = True  # That is no accident: each step may have its own time.
    strays, rows, time_s = rows[~kept], rows[kept], time_s[kept]

    steps = np.diff(time_s)
    midnights = (steps < 0) & (steps + DAY_S >= 0) & (steps + DAY_S <= max(2 * steps.max(initial=0), 60))
    if midnights.any():
        notes.append(f"the time of day passes midnight on line {lines[rows[midnights.argmax() + 1]]}")
        steps[midnights] += DAY_S
    if (back := steps < 0).any():
        if restarts is None:
            raise RestartError(int(rows[back.argmax() + 1]))
        if restarts == "join":
            notes.append(f"the time restarts {back.sum()} time(s), and is carried on after {usual_s:g} s")
            steps[back] = usual_s
    time_s = np.append(0, steps.cumsum()) if (midnights | back).any() else time_s - time_s[0]
    behind = time_s < np.maximum.accumulate(time_s)
    if len(strays := np.append(strays, rows[behind])):
        first = lines[strays.min()]
        notes.append(f"left out {len(strays)} row(s) whose time is out of order, the first on line {first}")
    return Timeline(rows[~behind], time_s[~behind], notes)


def _strays(time_s: Array) -> Flags:
    """A few rows that are behind, or one that is ahead, after which the time goes on as before."""
    stray = np.zeros(len(time_s), bool)
    for last in np.flatnonzero(np.diff(time_s) < 0):
        after = time_s[last + 1 : last + 2 + _MOST_STRAYS_IN_A_ROW]
        caught_up = np.flatnonzero(after >= time_s[last])
        if stray[last]:
            continue
        if len(caught_up):
            stray[last + 1 : last + 1 + caught_up[0]] = True
        elif last and time_s[last - 1] <= after[0]:
            stray[last] = True
        elif len(after) == 1 and time_s[last] - after[0] < DAY_S / 2:
            stray[last + 1] = True
    return stray
