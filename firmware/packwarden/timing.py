"""Delays in elapsed time. Ticks are never counted: after a stall they arrive back to back."""

from micropython import const

_LULL_MS = const(100)


class Dwell:
    """Tells whether a condition has lasted, counted from the first time that it was seen."""

    def __init__(self, duration_ms: int) -> None:
        self.duration_ms = duration_ms
        self._lasted_ms = -1  # not seen

    def lasted(self, condition: "bool | int", elapsed_ms: int) -> bool:
        """Allocation-free. The count stops at the duration, so it cannot overflow."""
        if not condition:
            self._lasted_ms = -1
            return False
        if self._lasted_ms < 0:
            self._lasted_ms = 0
        elif self._lasted_ms < self.duration_ms:
            self._lasted_ms += elapsed_ms
        return self._lasted_ms >= self.duration_ms

    def restart(self) -> None:
        """Count from now."""
        self._lasted_ms = 0

    def forget(self) -> None:
        """Count from the next time that the condition is seen."""
        self._lasted_ms = -1


class Persistence(Dwell):
    """A Dwell that runs on through a brief lull in its condition.

    Otherwise ripple would hide an overload, and a loose contact would hide an open thermistor.
    """

    def __init__(self, duration_ms: int) -> None:
        super().__init__(duration_ms)
        self._lull_ms = 0

    def persisted(self, condition: "bool | int", elapsed_ms: int) -> bool:
        """Allocation-free."""
        if condition:
            self._lull_ms = 0
            return self.lasted(True, elapsed_ms)
        if self._lasted_ms >= 0:
            self._lull_ms += elapsed_ms
            self.lasted(self._lull_ms < _LULL_MS, elapsed_ms)
        return False
