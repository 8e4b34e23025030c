"""Reads a measured log of one cell: a CSV file with time_s, current_a, voltage_v and temp_c."""

import csv
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from packwarden_tools.files import InputError, read_text

# Each column's unit, its believable range, and the likely reason for a value outside it.
COLUMNS = {
    "time_s": ("s", -math.inf, math.inf, ""),
    "current_a": ("A", -500.0, 500.0, "give one cell's current in amperes, not mA"),
    "voltage_v": ("V", -0.5, 6.0, "give one cell's voltage in volts, not the pack's and not mV"),
    "temp_c": (
        "°C",
        -100.0,
        1500.0,
        "give the temperature in °C, and leave the cell empty where none was read",
    ),
}
_COUNTER = {"ah": ("Ah", -5000.0, 5000.0, "give the tester's running total in Ah, not mAh")}
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_HEADER_WITHIN_LINES = 50
_IF_UNMEASURED = {"current_a": 0.0, "voltage_v": 3.7}
_HOTTEST_START_C = 200
_LONGEST_S = 30 * 86_400


def _column() -> "array[float]":
    return array("d")


@dataclass
class Log:
    path: Path
    time_s: "array[float]" = field(default_factory=_column)  # from the first row
    current_a: "array[float]" = field(default_factory=_column)  # positive into the cell
    voltage_v: "array[float]" = field(default_factory=_column)
    temp_c: "array[float]" = field(default_factory=_column)
    ah: "array[float]" = field(default_factory=_column)  # only if asked for, and in the file
    notes: list[str] = field(default_factory=list)  # what was left out, or looks wrong
    unmeasured: list[str] = field(default_factory=list)  # the columns that were empty
    file_rows: list[tuple[float | None, int]] = field(default_factory=list)  # its own time; rows kept so far

    def per_file_row(self, values: list[float]) -> list[tuple[float | None, float]]:
        """The file's own times, with a value for each row. One that was left out repeats its neighbour's."""
        return [(time_s, values[max(kept - 1, 0)]) for time_s, kept in self.file_rows]

    def summary(self) -> dict[str, float]:
        rows = pairwise(zip(self.time_s, self.current_a, strict=True))
        amp_seconds = sum((t1 - t0) * (a0 + a1) / 2 for (t0, a0), (t1, a1) in rows)
        return {
            "rows": len(self.time_s),
            "duration_s": round(self.time_s[-1], 6),
            "v_min": min(self.voltage_v),
            "v_max": max(self.voltage_v),
            "net_ah": round(amp_seconds / 3600, 6),
            "temp_max_c": max(self.temp_c),
        }

    def description(self) -> str:
        text = (
            "{rows:,} rows over {duration_s:,.0f} s; {v_min:.3f} to {v_max:.3f} V, {net_ah:+.3f} Ah, "
            "up to {temp_max_c:.1f} °C."
        ).format(**self.summary())
        return " ".join([text, *(f"Note: {note}." for note in self.notes)])


def read_log(path: Path, with_ah: bool = False) -> Log:
    """Rows that lack a value are left out, and noted. Anything else that is wrong raises InputError."""
    log = Log(path)
    columns = (log.time_s, log.current_a, log.voltage_v, log.temp_c, log.ah)
    rows = list(_rows(path, with_ah))
    _fill_unmeasured(rows, log)
    incomplete = []
    first_s = None
    for line, values in rows:
        whole = not any(map(math.isnan, values))
        log.file_rows.append((None if math.isnan(values[0]) else values[0], len(log.time_s) + whole))
        if not whole:
            incomplete.append(line)
            continue
        first_s = values[0] if first_s is None else first_s
        values[0] -= first_s
        if log.time_s and values[0] < log.time_s[-1]:
            raise InputError(
                f"{path}, line {line}: time_s goes back, from {log.time_s[-1] + first_s:.12g} to "
                f"{values[0] + first_s:.12g}; sort the rows, or split the file there"
            )
        for column, value in zip(columns, values, strict=False):
            column.append(value)
    if incomplete:
        log.notes.append(
            f"left out {len(incomplete)} row(s) that lack a value, the first on line {incomplete[0]}"
        )
    if len(log.time_s) < 2 or not log.time_s[-1]:
        raise InputError(
            f"{path}: it needs two rows or more, at different times, with all of {', '.join(COLUMNS)}"
        )
    if log.time_s[-1] > _LONGEST_S:
        raise InputError(
            f"{path}: time_s spans {log.time_s[-1]:.0f} s, over 30 days; give it in seconds, not ms"
        )
    if log.temp_c[0] > _HOTTEST_START_C:
        raise InputError(f"{path}: temp_c starts at {log.temp_c[0]:g}; give it in °C, not in kelvin")
    log.notes += _doubts(log)
    return log


