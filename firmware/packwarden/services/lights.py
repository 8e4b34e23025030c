"""The LEDs: a bar for the state of charge, or a blink code for the class of a fault. Allocation-free."""

from packwarden import board
from packwarden.core import faults as f
from packwarden.core.signals import CHARGE
from packwarden.hal import chip
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.services.gauge_service import GaugeService

_BEAT_MS = 250  # A blink is one beat on and one off.
_PAUSE_BEATS = 5  # between two showings of a blink code
_CHARGING_BEATS = 4  # the period of the top LED's blinking in a charge


class Lights:
    def __init__(self, supervisor: Supervisor, gauge: "GaugeService | None") -> None:
        self._supervisor = supervisor
        self._policy = supervisor.policy
        self._readings = supervisor.inputs.readings
        self._gauge = gauge
        self._pins = [chip.output(gpio, 1 - board.LED_ON) for gpio in board.LEDS]
        self._seen = bytearray(len(self._policy.faults.by_code))
        self._seen_charger = False
        self._blinks = self._beat = self._lit = 0
        self._beat_ms = _BEAT_MS

    def after_tick(self, elapsed_ms: int) -> None:
        self._beat_ms += elapsed_ms
        if self._beat_ms < _BEAT_MS:
            return
        self._beat_ms %= _BEAT_MS
        faults = self._policy.faults
        charging = self._supervisor.paths_in_use() & CHARGE != 0
        charger = charging or self._readings.charger_detected
        if faults.by_code != self._seen or charger != self._seen_charger:
            self._choose_code(charger)

        if faults.has(f.POWERED_OFF) or faults.has(f.SHIPPED):
            self._light(0)
        elif self._blinks:
            self._light(len(self._pins) * (self._beat < 2 * self._blinks and self._beat % 2 == 0))
        else:
            self._light(self._bar(charging))
        self._beat = (self._beat + 1) % (2 * self._blinks + _PAUSE_BEATS if self._blinks else _CHARGING_BEATS)

    def _choose_code(self, charger: bool) -> None:
        active = self._policy.faults.by_code
        blinks = 0
        for fault in f.TABLE:
            self._seen[fault.code] = active[fault.code]
            if active[fault.code] and fault.blinks > blinks and _is_shown(fault, charger):
                blinks = fault.blinks
        self._seen_charger = charger
        if blinks != self._blinks:
            self._blinks, self._beat = blinks, 0

    def _bar(self, charging: bool) -> int:
        """Return how many LEDs to light, rounded up. With no gauge, one shows that the pack is awake."""
        permille = self._gauge.level_permille if self._gauge else 0
        if permille is None:
            return 0  # Stay dark until the level is known, or the bar would rise under load.
        lit = max(1, (permille * len(self._pins) + 999) // 1000)
        return lit - (charging and self._beat >= _CHARGING_BEATS // 2)

    def _light(self, count: int) -> None:
        if count != self._lit:
            self._lit = count
            for pin in self._pins:
                pin(board.LED_ON if count > 0 else 1 - board.LED_ON)
                count -= 1


def _is_shown(fault: f.Condition, charger: bool) -> bool:
    """Show an empty pack or a held trigger only off a charger, and an ordinary charge fault only on one."""
    if charger:
        return fault.blinks > f.EMPTY
    return fault.blocks != CHARGE or fault.blinks == f.NEEDS_SERVICE
