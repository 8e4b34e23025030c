"""Only counts the repeats of a chattering fault, so that it cannot push all else out of the log."""

from packwarden.core.faults import TABLE

_IN_FULL = 6  # More than the trips that make a lockout.
_CALM_S = 600
_FIRST_REPORT_S = 15


class Repeats:
    """A fault is logged in full six times, and then only counted until it has stayed away for a while."""

    def __init__(self) -> None:
        self._in_full = bytearray(TABLE[-1].code + 1)
        self._shown = bytearray(TABLE[-1].code + 1)  # The log has said that it is active this time.
        self._lately: "set[int]" = set()
        self._counts: "dict[int, int]" = {}
        self._calm_in_s = _CALM_S
        self._report_every_s = self._report_in_s = _FIRST_REPORT_S

    def admits(self, code: int, is_active: int) -> bool:
        """Whether this change gets an event of its own."""
        return self._in_full[code] < _IN_FULL if is_active else self._shown[code] == 1

    def note_set(self, code: int) -> None:
        self._lately.add(code)
        self._shown[code] = self.admits(code, True)
        if self._shown[code]:
            self._in_full[code] += 1
        else:
            self._counts[code] = self._counts.get(code, 0) + 1

    def each_second(self) -> bool:
        """Return whether a report is due. While the chatter lasts, they come ever more seldom."""
        self._calm_in_s -= 1
        if not self._calm_in_s:
            self._calm_in_s = _CALM_S
            for code in range(len(self._in_full)):
                if code not in self._lately:
                    self._in_full[code] = 0
            self._lately.clear()
        self._report_in_s -= 1
        if self._report_in_s:
            return False
        self._report_every_s = min(2 * self._report_every_s, _CALM_S) if self._counts else _FIRST_REPORT_S
        self._report_in_s = self._report_every_s
        return bool(self._counts)

    def report(self, active: bytearray) -> "list[tuple[int, int]]":
        """Each repeating fault's code, and its count since the last report."""
        counts, self._counts = self._counts, {}
        for code in counts:
            self._shown[code] = active[code]
        return sorted(counts.items())
