"""All that can be changed on a bench. Scenario files and `Bench.set` share these keys."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import BeforeValidator

from packwarden_tools.board import Board
from packwarden_tools.board.model import OUTPUT_SIGNALS, PIN_NAMES
from packwarden_tools.board.profiles import AmpHours, CellOhms, Celsius, NamedThermistor
from packwarden_tools.board.tolerances import Amps
from packwarden_tools.common.prose import choices
from packwarden_tools.common.quantities import quantity
from packwarden_tools.common.tomlfile import Table, any_case
from packwarden_tools.sim.wiring import WireState
from packwarden_tools.sim.world.failures import Failure

CellVolts = Annotated[float, quantity("V", 0, 5)]
Gain = Annotated[float, quantity("", 0.5, 2)]
Offset = Annotated[float, quantity("°C", -60, 60)]
Seconds = Annotated[float, quantity("s", 0, 3660 * 86_400)]
Spell = Annotated[float, quantity("s", 0.02, 86_400)]
Words = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Pins = Annotated[Words, any_case(PIN_NAMES)]

# One value for every cell, or { all = ..., 3 = ... } with the cells numbered from 1.
_BY_CELL = BeforeValidator(
    lambda value: (
        {str(key).lower(): item for key, item in value.items()} if isinstance(value, dict) else {"all": value}
    )
)


class OpenReadings(Table):
    """The fields of protectors.Readings, as a file may set them."""

    dot_at_rest: bool | None = None
    slow_temperature_checks: bool | None = None
    cuv_releases_at_rest: bool | None = None
    power_up_checks_cells: bool | None = None
    pd_n_clears_latches: bool | None = None
    alarms_valid_after_s: Annotated[float, quantity("s", 0, 10)] | None = None
    min_ndctl2_pulse_s: Annotated[float, quantity("s", 0, 10)] | None = None
    power_up_needs_both_ndctl: bool | None = None
    dot_needs_two_scans: bool | None = None
    lm_discharging_v: Annotated[float, quantity("V", 0.0001, 0.04)] | None = None
    charger_ends_shutdown: bool | None = None
    trips_only_from_normal: bool | None = None
    first_start_needs_charger: bool | None = None
    least_load_a: Annotated[float, quantity("A", 1e-9, 0.1)] | None = None


class Conditions(Table):
    trigger: Literal["open", "closed"] | None = None
    loads: Literal["both", "loop1", "loop2"] | None = None
    load: Amps | None = None
    inrush: Amps | None = None
    load2: Amps | None = None
    inrush2: Amps | None = None
    stall: Literal["none", "loop1", "loop2"] | None = None
    short: Literal["none", "loop1", "loop2", "terminals"] | None = None
    leakage: Amps | None = None
    pwm: Annotated[float, quantity("", 0.01, 1)] | None = None
    load_ramp: Seconds | None = None
    runs_for: Spell | None = None
    pauses_for: Seconds | None = None
    standby: Amps | None = None
    braking: Amps | None = None
    brakes_for: Spell | None = None

    charger: Literal["attached", "removed"] | None = None
    usb: Literal["attached", "removed"] | None = None
    charger_current: Amps | None = None
    charger_voltage: CellVolts | None = None
    mains: Literal["on", "off"] | None = None
    charger_soft_start: Seconds | None = None
    charger_trickle: Amps | None = None
    charger_hiccup: Seconds | None = None
    charger_ends_at: Amps | None = None
    charger_tops_off_at: CellVolts | None = None

    cell_voltage: Annotated[dict[str, CellVolts], _BY_CELL] | None = None
    cell_resistance: Annotated[dict[str, CellOhms], _BY_CELL] | None = None
    cell_capacity: Annotated[dict[str, AmpHours], _BY_CELL] | None = None
    cell_leakage: Annotated[dict[str, Amps], _BY_CELL] | None = None
    temperature: Celsius | None = None
    ramp: Seconds | None = None
    ambient: Celsius | None = None

    thermistor_offset: Offset | None = None
    thermistor2_offset: Offset | None = None
    current_offset: Annotated[float, quantity("A", -100, 100)] | None = None
    zero_drift: Annotated[float, quantity("A", -1, 1)] | None = None
    voltage_gain: Gain | None = None
    current_gain: Gain | None = None
    thermistor_fitted: NamedThermistor | None = None
    hold_up: Annotated[float, quantity("s", 0, 10)] | None = None
    chg_lag: Annotated[float, quantity("s", 0, 1)] | None = None
    detect_wiring: Literal["own_leads", "through_fet"] | None = None
    grounded: Pins | None = None
    inverted: Pins | None = None
    swapped: Pins | None = None
    failure: Failure | None = None
    wires: Annotated[dict[str, WireState], any_case(PIN_NAMES)] | None = None

    firmware: Literal["sound", "missing", "broken"] | None = None
    flash: Literal["sound", "full"] | None = None
    mcu: Literal["reset", "soft_reset", "brown_out", "crash", "hang", "erase", "deaf"] | None = None
    spike: Pins | None = None
    request: Literal["clear", "ship", "block", "allow"] | None = None

    def misfits(self, board: Board) -> Iterator[str]:
        """Each key that makes no sense on this board, with its value and the remedy."""
        guard = 'put when = "{}" on the step, or use another board'.format
        for key, feature, asked in (
            ("load2", "loop2", self.load2),
            ("inrush2", "loop2", self.inrush2),
            ("loads", "loop2", self.loads == "loop2"),
            ("failure", "loop2", self.failure in ("discharge2_fet", "discharge2_fet_open")),
            ("stall", "loop2", self.stall == "loop2"),
            ("short", "loop2", self.short == "loop2"),
            ("thermistor2_offset", "thermistor2", self.thermistor2_offset),
            ("current_offset", "current", self.current_offset),
            ("zero_drift", "current", self.zero_drift),
            ("current_gain", "current", self.current_gain),
            ("voltage_gain", "voltage", self.voltage_gain),
        ):
            if asked and feature not in board.features:
                yield f"{key} is {getattr(self, key)!r}, but {board.name} has no {feature}; {guard(feature)}"
        yield from self._misfitting_pins(board)
        cells = ["all", *(str(n + 1) for n in range(board.file.pack.cells))]
        for key in ("cell_voltage", "cell_resistance", "cell_capacity", "cell_leakage"):
            for cell in getattr(self, key) or ():
                if cell not in cells:
                    yield f"{key}.{cell} is not a cell of {board.name}; {choices(cell, cells)}"
        if self.ramp is not None and self.temperature is None:
            yield f"ramp is {self.ramp:g} s, but there is nothing to ramp to; give a temperature with it"
        if self.ramp is not None and self.ambient is not None:
            yield f"ramp is {self.ramp:g} s, but ambient sets the temperature free; give them a step each"

    def _misfitting_pins(self, board: Board) -> Iterator[str]:
        alarms, controls = list(board.alarm_pins), list(board.file.controls)
        inputs = [name for name in board.digital_pins | board.analog_pins if name not in OUTPUT_SIGNALS]
        for name in self.wires or ():
            if name not in inputs:
                yield f"wires.{name} is not an input or a control of {board.name}; {choices(name, inputs)}"
        for key, kind, known in (
            ("grounded", "an alarm", alarms),
            ("spike", "an alarm", alarms),
            ("inverted", "a control", controls),
        ):
            for name in getattr(self, key) or ():
                if name not in known:
                    yield f"{key} names {name!r}, which is not {kind} of {board.name}; {choices(name, known)}"
        pair = set(self.swapped or ())
        if pair and not (
            len(pair) == len(self.swapped or ()) == 2 and (pair <= {*alarms} or pair <= {*controls})
        ):
            yield f"swapped is {self.swapped}; give two of {', '.join(alarms)}, or of {', '.join(controls)}"
