"""Faults that trip after a delay and clear by themselves. Allocation-free once built."""

from micropython import const

from packwarden.faults import Fault, Faults
from packwarden.timing import Dwell, Persistence

_RELEASE_MS = const(1000)


class Watch:
    """Holds one fault from when its cause has lasted until its cure has."""

    def __init__(self, faults: Faults, fault: Fault, trip_ms: int, release_ms: int = _RELEASE_MS) -> None:
        self.tripped = False
        self._faults = faults
        self._fault = fault
        self._cause = Persistence(trip_ms)
        self._cure = Dwell(release_ms)
        self._first = True

    def judge(self, cause: "bool | int", cure: "bool | int", elapsed_ms: int) -> None:
        """The first reading after a start is judged at once, without the delay (rule R2)."""
        if self.tripped:
            if self._cure.lasted(cure, elapsed_ms):
                self._set(False)
        elif self._cause.persisted(cause, elapsed_ms) or (cause and self._first):
            self._set(True)
        self._first = False

    def trip(self) -> None:
        self._set(True)

    def _set(self, tripped: bool) -> None:
        self.tripped = tripped
        self._faults.set(self._fault, tripped)
        self._cause.forget()
        self._cure.forget()


class Limit(Watch):
    """A level with hysteresis. It is an upper limit if the release lies below the trip."""

    def __init__(self, faults: Faults, fault: Fault, trip: int, release: int, delay_ms: int) -> None:
        super().__init__(faults, fault, delay_ms)
        self._trip = trip
        self._release = release

    def update(self, value: int, elapsed_ms: int) -> None:
        if self._release < self._trip:
            self.judge(value >= self._trip, value <= self._release, elapsed_ms)
        else:
            self.judge(value <= self._trip, value >= self._release, elapsed_ms)


class EmptyLimit(Limit):
    """A lower limit that a start judges against its release level (rule R2).

    An empty pack rebounds above the trip level at rest: a reset must not buy it another run.
    """

    def update(self, value: int, elapsed_ms: int) -> None:
        empty = value < self._release if self._first else value <= self._trip
        self.judge(empty, value >= self._release, elapsed_ms)