def _fill_unmeasured(rows: list[tuple[int, list[float]]], log: Log) -> None:
    """`watch --csv` leaves a column empty if the board has no input for it."""
    for index, name in enumerate(COLUMNS):
        if rows and all(math.isnan(values[index]) for _, values in rows):
            if name not in _IF_UNMEASURED:
                raise InputError(
                    f"{log.path}: the column {name} is empty; fill it, if need be with a constant"
                )
            log.unmeasured.append(name)
            log.notes.append(
                f"{name} is empty, so it is taken as {_IF_UNMEASURED[name]:g} {COLUMNS[name][0]}"
            )
            for _, values in rows:
                values[index] = _IF_UNMEASURED[name]


def _doubts(log: Log) -> Iterator[str]:
    """What is possible, but more likely a slip."""
    rows = pairwise(zip(log.current_a, log.voltage_v, strict=True))
    # Across a step in current, a cell's voltage moves the same way. With no step, it follows the charge.
    steps = [(a1 - a0) * (v1 - v0) for (a0, v0), (a1, v1) in rows if abs(a1 - a0) > 0.5]
    rise_v = log.voltage_v[-1] - log.voltage_v[0]
    if sum(steps) < 0 if steps else abs(rise_v) > 0.1 and rise_v * log.summary()["net_ah"] < 0:
        yield "the voltage moves against the current; current_a must be positive into the cell"
    if (peak_a := max(map(abs, log.current_a))) > 100:
        yield f"current_a reaches {peak_a:g} A in one cell; it must be in A, not mA"
    if log.time_s[-1] < 1:
        yield "the supervisor permits nothing for the first 0.3 s; begin the log with a second at rest"


def _rows(path: Path, with_ah: bool) -> Iterator[tuple[int, list[float]]]:
    """Each row's line number and its values, with NaN for a value that is not there."""
    lines = read_text(path).split("\n")
    header_at, separator, header = _find_header(path, lines)
    places = {name: header.index(name) for name in COLUMNS | (_COUNTER if with_ah else {}) if name in header}
    reader = csv.reader(lines[header_at + 1 :], delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            line = header_at + 1 + reader.line_num
            if not "".join(cells).strip() or cells[0].startswith("#"):
                continue
            if "".join(cells[len(header) :]).strip():
                raise InputError(
                    f"{path}, line {line}: it has {len(cells)} values under {len(header)} names; "
                    "name every column, and if the decimal mark is a comma, separate them with semicolons"
                )
            cells += [""] * (len(header) - len(cells))
            named = places.items()
            yield line, [_number(cells[i], name, separator, f"{path}, line {line}") for name, i in named]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {header_at + 1 + reader.line_num}: {error}; check its quotes"
        ) from None


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    best: tuple[int, int, str, list[str]] = (0, 0, ",", [])
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for separator in ",;\t|":
            names = [re.sub(r"[\W_]+", "_", name.lower()).strip("_") for name in line.split(separator)]
            if (found := len(COLUMNS.keys() & set(names))) > best[0]:
                best = (found, index, separator, names)
    _, index, separator, names = best
    if missing := [name for name in COLUMNS if name not in names]:
        seen = f"line {index + 1} is {lines[index][:80]!r}" if any(lines) else "the file is empty"
        raise InputError(
            f"{path}: no column is named {' or '.join(missing)} ({seen}); head it {','.join(COLUMNS)}"
        )
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path}, line {index + 1}: two columns are named {twice[0]}; rename or remove one")
    return index, separator, names


def _number(cell: str, name: str, separator: str, place: str) -> float:
    text = cell.strip().replace("−", "-")
    if text.lower() in _NO_VALUE:
        return math.nan
    if separator != ",":
        text = text.replace(",", ".")
    unit, low, high, remedy = COLUMNS.get(name) or _COUNTER[name]
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise InputError(f"{place}: {name} is {cell!r}; write a plain number in {unit}, or nothing")
    if not low <= value <= high:
        raise InputError(f"{place}: {name} is {cell.strip()}; {remedy}")
    return value
