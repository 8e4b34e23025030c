"""The trigger and the charger's detect input."""

from packwarden import board
from packwarden.core.readings import Readings
from packwarden.core.signals import LOOP1
from packwarden.core.timer import Timer
from packwarden.hal import chip
from packwarden.hal.outputs import Outputs

_DEBOUNCE_MS = 50


class Switch:
    """A contact that counts as closed at once, and as open only when it has stopped bouncing."""

    def __init__(self, gpio: int, active_level: int, active: bool) -> None:
        self.gpio = gpio
        self.pin = chip.switch_input(gpio, active_level)
        self.level = 1 - active_level
        self.active_level = active_level
        self._active = active
        self._open = Timer(_DEBOUNCE_MS)

    def read(self, elapsed_ms: int) -> bool:
        """Allocation-free."""
        self.level = self.pin()
        closed = self.level == self.active_level
        self._active = not self._open.lasted(not closed, elapsed_ms) and (closed or self._active)
        return self._active


class ChargerArrival:
    """A charger ends some ICs' trips at once, under a held trigger too. Only an interrupt is as quick."""

    def __init__(self, charger: Switch, outputs: Outputs) -> None:
        self._charger = charger
        self._veto = outputs.veto_of(LOOP1)
        self._armed = self._came = False
        self._handler = self._on_edge
        chip.on_edge_to(charger.active_level, charger.pin, None)  # A pin's first irq() allocates.

    def _on_edge(self, pin: chip.Pin) -> None:
        """Allocation-free."""
        self._came = True
        self._veto()
        chip.on_edge_to(self._charger.active_level, pin, None)

    def read(self, readings: Readings) -> None:
        """Once the other inputs have been read. The interrupt is wanted only while the load is idle."""
        came, self._came = self._came, False
        readings.charger_met_idle_load = self._armed and (came or readings.charger_detected)
        idle = (
            readings.trigger_closed
            and readings.permitted & LOOP1 != 0
            and readings.current_ma > -board.DRIFT_MA
        )
        armed = idle and not readings.charger_detected
        if armed != self._armed or came:
            self._armed = armed
            chip.on_edge_to(self._charger.active_level, self._charger.pin, self._handler if armed else None)
