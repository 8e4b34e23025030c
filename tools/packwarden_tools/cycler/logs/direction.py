"""Which way the current flows: by a column of states, or by how the voltage responds to it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from packwarden_tools.cycler.logs.cells import Array, Figures

_DISCHARGE = re.compile(r"(^|[^a-z])(d|dc?hg?|dsg)([^a-z]|$)|dis?ch|^dis$|dchg|entlad|^ela$|d[eé]charg")
_CHARGE = re.compile(r"(^|[^a-z])(c|cha?)([^a-z]|$)|charg|chg|chrg|laden|^lad$")
_REST = re.compile(r"r|rest\w*|pau\w*|idle|ocv|wait\w*|stop\w*|end")
_FLOWING = 0.02  # of the peak: less is taken for the sensor's offset
_STEP = 0.1  # of the peak
_STEADY = 0.03  # of the current, from one row to the next
_CLEAR = 0.6  # of the evidence, net
_SHOWS = 0.005  # of the voltage
_BINS = 40


class States(Figures):
    """1 for a charge, -1 for a discharge, 0 for a rest, and NaN for any other word."""

    def __init__(self) -> None:
        super().__init__("state", None, "")

    def many(self, cells: Sequence[str]) -> Array:
        return np.fromiter(map(_state, cells), float)


@lru_cache(maxsize=256)
def _state(cell: str) -> float:
    word = cell.strip().lower()
    if _DISCHARGE.search(word):
        return -1
    if _CHARGE.search(word):
        return 1
    return 0 if _REST.fullmatch(word) else np.nan


def flowing(current_a: Array) -> Array:
    """The current, with its offset at rest taken as none."""
    return np.where(abs(current_a) > _FLOWING * abs(current_a).max(), current_a, 0)


def is_unsigned(current_a: Array, states: Array) -> bool:
    """Whether the discharges are positive, and so is all the rest."""
    return bool((current_a[states < 0] > 0).any() and not (flowing(current_a) < 0).any())


def signed_by(states: Array, current_a: Array) -> Array:
    """A row with no direction of its own keeps that of the last which had one."""
    directed = abs(states) == 1
    latest = np.maximum.accumulate(np.where(directed, np.arange(len(states)), directed.argmax()))
    return np.asarray(current_a * states[latest])


def _net(votes: Array) -> float:
    """From 1 if all are for, to -1 if all are against."""
    return float(votes.sum() / abs(votes).sum()) if votes.any() else 0.0


def by_states(states: Array, current_a: Array) -> int:
    """1 if they say that a positive current charges, -1 if it discharges, and 0 if they do not tell."""
    net = _net(np.nan_to_num(states) * flowing(current_a))
    return int(np.sign(net)) if abs(net) > _CLEAR else 0


class VoltageResponse(NamedTuple):
    sign: int  # as from `by_states`
    leaning: float  # the same, however faint the evidence
    both_ways: bool  # A current of one sign both raises the voltage and lowers it.
    drift: float  # how far a steady current moves the voltage, over that voltage


def by_voltage(time_s: Array, current_a: Array, voltage_v: Array) -> VoltageResponse:
    """Across a step in the current, a cell's voltage moves the same way. With none, it follows the charge."""
    current_a = flowing(current_a)
    level = voltage_v / max(float(np.median(voltage_v)), 1e-3)
    charge = abs(current_a[1:]) * np.diff(time_s)
    step_a = np.diff(current_a)
    stepped = abs(step_a) > _STEP * abs(current_a).max()
    # A large step counts for far more: an empty cell's voltage climbs on, whatever a small one does.
    votes = step_a * abs(step_a) * np.diff(level)
    at_steps = _net(votes[stepped & (abs(np.diff(level)) > _SHOWS / 10)])

    # Summed over equal shares of the charge, which leaves the noise out.
    steady = abs(step_a) < _STEADY * abs(current_a[1:])
    shares = np.cumsum(charge[steady]) * _BINS / (charge[steady].sum() or 1)
    drifts = np.bincount(shares.astype(int), (np.diff(level) * np.sign(current_a[1:]))[steady]).astype(float)
    lesser, greater = sorted((drifts[drifts > 0].sum(), -drifts[drifts < 0].sum()))

    net = at_steps or _net(drifts) * (greater - lesser > 6 * _SHOWS)  # Less may be a cell that is relaxing.
    sign = int(np.sign(net)) * (abs(net) > _CLEAR)
    drifts_both_ways = charge[steady].sum() > charge.sum() / 2 and lesser > max(5 * _SHOWS, greater / 3)
    both_ways = (at_steps and not sign) or drifts_both_ways or _straddles_its_rests(current_a, level, charge)
    return VoltageResponse(
        sign,
        float(np.sign(at_steps or drifts.sum())),
        bool(both_ways and not current_a.min() < 0 < current_a.max()),
        float(greater),
    )


def _straddles_its_rests(current_a: Array, level: Array, charge: Array) -> bool:
    """Whether a good share of the charge flows above the last resting voltage, and another below it."""
    last_rest = np.maximum.accumulate(np.where(current_a == 0, np.arange(len(level)), -1))
    above = np.where(last_rest < 0, 0, level - level[last_rest])[1:]
    return bool(min(charge[above > _SHOWS].sum(), charge[above < -_SHOWS].sum()) > charge.sum() / 10)
