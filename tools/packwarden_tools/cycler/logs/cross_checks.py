"""Cross-check the units of the time and the current against reference columns: clocks and Ah counters."""

from itertools import product
from typing import NamedTuple

import numpy as np

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import counters, names
from packwarden_tools.cycler.logs.cells import Array, Rows
from packwarden_tools.cycler.logs.columns import Column
from packwarden_tools.cycler.logs.hints import Hints
from packwarden_tools.cycler.logs.units import A_CLOCK, A_DATE, UNITS, Unit
from packwarden_tools.cycler.logs.words import words

_TIME_UNITS = [UNITS["time"][name] for name in ("s", "ms", "us", "min", "h", "d")]
_CURRENT_UNITS = [UNITS["current"][name] for name in ("a", "ma")]
_COUNTER_UNITS = [UNITS["ah"][name] for name in ("ah", "mah")]
_CLOCK_AGREES = 1.5  # as a ratio. It is wide for a clock that shows only minutes; units are 24 times apart.
_COUNTER_AGREES = 1.15
_USUAL_PACE = 2.5  # as a ratio to the median: beyond it is a pause, a gap or a reset
_ENOUGH_TICKS = 20_000
_UNIX_S = (6e8, 4e9)  # from 1989 to 2096
_SPREADSHEET_DAYS = (32_000, 72_000)  # the same years


class Series(NamedTuple):
    """A column with no unit has its figures as they are written."""

    column: Column
    values: Array

    def in_unit(self, unit: Unit) -> "Series":
        return Series(self.column._replace(unit=unit), self.values * unit.scale)


class CrossChecks:
    """Gives a column the unit that the others show, and refuses one whose stated unit they contradict."""

    def __init__(self, place: str, found: list[Series], hints: Hints, notes: list[str]) -> None:
        self._place, self._hints, self._notes = place, hints, notes
        self._clocks = [each for each in found if each.column.kind == "time"]
        self._counters = [each for each in found if each.column.kind == "ah"]

    def by_the_clocks(self, time: Series) -> Series:
        if unit := _calendar_unit(time):
            self._notes.append(f"{time.column.name!r} states no unit, and is a date in {unit.name}")
            time = time.in_unit(unit)
        for clock in self._clocks:
            inferred = _calendar_unit(clock)
            clock = clock.in_unit(inferred) if inferred else clock
            pace = _pace(time.values, clock.values, 1) if clock.column.unit else None
            if pace is None:
                continue
            shown_s = pace * (time.column.unit.scale if time.column.unit else 1)
            unit = next((each for each in _TIME_UNITS if _is_near(each.scale, shown_s, _CLOCK_AGREES)), None)
            if time.column.unit and _is_near(pace, 1, _CLOCK_AGREES):
                return time
            if unit and not time.column.unit:
                return self._settled(time, unit, clock)
            if unit or not inferred:
                self._clock_disagrees(time, clock, pace, unit)
                return time
        return time

    def _clock_disagrees(self, time: Series, clock: Series, pace: float, unit: Unit | None) -> None:
        column = time.column
        text = f"{clock.column.name!r} runs {_ratio(pace)} times as fast as {column.name!r}"
        text += f" in {column.shown_unit}"
        if column.unit in (A_CLOCK, A_DATE) or self._hints.time_unit or (column.unit and not unit):
            self._notes.append(f"{text}; if the first is right, give it as --time-col")
        else:
            raise InputError(
                f"{self._place}: {text}; give --time-unit {unit.name if unit else 's, ms, min or h'}, "
                f"or --time-col {clock.column.at + 1} to go by the first"
            )

    def by_the_counters(self, time: Series, current: Series) -> tuple[Series, Series]:
        """A counter rises by the current times the time, so it shows the unit of one of them."""
        if not self._counters:
            return time, current
        steps_ah = np.nan_to_num(abs(np.diff(time.values) * current.values[1:])) / 3600
        drawn_ah = np.append(0, steps_ah.cumsum())
        paces = [(each, pace) for each in self._counters if (pace := _pace(drawn_ah, each.values, 2))]
        for counter, pace in paces:
            if readings := _readings(pace, time.column, current.column, counter.column):
                return self._choose(time, current, counter, readings)
        for counter, pace in paces[:1]:
            self._counter_disagrees(time.column, current.column, counter.column, pace)
        return time, current

    def _choose(
        self, time: Series, current: Series, counter: Series, readings: set[tuple[Unit, Unit]]
    ) -> tuple[Series, Series]:
        time_units, current_units = (set(units) for units in zip(*readings, strict=True))
        if len(time_units) == 1 and not time.column.unit:
            time = self._settled(time, time_units.pop(), counter)
        if len(current_units) == 1 and not current.column.unit:
            current = self._settled(current, current_units.pop(), counter)
        if (time.column.unit or _TIME_UNITS[0], current.column.unit or _CURRENT_UNITS[0]) not in readings:
            pairs = " or ".join(sorted(f"{first.name} and {second.name}" for first, second in readings))
            raise InputError(
                f"{self._place}: by {counter.column.name!r}, {time.column.name!r} and "
                f"{current.column.name!r} are in {pairs}; give --time-unit or --current-unit"
            )
        return time, current

    def _counter_disagrees(self, time: Column, current: Column, counter: Column, pace: float) -> None:
        """A counter may be of another channel or of several cells. Only a wrong unit is refused."""
        text = (
            f"{counter.name!r} counts {_ratio(pace)} times the charge that {current.name!r} in "
            f"{current.shown_unit} gives over {time.name!r} in {time.shown_unit}"
        )
        is_wrong_unit = any(_is_near(max(pace, 1 / pace), by, _COUNTER_AGREES) for by in (60, 1000, 3600))
        if is_wrong_unit and not (self._hints.time_unit or self._hints.current_unit):
            raise InputError(f"{self._place}: {text}; say which is right with --time-unit or --current-unit")
        self._notes.append(f"{text}; so the counters are not used")
        self._counters = []

    def _settled(self, series: Series, unit: Unit, reference: Series) -> Series:
        self._notes.append(
            f"{series.column.name!r} states no unit; by {reference.column.name!r}, it is in {unit.name}"
        )
        return series.in_unit(unit)

    def counted_states(self, time_s: Array, current_a: Array, rows: Rows) -> tuple[str, Array] | None:
        """The counters of one direction by name, and the state that they show in each of `rows`."""
        sided = {side: each for each in self._counters if (side := counters.side_counted(each.column.name))}
        counts = {side: each.values[rows] for side, each in sided.items()}
        gauges = [each for each in self._counters if "remaining" in words(each.column.name)]
        if gauges and not sided:
            sided, counts = {counters.EITHER: gauges[0]}, counters.of_the_remainder(gauges[0].values[rows])
        if (states := counters.states_shown(counts, time_s, current_a)) is None:
            return None
        return " with ".join(repr(each.column.name) for each in sided.values()), states

    def clock_span_s(self, time: Column, time_s: Array, rows: Rows) -> float:
        """How long the dates beside `time` say that `rows` took, or 0. A test that was paused is noted."""
        for clock in self._clocks:
            clock_s = clock.values[rows]
            known = np.flatnonzero(~np.isnan(clock_s))
            if clock.column.unit != A_DATE or len(known) < 2:
                continue
            own_s, shown_s = (values[known[-1]] - values[known[0]] for values in (time_s, clock_s))
            if abs(shown_s - own_s) > max(60, own_s / 100):
                self._notes.append(
                    f"{clock.column.name!r} spans {shown_s:,.0f} s where {time.name!r} spans "
                    f"{own_s:,.0f} s; to count a pause in the test, give --time-col {clock.column.at + 1}"
                )
            return float(shown_s)
        return 0


