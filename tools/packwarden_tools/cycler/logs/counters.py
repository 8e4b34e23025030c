"""Which way the current flows, by a cycler's counters of the charge and of the discharge."""

import re
from collections.abc import Iterable

import numpy as np

from packwarden_tools.cycler.logs.cells import Array, Flags
from packwarden_tools.cycler.logs.direction import flowing
from packwarden_tools.cycler.logs.words import words

CHARGE, EITHER, DISCHARGE = 1, 0, -1  # what a counter counts
_OF_THE_CHARGE = "charge charged charging chg cha ch c qc in lad lade"
_OF_THE_DISCHARGE = "discharge discharged discharging dischg disch dis dchg dch d qd out used ela entlade"
_NEW_STEP = 0.1  # a change in the current, over its peak
_ACCOUNTED_FOR = 0.98  # of the charge


def side_counted(name: str) -> int:
    text = re.sub(r"\bin (m?ah)\b", r"\1", " ".join(words(name)))
    said = set(re.sub(r"\b(d|dis) (chg|ch|charge)\b", "discharge", text).split())
    if "remaining" in said:
        return EITHER
    return bool(said & set(_OF_THE_CHARGE.split())) - bool(said & set(_OF_THE_DISCHARGE.split()))


def of_the_remainder(remaining_ah: Array) -> dict[int, Array]:
    """A gauge's remaining capacity, as a counter of each side."""
    steps = np.nan_to_num(np.diff(remaining_ah, prepend=np.nan))
    return {side: (side * steps).clip(min=0).cumsum() for side in (CHARGE, DISCHARGE)}


def states_shown(counters: dict[int, Array], time_s: Array, current_a: Array) -> Array | None:
    """Each row's direction, or 0. `counters` are keyed by their side. None if they leave it in doubt.

    A lone "Charge (Ah)" may name the quantity, and a lone discharge below zero may be a charge.
    """
    if DISCHARGE not in counters or (CHARGE not in counters and (counters[DISCHARGE] < 0).any()):
        return None
    steps = {side: np.diff(abs(ah), prepend=np.nan) for side, ah in counters.items()}
    ticks = np.sum([side * (step > 0) for side, step in steps.items()], axis=0)
    states = _between_ticks(ticks, _step_starts(steps.values(), time_s, current_a))

    # Where the current may have no sign of its own, a row with no direction would get a wrong one.
    flow_a = flowing(current_a)
    charge = abs(flow_a[1:]) * np.diff(time_s)
    if flow_a.min() >= 0 and charge[states[1:] != 0].sum() < _ACCOUNTED_FOR * charge.sum():
        return None
    return states if states.any() else None


def _step_starts(counter_steps: Iterable[Array], time_s: Array, current_a: Array) -> Flags:
    """A new step resets a counter, repeats the last row's time, or changes the current."""
    changes = (np.diff(time_s) == 0) | (abs(np.diff(current_a)) > _NEW_STEP * abs(current_a).max())
    return np.asarray(np.append(True, changes) | np.any([step < 0 for step in counter_steps], axis=0))


def _between_ticks(ticks: Array, starts: Flags) -> Array:
    """A row in which no counter moves goes with the last tick of its own step, or else with the next."""
    rows = np.arange(len(ticks))
    start = np.maximum.accumulate(np.where(starts, rows, 0))
    last = np.maximum.accumulate(np.where(ticks != 0, rows, -1))
    following = np.minimum.accumulate(np.where(ticks != 0, rows, rows[-1])[::-1])[::-1]
    ahead = np.where(start[following] == start, ticks[following], 0)
    return np.where(last >= start, ticks[last], ahead).astype(float)
