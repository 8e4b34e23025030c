"""Reads the board into `Readings`: the alarms, the two switches and the ADC channels."""

from micropython import const

from packwarden import analog, board, chip
from packwarden.outputs import Outputs
from packwarden.signals import ALL_PATHS, CHARGE, DT_ALM, LOOP1, LOOP2, OC_ALM, PROTECTOR, Readings
from packwarden.timing import Dwell

# The datasheet does not say when the alarms are valid after PD_N rises. Assumed: within 50 ms.
# Five more cover the time from the start of a tick to its pin write.
_PROTECTOR_WAKES_MS = const(55)
_BOUNCE_MS = const(50)
_MOST_EDGES_A_TICK = const(4)
_EDGE_COUNT_MASK = const(0xFFFFFF)


def _blocked_at_edge(alarm: int) -> int:
    if alarm == OC_ALM:
        # Two loops share OC_ALM, and loop 2's trip must not interrupt loop 1 (rule R8).
        return LOOP2 if board.CONTROLS & LOOP2 else LOOP1
    return ALL_PATHS if alarm == DT_ALM else CHARGE


class Alarm:
    """One open-drain alarm, by level and by latched edge."""

    def __init__(self, alarm: int, gpio: int, outputs: Outputs) -> None:
        self.gpio = gpio
        self.level = 1
        self.edges = 0  # Only the interrupt writes this, and only the tick writes the next.
        self._edges_read = 0
        self._alarm = alarm
        self._controls = tuple(c for c in outputs.controls if c.path & _blocked_at_edge(alarm))
        self._pin = chip.switch_input(gpio, 0)
        self._handler = self._on_edge  # Binding a method allocates, so it is done once.
        chip.on_falling_edge(self._pin, self._handler)

    def _on_edge(self, pin: chip.Pin) -> None:
        """A hard interrupt: count and block, nothing more. Allocation-free.

        The count comes first, before any jump at which a Ctrl-C could end this handler.
        """
        self.edges = (self.edges + 1) & _EDGE_COUNT_MASK
        for control in self._controls:
            control.block()
        if (self.edges - self._edges_read) & _EDGE_COUNT_MASK >= _MOST_EDGES_A_TICK:
            chip.on_falling_edge(pin, None)  # A chattering line would starve the tick and the REPL.

    def read(self, readings: Readings) -> None:
        """Level, count, level: in any other order, an edge in between looks like a pulse or like two."""
        self.level = self._pin()
        if self.edges != self._edges_read:
            self._edges_read = self.edges
            chip.on_falling_edge(self._pin, self._handler)  # in case chatter or a Ctrl-C has ended it
            readings.edges |= self._alarm
            self.level = self._pin()
        if not self.level:
            readings.alarms |= self._alarm


class Switch:
    """A contact that counts as made at once, and as broken only when it has stopped bouncing."""

    def __init__(self, gpio: int, active_level: int) -> None:
        self.gpio = gpio
        self.level = 1 - active_level
        self._pin = chip.switch_input(gpio, active_level)
        self._active_level = active_level
        self._idle = Dwell(_BOUNCE_MS)

    def read(self, was_active: bool, elapsed_ms: int) -> bool:
        self.level = self._pin()
        active = self.level == self._active_level
        if active:
            self._idle.forget()
        return active or (was_active and not self._idle.lasted(True, elapsed_ms))


class Inputs:
    """All that the board can see."""

    def __init__(self, outputs: Outputs) -> None:
        self.readings = Readings(len(board.THERMISTORS))
        self.alarms = tuple(Alarm(alarm, gpio, outputs) for alarm, gpio in board.ALARMS)
        self.trigger = Switch(*board.TRIGGER) if board.TRIGGER else None
        self.charger = Switch(*board.CHARGER) if board.CHARGER else None
        self.thermistors = tuple(analog.Thermistor(i, *row) for i, row in enumerate(board.THERMISTORS))
        self.voltage = analog.Voltage(*board.VOLTAGE) if board.VOLTAGE else None
        self.current = analog.Current(*board.CURRENT) if board.CURRENT else None
        self._waking_ms = _PROTECTOR_WAKES_MS
        # Closed until it has been seen to stay open: one reading could be a bounce (rule R6).
        self.readings.trigger_closed = board.TRIGGER is not None

    def read(self, permits: int, elapsed_ms: int) -> Readings:
        """`permits` is what the outputs have been since the last tick. Allocation-free."""
        readings = self.readings
        self._read_alarms(readings, permits, elapsed_ms)
        if self.trigger:
            closed = self.trigger.read(readings.trigger_closed, elapsed_ms)
            readings.trigger_moved = closed != readings.trigger_closed
            readings.trigger_closed = closed
        if self.charger:
            readings.charger_detected = self.charger.read(readings.charger_detected, elapsed_ms)
        readings.thermistor_open = readings.thermistor_short = False
        for thermistor in self.thermistors:
            thermistor.read(readings)
        if self.voltage:
            self.voltage.read(readings)
        if self.current:
            self.current.read(readings, elapsed_ms)
        return readings

    def _read_alarms(self, readings: Readings, permits: int, elapsed_ms: int) -> None:
        readings.alarms = readings.edges = 0
        for alarm in self.alarms:
            alarm.read(readings)
        # The alarms mean nothing while PD_N is low, nor just after (rule R9). A board with no PD_N
        # waits as long after its start, which is the time that the trigger takes to settle.
        if not permits & PROTECTOR:
            self._waking_ms = _PROTECTOR_WAKES_MS
        elif self._waking_ms > 0:
            self._waking_ms -= elapsed_ms
        else:
            readings.alarms_valid = True
            return
        readings.edges = 0
        readings.alarms_valid = self._waking_ms <= 0
        if not readings.alarms_valid:
            readings.alarms = 0
