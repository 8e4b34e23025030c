"""Reads the board into `Readings`: the alarms, the two switches and the ADC channels."""

from time import ticks_diff, ticks_us

from micropython import const

from packwarden import analog, board, chip
from packwarden.outputs import Outputs
from packwarden.signals import (
    ALL_PATHS,
    CHARGE,
    CHG_OFF,
    DISCHARGE_ALARMS,
    DT_ALM,
    EITHER_GATE,
    ELECTRICAL_TURN,
    LOOP1,
    LOOP2,
    NO_TURN,
    PROTECTOR,
    TEMPERATURE_TURN,
    Readings,
)
from packwarden.timing import Dwell

# The datasheet does not say when the alarms are valid after PD_N rises. Assumed: within 50 ms.
# Five more cover the time from the start of a tick to its pin write.
_PROTECTOR_WAKES_MS = const(55)
_BOUNCE_MS = const(50)
_SPIKE_US = const(100)  # A motor's spike is over by then, and the IC holds an alarm for far longer.
_STALL_MS = const(44)  # A longer gap between ticks may hold a flash erase, which stops the interrupts.
_MOST_CALLS_A_TICK = const(8)
_COUNT_MASK = const(0xFFFFFF)


def _blocked_at_edge(alarm: int) -> int:
    if alarm == CHG_OFF:
        return 0  # The IC must go on seeing the charger, or it may never turn CHG on again.
    if alarm & DISCHARGE_ALARMS:
        # Two loops share OC_ALM, and loop 2's trip must not interrupt loop 1 (rule R8).
        return LOOP2 if board.CONTROLS & LOOP2 else LOOP1
    return ALL_PATHS if alarm == DT_ALM else CHARGE


class Alarm:
    """One open-drain alarm or one gate drive, by level and by latched edge. A spike is no edge."""

    def __init__(self, alarm: int, gpio: int, raised_level: int, outputs: Outputs) -> None:
        self.gpio = gpio
        self.raised_level = raised_level
        self.level = 1 - raised_level
        self.calls = self.edges = self._spikes = 0  # Only the interrupt writes these,
        self.calls_read = self._edges_read = self._spikes_read = 0  # and only the tick these.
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
        self.calls = (self.calls + 1) & _COUNT_MASK
        self._listening = False
        if raised:
            self._veto()
        was_raised, self._raised = self._raised, raised
        if raised:
            self._raised_us = ticks_us()
        elif was_raised and 0 <= ticks_diff(ticks_us(), self._raised_us) < _SPIKE_US:
            self._spikes = (self._spikes + 1) & _COUNT_MASK
        if raised > was_raised or (self.calls - self.calls_read) & _COUNT_MASK < _MOST_CALLS_A_TICK:
            self._listening = True
            return
        chip.on_either_edge(pin, None)  # Chatter would starve the tick and the REPL.

    def read(self, readings: Readings, stalled: bool) -> int:
        """Return its bit if it is raised. After a stall no pulse's width is known, so each counts.

        Level, count, level: in any other order, an edge in between looks like a pulse or like two.
        """
        level_before, self.level = self.level, self.pin()
        if self.calls != self.calls_read:
            state = chip.disable_irq()
            self.calls_read, edges, spikes = self.calls, self.edges, self._spikes
            self.level = self.pin()
            chip.enable_irq(state)
            wide = (edges - self._edges_read) & _COUNT_MASK > (spikes - self._spikes_read) & _COUNT_MASK
            if wide or (stalled and self.level == level_before):
                readings.edges |= self.bit
            self._edges_read, self._spikes_read = edges, spikes
            if not self._listening:
                self._raised = self.level == self.raised_level
                chip.on_either_edge(self.pin, self._handler)
        return self.bit if self.level == self.raised_level else 0


class ChargerArrival:
    """A charger ends some ICs' trips at once, under a held trigger too. Only an interrupt is as quick."""

    def __init__(self, charger: "Switch", outputs: Outputs) -> None:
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

    def read(self, readings: Readings, permits: int) -> None:
        """Once the other inputs have been read. The interrupt is wanted only while the load is idle."""
        came, self._came = self._came, False
        readings.charger_met_idle_load = self._armed and (came or readings.charger_detected)
        idle = readings.trigger_closed and permits & LOOP1 != 0 and readings.current_ma > -board.DRIFT_MA
        armed = idle and not readings.charger_detected
        if armed != self._armed or came:
            self._armed = armed
            chip.on_edge_to(self._charger.active_level, self._charger.pin, self._handler if armed else None)


