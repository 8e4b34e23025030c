"""The IC's alarm pins and gate drives. An edge blocks at once, in an interrupt; the next tick is told."""

from time import ticks_diff, ticks_us

from packwarden import board
from packwarden.core.readings import Readings
from packwarden.core.signals import (
    ALL_PATHS,
    CHARGE,
    CHG_OFF,
    DISCHARGE_ALARMS,
    DT_ALM,
    EITHER_GATE,
    LOOP1,
    LOOP2,
)
from packwarden.hal import chip
from packwarden.hal.outputs import Outputs

_SPIKE_US = 100  # A motor's spike is over by then, and the IC holds an alarm for far longer.
_MOST_CALLS_A_TICK = 8
_COUNT_MASK = 0xFFFFFF


def _blocked_at_edge(alarm: int) -> int:
    if alarm == CHG_OFF:
        return 0  # The IC must go on seeing the charger, or it may never turn CHG on again.
    if alarm & DISCHARGE_ALARMS:
        # Two loops share OC_ALM, and loop 2's trip must not interrupt loop 1 (rule R8).
        return LOOP2 if board.CONTROLS & LOOP2 else LOOP1
    return ALL_PATHS if alarm == DT_ALM else CHARGE


class Alarm:
    """One open-drain alarm or gate drive, by its level and its edges. A spike blocks, but raises no fault."""

    def __init__(self, alarm: int, gpio: int, raised_level: int, outputs: Outputs) -> None:
        self.gpio = gpio
        self.raised_level = raised_level
        self.level = 1 - raised_level
        self._calls = self.edges = self._spikes = 0  # Only the interrupt writes these,
        self._calls_read = self._edges_read = self._spikes_read = 0  # and only the tick these.
        self.bit = alarm
        self._veto = outputs.veto_of(_blocked_at_edge(alarm))
        # An open drain needs its pull-up. A gate is pulled to "off", so that a broken wire shows.
        self.pin = chip.switch_input(gpio, self.level if alarm & EITHER_GATE else raised_level)
        self._raised = False
        self._raised_us = ticks_us()
        self._listening = True
        self._handler = self._on_edge  # Binding a method allocates, so it is done once.
        chip.on_either_edge(self.pin, self._handler)

    def _on_edge(self, pin: chip.Pin) -> None:
        """A hard interrupt: count and block, nothing more. Allocation-free.

        A Ctrl-C, which is raised at a jump, would end this handler for good. So it counts before its first
        jump, and says only after its last that it is still listening. If it is not, the tick restores it.
        """
        raised = pin() == self.raised_level
        self.edges = (self.edges + raised) & _COUNT_MASK  # Even if it was before: it may have been lifted.
        self._calls = (self._calls + 1) & _COUNT_MASK
        self._listening = False
        if raised:
            self._veto()
        was_raised, self._raised = self._raised, raised
        if raised:
            self._raised_us = ticks_us()
        elif was_raised and 0 <= ticks_diff(ticks_us(), self._raised_us) < _SPIKE_US:
            self._spikes = (self._spikes + 1) & _COUNT_MASK
        if raised > was_raised or (self._calls - self._calls_read) & _COUNT_MASK < _MOST_CALLS_A_TICK:
            self._listening = True
            return
        chip.on_either_edge(pin, None)  # Chatter would starve the tick and the REPL.

    def read(self, readings: Readings, stalled: bool) -> None:
        """After a stall no pulse's width is known, so each counts.

        Level, count, level: in any other order, an edge in between looks like a pulse or like two.
        """
        level_before, self.level = self.level, self.pin()
        active = self._calls != self._calls_read
        if active:
            state = chip.disable_irq()
            self._calls_read, edges, spikes = self._calls, self.edges, self._spikes
            self.level = self.pin()
            chip.enable_irq(state)
            wide = (edges - self._edges_read) & _COUNT_MASK > (spikes - self._spikes_read) & _COUNT_MASK
            if wide or (stalled and self.level == level_before):
                readings.alarm_edges |= self.bit
            self._edges_read, self._spikes_read = edges, spikes
            if not self._listening:
                self._raised = self.level == self.raised_level
                chip.on_either_edge(self.pin, self._handler)
        if self.level == self.raised_level:
            readings.alarms |= self.bit
        if active or self.level == self.raised_level or self.level != level_before:
            readings.alarms_seen |= self.bit
