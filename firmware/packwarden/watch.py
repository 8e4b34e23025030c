"""Faults that trip after a delay and clear by themselves. Allocation-free once built.

A call costs as much as a dozen comparisons, so each class here says when it need not be called.
"""

from micropython import const

from packwarden.faults import Fault, Faults

_RELEASE_MS = const(1000)
# A shorter lull in a cause does not restart its delay. Otherwise ripple would hide an overload, and a
# loose contact would hide an open thermistor.
_LULL_MS = const(100)
_BEYOND_ANY_READING = const(1 << 29)


class Watch:
    """Holds one fault from when its cause has lasted until its cure has.

    `judge` may be skipped while there is no cause and the watch is not `busy`.
    """

    def __init__(self, faults: Faults, fault: Fault, trip_ms: int, release_ms: int = _RELEASE_MS) -> None:
        self.tripped = False
        self.counting = False
        self.busy = False  # either of the two
        self._faults = faults
        self._fault = fault
        self._trip_ms = trip_ms
        self._release_ms = release_ms
        self._left_ms = 0
        self._lull_ms = 0

    def judge(self, cause: "bool | int", cure: "bool | int", elapsed_ms: int) -> None:
        """A delay is counted from the first reading that shows the cause, or the cure."""
        tripped = self.tripped
        if cure if tripped else cause:
            self._lull_ms = 0
            if self.counting:
                self._left_ms -= elapsed_ms
            else:
                self.busy = self.counting = True
                # A start judges at once, without the delay (rule R2).
                self._left_ms = self._release_ms if tripped else 0 if self._faults.starting else self._trip_ms
            if self._left_ms <= 0:
                self.set(not tripped)
        elif self.counting:
            self._left_ms -= elapsed_ms
            self._lull_ms += elapsed_ms
            if tripped or self._lull_ms >= _LULL_MS:
                self.counting = False
                self.busy = tripped

    def set(self, tripped: bool) -> None:
        self.busy = self.tripped = tripped
        self.counting = False
        self._faults.set(self._fault, tripped)


class Limit:
    """A level with hysteresis. It is an upper limit if the release lies below the trip.

    `update` may be skipped while `low < value < high`.
    """

    def __init__(self, watch: Watch, trip: int, release: int) -> None:
        self.watch = watch
        self._upper = release < trip
        self._trip = trip
        self._release = release
        self.low = -_BEYOND_ANY_READING if self._upper else trip
        self.high = trip if self._upper else _BEYOND_ANY_READING

    def lower_to(self, trip: int) -> None:
        """An upper limit, before its first reading."""
        self.high = self._trip = trip

    def update(self, value: int, elapsed_ms: int) -> None:
        watch = self.watch
        if self._upper:
            watch.judge(value >= self._trip, value <= self._release, elapsed_ms)
        else:
            watch.judge(value <= self._trip, value >= self._release, elapsed_ms)
        if watch.counting:
            self.high = self.low
        elif self._upper == watch.tripped:
            self.low = self._release if watch.tripped else self._trip
            self.high = _BEYOND_ANY_READING
        else:
            self.low = -_BEYOND_ANY_READING
            self.high = self._release if watch.tripped else self._trip
