"""Logs a chattering fault as a count of repeats, so that it cannot push all other events out of the log."""

from packwarden.core.faults import TABLE

_MAX_FULL_EVENTS = 6  # More than the five trips of a lockout, so that each of those is logged.
_PERIOD_S = 600  # A fault that is not set for a whole period is logged in full again.
_FIRST_REPORT_S = 15


class Repeats:
    """A fault is logged in full six times. After that it is only counted, and the counts are reported."""

    def __init__(self) -> None:
        self._full_events = bytearray(TABLE[-1].code + 1)  # by code, as is the next
        self._logged_as_active = bytearray(TABLE[-1].code + 1)  # Then its clearing is logged too.
        self._set_this_period: "set[int]" = set()
        self._counts: "dict[int, int]" = {}  # by code: the repeats since the last report
        self._period_ends_in_s = _PERIOD_S
        self._report_every_s = self._report_in_s = _FIRST_REPORT_S

    def admits(self, code: int, is_active: int) -> bool:
        """Return whether this fault's setting or clearing gets an event of its own."""
        return self._full_events[code] < _MAX_FULL_EVENTS if is_active else self._logged_as_active[code] == 1

    def note_set(self, code: int) -> None:
        self._set_this_period.add(code)
        self._logged_as_active[code] = self.admits(code, True)
        if self._logged_as_active[code]:
            self._full_events[code] += 1
        else:
            self._counts[code] = self._counts.get(code, 0) + 1

    def each_second(self) -> bool:
        """Return whether a report is due. While the chatter lasts, the interval doubles up to 10 min."""
        self._period_ends_in_s -= 1
        if not self._period_ends_in_s:
            self._period_ends_in_s = _PERIOD_S
            for code in range(len(self._full_events)):
                if code not in self._set_this_period:
                    self._full_events[code] = 0
            self._set_this_period.clear()
        self._report_in_s -= 1
        if self._report_in_s:
            return False
        self._report_every_s = min(2 * self._report_every_s, _PERIOD_S) if self._counts else _FIRST_REPORT_S
        self._report_in_s = self._report_every_s
        return bool(self._counts)

    def report(self, active: bytearray) -> "list[tuple[int, int]]":
        """Return each repeating fault's code and its count since the last report, and start new counts."""
        counts, self._counts = self._counts, {}
        for code in counts:
            self._logged_as_active[code] = active[code]
        return sorted(counts.items())
