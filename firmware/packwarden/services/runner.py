"""Runs the black box and the services after each tick. None can permit anything, or stop the ticks."""

from packwarden import board
from packwarden.blackbox.recorder import BlackBox
from packwarden.services.host_holds import HostHolds
from packwarden.services.live_readings import LiveReadings
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from packwarden.services.app_runner import AppRunner
    from packwarden.services.gauge_service import GaugeService

_MAX_FAILURES_LOGGED = 3


class Services:
    """Imports only the services that the board needs."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self.gauge: "GaugeService | None" = None
        self.app: "AppRunner | None" = None
        self.host_holds = HostHolds(supervisor, black_box)
        self._supervisor = supervisor
        self._black_box = black_box
        self._failures = 0
        self._services: "list[Callable[[int], None]]" = [self.host_holds.after_tick]
        power = None
        if board.POWERS_OFF:
            from packwarden.services.power import Power

            power = Power(supervisor, black_box)
            self._services.append(power.after_tick)
        if board.GAUGE:
            from packwarden.services.gauge_service import GaugeService

            self.gauge = GaugeService(supervisor, black_box)
            self._services.append(self.gauge.after_tick)
            if board.LIMITS_CHARGE:
                from packwarden.services.charge_limit import ChargeLimit

                self._services.append(ChargeLimit(supervisor, self.gauge, black_box.settings).after_tick)
        if board.BALANCING:
            from packwarden.services.balancing import Balancer

            self._services.append(Balancer(supervisor).after_tick)
        if board.LEDS:
            from packwarden.services.lights import Lights

            self._services.append(Lights(supervisor, self.gauge).after_tick)
        if board.LINK:
            from packwarden.services.link import Link

            self._services.append(Link(supervisor, black_box, self.gauge, power).after_tick)
        self.readings = LiveReadings(supervisor.inputs.readings, self.gauge)

    def start_app(self) -> None:
        if board.APP_FILES and (faults := self._supervisor.policy.app_faults):
            from packwarden.services.app_runner import AppRunner

            self.app = AppRunner(self._supervisor, self._black_box, self.readings, faults)
            self._services.append(self.app.after_tick)
            self.app.start()

    def after_tick(self, elapsed_ms: int) -> None:
        """Run every service, even if another raises. The black box's exceptions go on to the supervisor."""
        try:
            self._black_box.after_tick(elapsed_ms)
        finally:
            for service in self._services:
                try:
                    service(elapsed_ms)
                except (MemoryError, RuntimeError):
                    pass  # A user's program has used up the heap or the stack.
                except Exception as error:
                    self._log_failure(error)

    def _log_failure(self, error: Exception) -> None:
        """For a release on trial, raise instead: that fails the trial."""
        if self._supervisor.on_trial:
            raise error
        if self._failures < _MAX_FAILURES_LOGGED:
            self._failures += 1
            self._black_box.note_failure(f"an error outside the tick: {repr(error)}")