class Switch:
    """A contact that counts as made at once, and as broken only when it has stopped bouncing."""

    def __init__(self, gpio: int, active_level: int, active: bool) -> None:
        self.gpio = gpio
        self.pin = chip.switch_input(gpio, active_level)
        self.level = 1 - active_level
        self.steady_level = -1  # While the pin stays at this, `read` may be skipped.
        self._active = active
        self.active_level = active_level
        self._idle = Dwell(_BOUNCE_MS)

    def read(self, elapsed_ms: int) -> bool:
        self.level = self.pin()
        made = self.level == self.active_level
        self._active = not self._idle.lasted(not made, elapsed_ms) and (made or self._active)
        self.steady_level = self.level if made == self._active else -1
        return self._active


class Inputs:
    """All that the board can see."""

    def __init__(self, outputs: Outputs, calibration: "tuple[int, ...]") -> None:
        self.calibration = calibration
        self.readings = Readings(len(board.THERMISTORS))
        self.alarms = tuple(Alarm(alarm, gpio, level, outputs) for alarm, gpio, level in board.ALARMS)
        # The trigger is closed until it has been seen to stay open: one reading could be a bounce (rule R6).
        self.trigger = Switch(*board.TRIGGER, active=True) if board.TRIGGER else None
        self.charger = Switch(*board.CHARGER, active=False) if board.CHARGER else None
        self._arrival = (
            ChargerArrival(self.charger, outputs) if self.charger and board.CHARGER_RESTARTS else None
        )
        self._usb = chip.switch_input(*board.USB) if board.USB else None
        self.thermistors = tuple(
            analog.Thermistor(i, calibration[2 + i], *row) for i, row in enumerate(board.THERMISTORS)
        )
        self.voltage = analog.Voltage(calibration[0], *board.VOLTAGE) if board.VOLTAGE else None
        self.current = (
            analog.Current(calibration[1], calibration[4], *board.CURRENT) if board.CURRENT else None
        )
        self._waking_ms = _PROTECTOR_WAKES_MS
        self._raised = 0  # the alarms' pins, whether or not they mean anything
        self._last_turn = ELECTRICAL_TURN
        self._turn_ms = self._last_turn_ms = 0
        self.readings.trigger_closed = board.TRIGGER is not None
        self.readings.voltage_calibrated = calibration[0] != 0

    def read(self, permits: int, elapsed_ms: int) -> Readings:
        """`permits` is what the outputs have been since the last tick. Allocation-free."""
        readings = self.readings
        readings.edges = 0
        news = raised = 0  # the alarms that have moved, and those of them that are raised now
        for alarm in self.alarms:
            if alarm.pin() != alarm.level or alarm.calls != alarm.calls_read:
                news |= alarm.bit
                raised |= alarm.read(readings, elapsed_ms > _STALL_MS)
        if news:
            self._raised = self._raised & ~news | raised
            readings.alarms_seen |= news
        readings.alarms = self._raised
        if not (permits & PROTECTOR and readings.alarms_valid):
            self._blank_alarms(readings, permits, elapsed_ms)

        readings.trigger_moved = False
        switch = self.trigger
        if switch is not None and switch.pin() != switch.steady_level:
            closed = switch.read(elapsed_ms)
            readings.trigger_moved = closed != readings.trigger_closed
            readings.trigger_closed = closed
        switch = self.charger
        if switch is not None and switch.pin() != switch.steady_level:
            readings.charger_detected = switch.read(elapsed_ms)

        if self.current is not None:
            self.current.read(readings, elapsed_ms)
        if self._arrival is not None:
            self._arrival.read(readings, permits)
        self._take_turn(readings, news or readings.crowded, elapsed_ms)
        return readings

    def usb_is_attached(self) -> bool:
        """The tick has no use for this. Allocation-free."""
        return self._usb is not None and board.USB is not None and self._usb() == board.USB[1]

    def _take_turn(self, readings: Readings, news: int, elapsed_ms: int) -> None:
        """The slow signals are read in turns, which keeps the tick short. An alarm puts a turn off, once."""
        self._turn_ms += elapsed_ms
        if news and readings.turn != NO_TURN:
            readings.turn = NO_TURN
            return
        readings.turn_ms = self._turn_ms + self._last_turn_ms
        self._last_turn_ms, self._turn_ms = self._turn_ms, 0
        readings.turn = self._last_turn = TEMPERATURE_TURN + ELECTRICAL_TURN - self._last_turn
        if readings.turn == TEMPERATURE_TURN:
            readings.thermistor_open = readings.thermistor_short = False
            for thermistor in self.thermistors:
                thermistor.read(readings)
        elif self.voltage is not None:
            self.voltage.read(readings)

    def _blank_alarms(self, readings: Readings, permits: int, elapsed_ms: int) -> None:
        """They mean nothing while PD_N is low, nor just after (rule R9).

        A board with no PD_N waits as long after its start, while the trigger settles.
        """
        self._waking_ms = self._waking_ms - elapsed_ms if permits & PROTECTOR else _PROTECTOR_WAKES_MS
        readings.alarms_valid = self._waking_ms <= 0
        readings.edges = 0
        if not readings.alarms_valid:
            readings.alarms = 0
