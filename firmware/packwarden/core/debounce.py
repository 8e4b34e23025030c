"""Faults that trip after a delay, and are released after another. Allocation-free once built."""

from packwarden.core.active_faults import ActiveFaults
from packwarden.core.faults import Fault

_RELEASE_MS = 1000
# A shorter dropout of the trip condition does not restart its delay. Otherwise ripple would hide an
# overload, and a loose contact would hide an open thermistor.
_DROPOUT_MS = 100


class DebouncedFault:
    """Active from when its trip condition has lasted until its release condition has.

    The very first reading gets no delay: a start must not permit what is already wrong (rule R2).
    """

    def __init__(
        self, faults: ActiveFaults, fault: Fault, trip_ms: int, release_ms: int = _RELEASE_MS
    ) -> None:
        self.tripped = False
        self.counting = True  # toward a trip, or a release
        self._faults = faults
        self._fault = fault
        self._trip_ms = trip_ms
        self._release_ms = release_ms
        self._left_ms = 0
        self._dropout_ms = _DROPOUT_MS

    def update(self, trip: "bool | int", release: "bool | int", elapsed_ms: int) -> None:
        """A delay is counted from the first reading that meets its condition."""
        if release if self.tripped else trip:
            self._dropout_ms = 0
            if self.counting:
                self._left_ms -= elapsed_ms
            else:
                self.counting = True
                self._left_ms = self._release_ms if self.tripped else self._trip_ms
            if self._left_ms <= 0:
                self.set(not self.tripped)
        elif self.counting:
            self._left_ms -= elapsed_ms
            self._dropout_ms += elapsed_ms
            self.counting = not self.tripped and self._dropout_ms < _DROPOUT_MS

    def set(self, tripped: bool) -> None:
        """At once. The next change gets its whole delay."""
        self.tripped = tripped
        self.counting = False
        self._faults.set(self._fault, tripped)


class Limit:
    """A level with hysteresis. It is an upper limit if the release level lies below the trip level."""

    def __init__(self, faults: ActiveFaults, fault: Fault, trip: int, release: int, delay_ms: int) -> None:
        self.fault = DebouncedFault(faults, fault, delay_ms)
        self._is_upper = release < trip
        self._trip = trip
        self._release = release

    def update(self, value: int, elapsed_ms: int) -> None:
        if self._is_upper:
            self.fault.update(value >= self._trip, value <= self._release, elapsed_ms)
        else:
            self.fault.update(value <= self._trip, value >= self._release, elapsed_ms)