def _ratio(pace: float) -> str:
    return f"{float(f'{pace:.2g}'):,.10g}"


def _is_near(value: float, other: float, ratio: float) -> bool:
    return other / ratio < value < other * ratio


def _calendar_unit(time: Series) -> Unit | None:
    """A clock's bare figures may be Unix time, or a spreadsheet's days."""
    known = time.values[~np.isnan(time.values)]
    if time.column.unit or not len(known) or time.column.fit not in (names.CLOCK, names.DATE):
        return None
    if "dat" in time.column.name.lower() and _SPREADSHEET_DAYS[0] < known[0] < _SPREADSHEET_DAYS[1]:
        return UNITS["time"]["d"]
    units = (UNITS["time"][name] for name in ("s", "ms", "us", "ns"))
    return next((unit for unit in units if _UNIX_S[0] < known[0] * unit.scale < _UNIX_S[1]), None)


def _pace(own: Array, reference: Array, least_steps: int) -> float | None:
    """How far the reference moves for each 1 that `own` does. None if it keeps no steady pace.

    The reference may be coarse, so it is measured from one of its ticks to the next.
    """
    known = ~np.isnan(own + reference)
    if not known.all():
        own, reference = own[known], reference[known]
    ticked = np.diff(reference) != 0
    ticks = np.flatnonzero(ticked)[:_ENOUGH_TICKS] + 1
    if len(ticks) and (ticked | (np.diff(own) == 0)).all():
        ticks = np.append(0, ticks)  # It is fine enough for the first row to count as a tick.
    own_steps, steps = abs(np.diff(own[ticks])), abs(np.diff(reference[ticks]))
    own_steps, steps = own_steps[own_steps > 0], steps[own_steps > 0]
    if len(steps) < least_steps:
        return None
    paces = steps / own_steps
    usual = abs(np.log(paces / np.median(paces))) < np.log(_USUAL_PACE)
    if usual.sum() < max(least_steps, 0.6 * len(paces)):
        return None
    return float(steps[usual].sum() / own_steps[usual].sum())


def _readings(pace: float, time: Column, current: Column, counter: Column) -> set[tuple[Unit, Unit]]:
    """The units of the time and the current with which the counter would agree."""

    def options(column: Column, units: list[Unit]) -> list[tuple[Unit, float]]:
        return [(column.unit, 1.0)] if column.unit else [(unit, unit.scale) for unit in units]

    return {
        (time_unit, current_unit)
        for (time_unit, time_scale), (current_unit, current_scale), (_, counter_scale) in product(
            options(time, _TIME_UNITS), options(current, _CURRENT_UNITS), options(counter, _COUNTER_UNITS)
        )
        if _is_near(pace * counter_scale, time_scale * current_scale, _COUNTER_AGREES)
    }
