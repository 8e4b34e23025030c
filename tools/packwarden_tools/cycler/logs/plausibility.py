"""Refuse values that no cell gives, and a missing unit where a wrong guess would matter."""

from collections.abc import Iterator, Sequence

import numpy as np

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs.cells import Array, Rows
from packwarden_tools.cycler.logs.columns import Column
from packwarden_tools.cycler.logs.stamps import DAY_S

HIGHEST_CELL_V = 6.0
_LOWEST_CELL_V = -0.5
_MOST_CELL_A, _LIKELY_CELL_A = 500, 100
_MOST_PACK_V = 1000
_HOTTEST_START_C = 200
_LIKELY_START_C = 65  # A higher figure is as likely to be a room's, in °F.
_LIKELY_DAYS, _MOST_DAYS = 30, 1000
_LIKELY_STEP_S = 100  # A longer one is as likely to be in ms.


class Plausibility:
    """Each method raises InputError, or adds to `notes`."""

    def __init__(self, place: str, lines: Rows, notes: list[str]) -> None:
        self._place = place
        self._lines = lines
        self._notes = notes

    def voltage(self, column: Column, voltage_v: Array, cells: int | None) -> None:
        """With no word of its cells, a pack's log is let through: it can still be inspected."""
        usual_v = float(np.median(voltage_v))
        if abs(usual_v) > _MOST_PACK_V or (column.unit and column.unit.scale < 1 and abs(usual_v) < 0.05):
            raise self._error(f"{column.name!r} would be about {usual_v:g} V; give --voltage-unit V or mV")
        if cells is None and usual_v > HIGHEST_CELL_V:
            cells = round(usual_v / 3)
        elif cells and cells > 1 and usual_v / cells < 1.5:
            raise self._error(
                f"{usual_v:g} V in --cells {cells} is {usual_v / cells:.2f} V each; correct --cells"
            )
        remedy = "correct that row; or give --cells for a pack's voltage, or --voltage-unit"
        self._within(
            column, voltage_v, _LOWEST_CELL_V * (cells or 1), HIGHEST_CELL_V * (cells or 1), "V", remedy
        )

    def current(self, column: Column, current_a: Array, strings: int) -> None:
        peak_a = float(abs(current_a).max()) / strings
        if peak_a > _LIKELY_CELL_A and not column.unit:
            raise self._error(
                f"{column.name!r} reaches {peak_a * strings:g}, with no unit; give --current-unit A or mA"
            )
        remedy = "correct that row; or give --current-unit, or --parallel for a pack's current"
        self._within(column, current_a, -_MOST_CELL_A * strings, _MOST_CELL_A * strings, "A", remedy)
        if peak_a > _LIKELY_CELL_A:
            self._notes.append(f"{column.name} reaches {peak_a:g} A in one cell; it must be in A, not mA")

    def temperature(self, column: Column, temp_c: Array) -> None:
        if temp_c[0] > _HOTTEST_START_C:
            raise self._error(
                f"{column.name!r} starts at {temp_c[0]:g} °C; give --temp-unit K if it is in kelvin, "
                "or another --temp-col"
            )
        if temp_c[0] > _LIKELY_START_C and not column.unit:
            raise self._error(
                f"{column.name!r} starts at {temp_c[0]:g}, with no unit; give --temp-unit C or F"
            )

    def time(self, column: Column, time_s: Array, drift: float, clock_span_s: float) -> None:
        """`drift` is the share of its voltage by which a steady current has moved the cell. A fast one takes
        20 s for each 1 %. A long log is as likely to be in ms, unless its clock shows otherwise."""
        span_s = float(time_s[-1])
        most_days = _MOST_DAYS if clock_span_s > 0.9 * span_s else _LIKELY_DAYS
        if span_s > most_days * DAY_S:
            raise self._error(
                f"{column.name!r} spans {span_s:.0f} s, over {most_days:,} days; "
                "give --time-unit, or split the file"
            )
        slow = np.median(np.diff(time_s)) >= _LIKELY_STEP_S
        if not column.unit and (slow or span_s < 1 or drift > max(0.08, span_s / 2000)):
            raise self._error(
                f"{column.name!r} spans {span_s:g} in {len(time_s)} rows, and states no unit; "
                "give --time-unit s, ms, min or h"
            )

    def _within(self, column: Column, values: Array, low: float, high: float, unit: str, remedy: str) -> None:
        if (beyond := (values < low) | (values > high)).any():
            row = int(beyond.argmax())
            raise InputError(
                f"{self._place}, line {self._lines[row]}: {column.name} is {values[row]:g} {unit}, "
                f"which no cell gives; {remedy}"
            )

    def _error(self, text: str) -> InputError:
        return InputError(f"{self._place}: {text}")


def assumed_units(columns: Sequence[Column]) -> Iterator[str]:
    if unstated := [f"{column.name!r} in {column.shown_unit}" for column in columns if not column.unit]:
        yield f"no unit is stated, so it takes {', '.join(unstated)}"
