"""From a sheet's chosen columns to a `Log`: the steps, in order."""

from array import array
from pathlib import Path

import numpy as np

from packwarden_tools.common.files import InputError
from packwarden_tools.common.prose import listed
from packwarden_tools.cycler.logs import clock, columns, direction, names, plausibility, sensors, signs
from packwarden_tools.cycler.logs.cells import Array, Rows
from packwarden_tools.cycler.logs.columns import Column
from packwarden_tools.cycler.logs.cross_checks import CrossChecks, Series
from packwarden_tools.cycler.logs.hints import Hints
from packwarden_tools.cycler.logs.log import Log, Summary
from packwarden_tools.cycler.logs.names import NOUNS, OWN_NAMES
from packwarden_tools.cycler.logs.rows import read_table
from packwarden_tools.cycler.logs.sheet import Sheet

_IF_UNMEASURED = {"current": (0.0, "A"), "voltage": (3.7, "V"), "temp": (25.0, "°C")}


class GoesBackError(InputError):
    """Another column of times may do."""


class Reading:
    def __init__(self, path: Path, sheet: Sheet, chosen: list[Column], hints: Hints) -> None:
        table = read_table(sheet, chosen, columns.references(sheet, chosen[0]))
        self._path, self._place, self._table, self._hints = path, sheet.place, table, hints
        self._unconfirmed = [] if hints.temp_col else columns.unconfirmed_temperatures(sheet)
        self._taken: dict[str, list[Column]] = {}
        self._notes = list(sheet.notes)
        found = [Series(*each) for each in table.references.items()]
        self._cross_checks = CrossChecks(sheet.place, found, hints, self._notes)
        if table.others:
            self._notes.append(
                f"passed over {table.others} line(s) that are no rows, from {table.first_other}"
            )

    def log(self) -> Log:
        hints, notes = self._hints, self._notes
        file_time_s, current_a, voltage_v = (self._the_one(kind) for kind in ("time", "current", "voltage"))
        file_time_s, current_a = self._in_their_units(file_time_s, current_a)
        temp_c = self._temperature()

        whole = self._whole_rows(file_time_s, current_a, voltage_v)
        lines = np.frombuffer(self._table.lines, np.uint32)[whole].astype(np.intp)
        in_order, time_s = self._timeline(file_time_s[whole], lines)
        rows = whole[in_order]
        clock_span_s = self._cross_checks.clock_span_s(self._taken["time"][0], time_s, rows)
        if (shared := int((np.diff(time_s) == 0).sum())) > max(10, 0.45 * len(time_s)):
            notes.append(f"{shared} rows have the time of the row before; check that they are one cell's")
        if np.isnan(temp_c[rows]).all():
            self._taken["temp"], temp_c = [], self._unmeasured("temp")
        elif lacking := np.isnan(temp_c[rows]).sum():
            notes.append(f"{lacking} row(s) have no temperature, and take it from their neighbours")

        is_a_packs = bool(hints.cells is None and np.median(voltage_v[whole]) > plausibility.HIGHEST_CELL_V)
        check = plausibility.Plausibility(self._place, lines, notes)
        self._check_values(
            check, current_a[whole], voltage_v[whole], _filled(temp_c[rows], time_s), is_a_packs
        )
        response = direction.by_voltage(time_s, current_a[rows], voltage_v[rows])
        check.time(self._taken["time"][0], time_s, response.drift, clock_span_s)
        notes += plausibility.assumed_units([found[0] for found in self._taken.values() if found])
        sign, current_a = self._signed(time_s, current_a[rows], rows, response)

        summary = Summary(
            rows=len(whole),
            duration_s=round(float(time_s[-1]), 6),
            v_min=round(float(voltage_v[whole].min()), 9),
            v_max=round(float(voltage_v[whole].max()), 9),
            net_ah=round(float(np.dot(np.diff(time_s), current_a[1:] + current_a[:-1])) / 7200, 6),
            temp_max_c=round(float(np.nanmax(temp_c[whole])), 9) if self._taken["temp"] else None,
        )
        if is_a_packs:
            notes.append(f"{summary['v_max']:g} V is a pack's voltage; to use the log, give --cells")
        counted_ah = [
            _filled(ah[rows], time_s) for _, ah in self._of_kind("ah") if not np.isnan(ah[rows]).all()
        ]
        per_string = (-1 if sign == "discharge positive" else 1) / (hints.parallel or 1)
        stands_for = np.zeros(len(file_time_s), np.intp)
        stands_for[rows] = np.arange(len(rows))
        return Log(
            self._path,
            _packed(time_s),
            _packed(current_a / (hints.parallel or 1)),
            _packed(voltage_v[rows] / (hints.cells if hints.cells and self._taken["voltage"] else 1)),
            _packed(_filled(temp_c[rows], time_s)),
            _packed(counted_ah[0] * per_string) if counted_ah else array("d"),
            summary,
            dict(zip(OWN_NAMES, self._taken.values(), strict=True)),
            sign,
            is_a_packs,
            notes,
            file_time_s,
            np.maximum.accumulate(stands_for) if rows[0] < rows[-1] else stands_for,
        )

    def _in_their_units(self, time_s: Array, current_a: Array) -> tuple[Array, Array]:
        time = self._cross_checks.by_the_clocks(Series(self._taken["time"][0], time_s))
        if self._taken["current"]:
            time, current = self._cross_checks.by_the_counters(
                time, Series(self._taken["current"][0], current_a)
            )
            self._taken["current"], current_a = [current.column], current.values
        self._taken["time"] = [time.column]
        return time.values, current_a

    def _check_values(
        self,
        check: plausibility.Plausibility,
        current_a: Array,
        voltage_v: Array,
        temp_c: Array,
        is_a_packs: bool,
    ) -> None:
        for column in self._taken["voltage"]:
            check.voltage(column, voltage_v, self._hints.cells)
        for column in self._taken["current"]:
            check.current(column, current_a, self._hints.parallel or (10 if is_a_packs else 1))
        for column in self._taken["temp"][:1]:
            check.temperature(column, temp_c)

    def _signed(
        self, time_s: Array, current_a: Array, rows: Rows, response: direction.VoltageResponse
    ) -> tuple[str, Array]:
        if not current_a.any():
            return "charge positive", current_a
        states = [(repr(column.name), values[rows]) for column, values in self._of_kind("state")]
        counted = self._cross_checks.counted_states(time_s, current_a, rows)
        evidence = signs.Evidence(self._taken, states, counted, response)
        return signs.signed(self._place, current_a, evidence, self._hints.positive, self._notes)

    def _of_kind(self, kind: str) -> list[tuple[Column, Array]]:
        return [(column, values) for column, values in self._table.values.items() if column.kind == kind]

    def _the_one(self, kind: str) -> Array:
        """Two columns that fit equally well must agree."""
        found = [(column, values) for column, values in self._of_kind(kind) if not np.isnan(values).all()]
        self._taken[kind] = [column for column, _ in found[:1]]
        if not found:
            return self._unmeasured(kind)
        for column, values in found[1:]:
            if not np.allclose(values, found[0][1], rtol=1e-3, atol=1e-3, equal_nan=True):
                raise InputError(
                    f"{self._place}: column {found[0][0].at + 1}, {found[0][0].name!r}, and column "
                    f"{column.at + 1}, {column.name!r}, could each be the {kind}; choose with --{kind}-col"
                )
        return found[0][1]

    def _unmeasured(self, kind: str) -> Array:
        if kind == "time":
            raise self._too_short()
        value, unit = _IF_UNMEASURED[kind]
        empty = self._of_kind(kind)
        what = f"{empty[0][0].name} is empty" if empty and kind != "temp" else f"there is no {NOUNS[kind]}"
        self._notes.append(f"{what}, so it is taken as {value:g} {unit}")
        return np.full(len(self._table.lines), value)

    def _temperature(self) -> Array:
        self._taken["temp"], temp_c = sensors.hottest(self._of_kind("temp"), self._notes)
        if self._unconfirmed and not any(column.fit <= names.PLAIN for column in self._taken["temp"]):
            self._notes.append(
                f"nothing shows that {listed(map(repr, self._unconfirmed[:3]))} is the cell's temperature; "
                "if it is, give --temp-col"
            )
        return self._unmeasured("temp") if temp_c is None else temp_c

    def _whole_rows(self, *needed: Array) -> Rows:
        lacking = np.isnan(sum(needed))
        if lacking.any():
            line = self._table.lines[lacking.argmax()]
            self._notes.append(f"left out {lacking.sum()} row(s) that lack a value, the first on line {line}")
        if (~lacking).sum() < 2 or not np.ptp(needed[0][~lacking]):
            raise self._too_short()
        return np.flatnonzero(~lacking)

    def _too_short(self) -> InputError:
        other = f" (it passed over {self._table.first_other})" if self._table.others else ""
        return InputError(
            f"{self._place}: it needs two rows or more, at different times, each with its time, current and "
            f"voltage{other}; check the columns, or name them with --time-col and the like"
        )

    def _timeline(self, time_s: Array, lines: Rows) -> tuple[Rows, Array]:
        is_of_a_step = not self._hints.restarts and names.is_of_a_step(self._taken["time"][0].name)
        try:
            if is_of_a_step and clock.goes_back(time_s):
                timeline = clock.of_steps(time_s)
            else:
                timeline = clock.in_order(time_s, lines, self._hints.restarts)
        except clock.RestartError as error:
            raise GoesBackError(
                f"{self._place}, line {lines[error.row]}: {self._taken['time'][0].name} goes back, from "
                f"{time_s[error.row - 1]:.12g} s to {time_s[error.row]:.12g} s, and stays back; give "
                "--restarts join if the clock restarted, --restarts drop if rows repeat, or --time-col"
            ) from None
        if not timeline.time_s[-1]:
            raise self._too_short()
        self._notes += timeline.notes
        return timeline.rows, timeline.time_s


def _filled(values: Array, time_s: Array) -> Array:
    known = ~np.isnan(values)
    return values if known.all() else np.interp(time_s, time_s[known], values[known])


def _packed(values: Array) -> "array[float]":
    return array("d", values.tobytes())
