"""All that follows each tick. None of it can permit anything, and a bug in it cannot stop supervision."""

from micropython import const

from packwarden import board
from packwarden.blackbox import BlackBox
from packwarden.holds import Holds
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from packwarden.gauging import Gauging

_MOST_FAILURES_LOGGED = const(3)


class Followers:
    """A board loads only those that it has a use for."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self.gauge: "Gauging | None" = None
        self.holds = Holds(supervisor, black_box)
        self._supervisor = supervisor
        self._black_box = black_box
        self._failures = 0
        self._parts: "list[Callable[[int], None]]" = [self.holds.after_tick]
        if board.POWERS_OFF:
            from packwarden.power import Power

            self._parts.append(Power(supervisor, black_box).after_tick)
        if board.GAUGE:
            from packwarden.gauging import Gauging

            self.gauge = Gauging(supervisor, black_box)
            self._parts.append(self.gauge.after_tick)
        if board.LEDS:
            from packwarden.lights import Lights

            self._parts.append(Lights(supervisor, self.gauge).after_tick)
        if board.LINK:
            from packwarden.link import Link

            self._parts.append(Link(supervisor, black_box, self.gauge).after_tick)

    def after_tick(self, elapsed_ms: int) -> None:
        """Each runs whatever the others raise. What the black box raises is the supervisor's to report."""
        try:
            self._black_box.after_tick(elapsed_ms)
        finally:
            for part in self._parts:
                try:
                    part(elapsed_ms)
                except (MemoryError, RuntimeError):
                    pass  # A program at the REPL has the heap, or the stack.
                except Exception as error:
                    self._failed(error)

    def _failed(self, error: Exception) -> None:
        if self._supervisor.on_trial:
            raise error
        if self._failures < _MOST_FAILURES_LOGGED:
            self._failures += 1
            self._black_box.note_failure(f"an error outside the tick: {repr(error)}")
