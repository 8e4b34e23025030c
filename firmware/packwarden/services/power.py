"""Switches the MCU's own supply off, for an awake Pico would empty the pack in days. It makes no garbage."""

from packwarden import board
from packwarden.blackbox.recorder import BlackBox
from packwarden.core.faults import HEATING_FAST, POWERED_OFF, SHIPPED
from packwarden.core.retained import TRIPS_TO_LOCK
from packwarden.core.signals import LOOP1
from packwarden.supervisor import Supervisor

_LONGEST_IDLE_MS = 1_800_000  # for a doubtful input, or a fault that only time awake can clear
_AFTER_A_FAILURE_MS = 600_000  # Something unseen supplies the MCU. Each try costs flash wear.
_SAVES_WITHIN_MS = 3000  # A broken flash must not keep the pack awake.
_SENSORS_SLEEP_WITHIN_MS = 200  # more, nor must a dead bus
_DIES_WITHIN_MS = 5000  # The hold's timer bridges 2 to 5 s.
_MARKS_WITHIN_MS = 100

_AWAKE = 0
_SAVING = 1
_LET_GO = 2
_WAKING = 3


class Power:
    """The order is: block, save, let go. A wake undoes that backwards, for the sake of rule R6.

    A charger supplies the MCU, so a pack on one never powers off. But its detect may be stuck. So now and
    then the pack saves and lets go with nothing blocked, and PD_N up: it dies only if no charger is there.
    """

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self._supervisor = supervisor
        self._policy = supervisor.policy
        self._requests = supervisor.policy.requests
        self._inputs = supervisor.inputs
        self._black_box = black_box
        self._state = _AWAKE
        self._state_ms = 0  # While awake: since it was last surely in use.
        self._idle_ms = 0  # since it last may have been
        self._had_charger = False
        self._supplied = False  # It has outlived a power-off, and has not been used since.

    def after_tick(self, elapsed_ms: int) -> None:
        readings = self._inputs.readings
        if self._state_ms < _LONGEST_IDLE_MS:
            self._state_ms += elapsed_ms
            self._idle_ms += elapsed_ms
        shipped = self._requests.is_asked(SHIPPED)
        if shipped and readings.charger_detected:
            self._requests.ask(SHIPPED, False)
            shipped = False
        flowing = self._supervisor.paths_in_use() & ~self._supervisor.outputs.blocked
        wanted = not shipped and self._is_surely_in_use(flowing)
        if wanted:
            self._supplied = False

        charger = self._policy.charger.present
        if self._state != _AWAKE:
            self._while_going_off(wanted, shipped)
        elif wanted:
            self._state_ms = self._idle_ms = 0
        elif (flowing or charger) and self._state_ms < _LONGEST_IDLE_MS and not shipped:
            self._idle_ms = 0  # Either may be a broken input.
        elif self._is_due(shipped):
            self._requests.ask(POWERED_OFF, shipped or not (readings.charger_detected or self._supplied))
            self._enter(_SAVING)

    def put_off_idling(self) -> None:
        """Start the idle time again. With no real use, that keeps the pack awake for 30 minutes at most."""
        self._idle_ms = 0

    def _while_going_off(self, wanted: bool, shipped: bool) -> None:
        if self._state == _WAKING:
            if self._black_box.is_open() or self._state_ms >= _MARKS_WITHIN_MS:
                self._requests.ask(POWERED_OFF, False)
                self._enter(_AWAKE)
        elif wanted:
            self._wake()
        elif self._state == _SAVING:
            ready = self._black_box.close_for_power_off() or self._state_ms >= _SAVES_WITHIN_MS
            if board.SENSORS and ready:  # The cells feed the monitor, which would go on draining them.
                asleep = self._inputs.sensors.sleep(self._requests.is_asked(POWERED_OFF))
                ready = asleep or self._state_ms >= _SAVES_WITHIN_MS + _SENSORS_SLEEP_WITHIN_MS
            if ready:
                self._supervisor.outputs.hold_power(False)
                self._enter(_LET_GO)
        elif self._state_ms >= _DIES_WITHIN_MS and not shipped:
            self._supplied = True
            self._wake()

    def _is_surely_in_use(self, flowing: int) -> bool:
        """Trust a current only if the trigger, the charger or the pack's voltage agrees with it."""
        readings = self._inputs.readings
        new_charger = readings.charger_detected and not self._had_charger
        self._had_charger = readings.charger_detected
        if new_charger or readings.trigger_pulled:
            return True
        if flowing & LOOP1 and (readings.trigger_closed or not board.TRIGGER):
            return True
        if flowing and (readings.charger_detected or self._policy.flow.confirmed):
            return True
        return self._inputs.usb_is_attached()

    def _is_due(self, shipped: bool) -> bool:
        """Time stands still while it is off, so no clean minute would ever end (rules R7 and R11)."""
        if self._supervisor.on_trial or self._supervisor.crash is not None:
            return False
        if shipped or self._state_ms >= _LONGEST_IDLE_MS:
            return True
        if self._idle_ms < max(board.POWERS_OFF, _AFTER_A_FAILURE_MS * self._supplied):
            return False
        trips = self._policy.retained.trips
        timing = trips and (trips < TRIPS_TO_LOCK or self._policy.retries.lockout_is_timed)
        return not (timing or self._policy.faults.has(HEATING_FAST))

    def _wake(self) -> None:
        self._supervisor.outputs.hold_power(True)
        if board.SENSORS:
            self._inputs.sensors.wake()
        self._black_box.reopen()
        self._enter(_WAKING)

    def _enter(self, state: int) -> None:
        self._state = state
        self._state_ms = self._idle_ms = 0
