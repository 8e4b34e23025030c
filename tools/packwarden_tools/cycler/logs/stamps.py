"""Times as they are written: figures, 1d 02:03:04.5, and dates with a time of day."""

import calendar
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from packwarden_tools.cycler.logs.cells import LONGEST_CELL, Array, Figures, floats
from packwarden_tools.cycler.logs.units import A_CLOCK, A_DATE, Unit

DAY_S = 86_400
_DATE_STEP_S = 4 * DAY_S  # Until the dates are resolved, the nth to be met stands for n times this.
_STAMP = re.compile(
    r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? *|[.:-](?=\d\d:\d\d:\d\d))|(?P<date>.*\w.*?)(?:,? +|[T_]))??"
    r"(?P<h>\d+):(?P<m>\d\d?)(?::(?P<s>\d\d?))?(?:[.,:](?P<part>\d+))?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?:Z|UTC|GMT)?(?:(?P<zone_h>[+-]\d\d):?(?P<zone_m>\d\d)?)?"
)
_CLOCKS = re.compile(r"(?m)^([^:\n]*[^:\d\n]|)(\d+):(\d\d?):(\d\d?(?:[.,]\d+)?)((?:[^:\d\n].*)?)$")
_YEAR_LAST = re.compile(r"( \d+:\d\d:\d\d)( \d{4})$")  # as C's ctime writes it
_A_DATE = re.compile(r"\d{1,4}[-/. ]+\w+[-/., ]+\d{1,4}|[A-Za-z]+ \d\d?,? \d{4}|\d{8}")
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_MONTHS |= {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}  # where German differs


class AmbiguousError(ValueError):
    """It could be hours and minutes, or minutes and seconds."""


class Stamps(Figures):
    """`resolved` must be given the whole column at the end: only then can days be told from months."""

    def __init__(self, unit: Unit | None, group: str) -> None:
        super().__init__("time", None if unit == A_CLOCK else unit, group)
        self._two_parts_s = unit.scale if unit and unit.name.count(":") == 1 else None
        self._dates: dict[str, int] = {}

    def many(self, cells: Sequence[str]) -> Array | None:
        """Few cells differ in what stands before and after their h:mm:ss, so `one` reads that."""
        found = _CLOCKS.findall("\n".join(cells)) if ":" in cells[0] else []
        if len(found) != len(cells):
            return super().many(cells)
        before, hours, minutes, seconds, after = zip(*found, strict=True)
        try:
            starts = {
                pair: self.one("00:00:00".join(pair))
                for pair in dict.fromkeys(zip(before, after, strict=True))
            }
        except ValueError:
            return None
        h, m, s = (floats("\n".join(part)) for part in (hours, minutes, seconds))
        start_s = np.fromiter(map(starts.__getitem__, zip(before, after, strict=True)), float)
        twelve_hours = re.search(r"(?i)[ap]\.?m", after[0])
        return np.asarray(start_s + (h % 12 if twelve_hours else h) * 3600 + m * 60 + s)

    def one(self, cell: str) -> float:
        if ":" not in cell or len(cell.strip()) > LONGEST_CELL:
            return super().one(cell)
        if not (found := _stamp(cell)):
            raise ValueError(cell)
        self.unit = A_DATE if found["date"] else A_CLOCK
        return self._day_s(found) + self._time_s(found)

    def _day_s(self, found: re.Match[str]) -> int:
        if not (day := found["date"]):
            return int(found["days"] or 0) * DAY_S
        if day not in self._dates and not (_A_DATE.search(day) and _readings(day)):
            raise ValueError(day)
        return self._dates.setdefault(day, len(self._dates) * _DATE_STEP_S + DAY_S)

    def _time_s(self, found: re.Match[str]) -> float:
        first, second, part = int(found["h"]), int(found["m"]), float(f"0.{found['part'] or 0}")
        if found["s"] is None and not (found["date"] or found["half"]):
            if not (first_s := self._two_parts_s or (found["part"] and 60)):
                raise AmbiguousError
            return first * first_s + (second + part) * first_s / 60
        if found["half"]:
            first = first % 12 + 12 * (found["half"][0] in "Pp")
        zone = found["zone_h"] or "0"
        zone_s = int(zone) * 3600 + int(found["zone_m"] or 0) * (-60 if zone[0] == "-" else 60)
        return first * 3600 + second * 60 + int(found["s"] or 0) + part - zone_s

    def resolved(self, time_s: Array) -> Array:
        """From the first day's midnight. A log's days are adjacent, and its months would not be."""
        if not self._dates:
            return time_s
        readings = [_readings(day) for day in self._dates]
        orders = set.intersection(*map(set, readings))
        by_order = [np.array([days[order] for days in readings]) for order in sorted(orders)]
        if not by_order:
            raise ValueError(", ".join(list(self._dates)[:3]))
        days = min(by_order, key=np.ptp)
        nth = np.nan_to_num(time_s // _DATE_STEP_S).clip(0, len(days) - 1).astype(int)
        return np.asarray(time_s - nth * _DATE_STEP_S + (days[nth] - days[0] - 1) * DAY_S)


def is_date(cell: str) -> bool:
    return bool(_A_DATE.fullmatch(cell.strip()[:LONGEST_CELL]))


def is_date_and_time(cell: str) -> bool:
    found = _stamp(cell[:LONGEST_CELL])
    return bool(found and found["date"] and _readings(found["date"]))


def is_time_of_day(cell: str) -> bool:
    return bool(re.match(r"\s*\d\d?:\d\d", cell))


def _stamp(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(_YEAR_LAST.sub(r"\2\1", cell.strip(' \t="')))


def _readings(text: str) -> dict[str, int]:
    """The day's number, by each order of year, month and day that makes a date of it."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text)
    parts = [part for part in parts if part.isdigit() or part[:3].lower() in _MONTHS]
    days = {}
    for order in ("dmy", "mdy", "ymd") if len(parts) == 3 else ():
        said = dict(zip(order, parts, strict=True))
        with suppress(ValueError, OverflowError):
            year = int(said["y"]) + 2000 * (len(said["y"]) <= 2)
            month = _MONTHS.get(said["m"][:3].lower()) or int(said["m"])
            days[order] = date(year, month, int(said["d"])).toordinal()
    return days
