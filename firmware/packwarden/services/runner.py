"""Runs the black box and the services after each tick. None can permit anything, or stop the ticks."""

from packwarden import board
from packwarden.blackbox.recorder import BlackBox
from packwarden.services.host_holds import HostHolds
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from packwarden.services.gauge_service import GaugeService

_MOST_FAILURES_LOGGED = 3


class Services:
    """A board loads only those that it has a use for."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self.gauge: "GaugeService | None" = None
        self.host_holds = HostHolds(supervisor, black_box)
        self._supervisor = supervisor
        self._black_box = black_box
        self._failures = 0
        self._services: "list[Callable[[int], None]]" = [self.host_holds.after_tick]
        if board.POWERS_OFF:
            from packwarden.services.power import Power

            self._services.append(Power(supervisor, black_box).after_tick)
        if board.GAUGE:
            from packwarden.services.gauge_service import GaugeService

            self.gauge = GaugeService(supervisor, black_box)
            self._services.append(self.gauge.after_tick)
        if board.LEDS:
            from packwarden.services.lights import Lights

            self._services.append(Lights(supervisor, self.gauge).after_tick)
        if board.LINK:
            from packwarden.services.link import Link

            self._services.append(Link(supervisor, black_box, self.gauge).after_tick)

    def after_tick(self, elapsed_ms: int) -> None:
        """Each runs whatever the others raise. What the black box raises is the supervisor's to report."""
        try:
            self._black_box.after_tick(elapsed_ms)
        finally:
            for service in self._services:
                try:
                    service(elapsed_ms)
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
