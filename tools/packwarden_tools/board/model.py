"""The shape of a board file, and what follows from it: what the board can see and do."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from packwarden.core.faults import Condition
from packwarden_tools.board.app import App, AppPin, I2c
from packwarden_tools.board.limits import Limits
from packwarden_tools.board.link import Link
from packwarden_tools.board.mcu import Mcu
from packwarden_tools.board.pins import AdcGpio, Gpio, Level, Signal
from packwarden_tools.board.product import LED_NAMES, PICO_VBUS, Lights, Power
from packwarden_tools.board.profiles import NamedCell, NamedThermistor
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.board.sensors import Amplifier, Current, Monitor, Voltage
from packwarden_tools.board.tolerances import Load, Tolerances
from packwarden_tools.common.faults import ADVICE, FAULTS, Advice, app_fault
from packwarden_tools.common.quantities import quantity
from packwarden_tools.common.tomlfile import Table, any_case
from packwarden_tools.ics import FAMILIES

CHARGE_SWITCH, LOAD_SWITCH = "charge_switch", "load_switch"
GATES = ("dsg_gate", "chg_gate")
OUTPUT_SIGNALS = ("power_hold", "fuse", *LED_NAMES)
THERMISTOR_NAMES = ("thermistor", "thermistor2")
# What a board may have, as scenarios name it.
FEATURES = (
    *("trigger", "charger_detect", "voltage", "current", "thermistor2", "power_hold", "fuse"),
    *("loop2", "pd_n", "ov_alarm", "gates", "lights", "link", CHARGE_SWITCH, "assumed_charger"),
    *("fet_thermistor", "gate_sense", "common_port", "monitor", "ina226"),
    *FAMILIES,
)
PIN_NAMES = (
    *(name for family in FAMILIES.values() for name in (*family.alarms, *family.controls)),
    *(CHARGE_SWITCH, LOAD_SWITCH, "trigger", "charger", "voltage", "current"),
    *(*GATES, *OUTPUT_SIGNALS, *THERMISTOR_NAMES),
)


class Pack(Table):
    cells: Annotated[int, Field(ge=1)]
    """Cells in series: 5, 6 or 7 for a PT6007V; 5, 3, 2 and 1 for a PT6005, PT6003, PT6302S and PT11FEP."""
    parallel: Annotated[int, Field(ge=1, le=100)] = 1
    """Cells in parallel at each place of the string."""
    cell: NamedCell
    """The cell's profile, for the gauge, the diagnostics, `check` and the simulator."""
    port: Literal["separate", "common"] = "separate"
    """`"common"` is one pair of terminals for the charger and loop 1's load, so that each current passes
    every FET."""
    zero_volt_charging: bool = False
    """Whether a dead pack may be charged. If so, there is no `pack_dead`, and 0 V is no sensor fault."""

    @property
    def capacity_ah(self) -> float:
        return self.cell.capacity * self.parallel


class Control(Table):
    gpio: Gpio
    """The GPIO that drives the pin's level shifter, or the switch."""
    permits: Level
    """The GPIO's level that permits, before the level shifter."""
    undriven: Level = "low"
    """The GPIO's level through a reset, when the RP2040 pulls each pad down. An output that permits low needs
    a pull-up on the board, and `"high"` here to say so."""
    driver: Literal["level_shifter", "direct"] = "level_shifter"
    """What lies between the GPIO and the pin. No control pin of these ICs can be driven directly."""


class Signals(Table):
    trigger: Signal | None = None
    """Input: active while the appliance's trigger is closed."""
    charger: Signal | None = None
    """Input: active while a charger is attached."""
    power_hold: Signal | None = None
    """Output: keeps the MCU's own supply on."""
    fuse: Signal | None = None
    """Output: goes active when a FET has failed short. It must be active high: a reset pulls the pad down."""
    dsg_gate: Signal | None = None
    """Input: active while the IC has its discharge FET on. An IC with no alarm pins needs it. On the others
    it shows an under-voltage trip."""
    chg_gate: Signal | None = None
    """Input: active while the IC has its charge FET on. An IC with no alarm pins needs it. On a PT6005 it
    shows a trip for over-voltage or cold."""


class Thermistor(Table):
    gpio: AdcGpio
    """The ADC input. The thermistor goes from it to ground."""
    part: NamedThermistor
    """The thermistor's profile."""
    pull_up: Annotated[float, quantity("Ω", 500, 1e6)]
    """The resistor from the input to ADC_VREF."""
    role: Literal["cell", "fet"] = "cell"
    """Where it is. The first must be on the cells. One on the FETs meets only `limits.fet_hot`."""


class BoardFile(Table):
    description: str = ""
    """A line about the board."""
    adc_reference: Annotated[float, quantity("V", 1.8, 3.6)] = 3.3
    """The voltage on ADC_VREF."""
    mcu: Mcu = Mcu()
    """Which RP2040 board it is."""
    pack: Pack
    """The cells."""
    protector: ProtectorSection
    """The protection IC, and the parts that program it."""
    alarms: Annotated[dict[str, Gpio], any_case(PIN_NAMES)] = Field(default_factory=dict)
    """The GPIO of each of the IC's alarms, by its datasheet name: `OC_ALM = 2`. Left out if it has none."""
    controls: Annotated[dict[str, Control], any_case(PIN_NAMES)]
    """Each of the IC's control pins by its datasheet name, or `load_switch` if it has none; and optionally
    `charge_switch`. A PT6007V with one motor leaves out `nDCTL2`, and `protector.shunt2`."""
    signals: Signals = Signals()
    """The other digital inputs and outputs."""
    thermistors: Annotated[list[Thermistor], Field(alias="thermistor", min_length=1, max_length=2)]
    """The supervisor's own thermistors, each in a `[[thermistor]]` section."""
    voltage: Voltage | None = None
    """The pack voltage input."""
    current: Current | None = None
    """The current input."""
    monitor: Monitor | None = None
    """The cell monitor, which measures and balances each cell."""
    limits: Limits
    """Where the supervisor blocks."""
    tolerances: Tolerances = Tolerances()
    """How far the parts may be off."""
    load: Load = Load()
    """The appliance and its charger."""
    power: Power = Power()
    """Powering off, and the shelf life."""
    lights: Lights | None = None
    """The LEDs."""
    link: Link | None = None
    """The Modbus link."""
    i2c: I2c | None = None
    """An I2C bus, for the sensor chips and the app."""
    app: App | None = None
    """The appliance's own code, with its pins, faults and settings."""


@dataclass(frozen=True)
class Board:
    path: Path
    file: BoardFile
    text: str = ""  # as it was typed, if it was read from a file

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def roles(self) -> dict[str, str]:
        """Each control pin's role: loop1, loop2, protector or charge."""
        of_the_ic = {name: control.role for name, control in self.file.protector.family.controls.items()}
        own = {LOAD_SWITCH: "loop1", CHARGE_SWITCH: "charge"}
        return {name: role for name, role in (of_the_ic | own).items() if name in self.file.controls}

    @cached_property
    def paths(self) -> tuple[str, ...]:
        return ("charge", "discharge", "discharge2")[: 3 if "loop2" in self.features else 2]

    @cached_property
    def faults(self) -> dict[str, Condition]:
        """The firmware's fault table, and then the app's faults."""
        return FAULTS | {
            row[1]: app_fault(*row) for row in (self.file.app.fault_rows if self.file.app else ())
        }

    @cached_property
    def advice(self) -> dict[str, Advice]:
        """For each of `faults`."""
        own = self.file.app.faults if self.file.app else {}
        return ADVICE | {name: fault.advice(name) for name, fault in own.items()}

    @property
    def app_pins(self) -> dict[str, AppPin]:
        return self.file.app.pins if self.file.app else {}

    def control_of(self, path: str) -> Control | None:
        """The control pin that blocks whenever the board blocks this path."""
        by_role = {role: self.file.controls.get(name) for name, role in self.roles.items()}
        roles = {"charge": ("charge", "protector"), "discharge": ("loop1",), "discharge2": ("loop2",)}[path]
        return next((by_role[role] for role in roles if role in by_role), None)

    @cached_property
    def digital_pins(self) -> dict[str, int]:
        """Each digital signal's GPIO, by its name in the board file."""
        file = self.file
        signals = {name: signal.gpio for name, signal in file.signals if signal}
        signals |= zip(LED_NAMES, file.lights.gpios if file.lights else (), strict=False)
        return file.alarms | {name: control.gpio for name, control in file.controls.items()} | signals

    @cached_property
    def alarm_pins(self) -> dict[str, int]:
        """The IC's alarms, or the gate drives that stand for them, each with its GPIO's level when idle."""
        gates = {name: int(pin.active == "high") for name, pin in self.file.signals if pin and name in GATES}
        return gates if self.file.protector.family.silent else dict.fromkeys(self.file.alarms, 1)

    @property
    def gate_senses(self) -> list[str]:
        """The gate drives that the board reads beside an IC's alarms."""
        return [name for name in GATES if name in self.digital_pins and name not in self.alarm_pins]

    @cached_property
    def analog_pins(self) -> dict[str, int]:
        file = self.file
        channels: dict[str, Thermistor | Voltage | Amplifier | None]
        channels = dict(zip(THERMISTOR_NAMES, file.thermistors, strict=False))
        channels |= {"voltage": file.voltage, "current": file.current.amplifier if file.current else None}
        return {name: channel.gpio for name, channel in channels.items() if channel}

    @cached_property
    def analog_inputs(self) -> list[str]:
        """The names of those pins, and of what an INA226 measures."""
        by_chip = ("voltage", "current") if self.file.current and self.file.current.shunt else ()
        return list(dict.fromkeys([*self.analog_pins, *by_chip]))

    @property
    def wires(self) -> list[str]:
        """Each input's and each control's, by name."""
        return [name for name in (*self.digital_pins, *self.analog_inputs) if name not in OUTPUT_SIGNALS]

    @cached_property
    def features(self) -> frozenset[str]:
        """Those of FEATURES that the board has."""
        pins = [*self.digital_pins, *self.analog_inputs]
        renamed = {"charger": "charger_detect", "nDCTL2": "loop2", "PD_N": "pd_n", "OV_ALM": "ov_alarm"}
        renamed |= dict.fromkeys(GATES, "gate_sense" if self.gate_senses else "gates") | {
            LED_NAMES[0]: "lights"
        }
        names = [self.file.protector.family.name, *(renamed.get(name, name) for name in pins)]
        names += ["link"] * bool(self.file.link) + ["common_port"] * (self.file.pack.port == "common")
        names += ["monitor"] * bool(self.file.monitor)
        names += ["ina226"] * bool(self.file.current and self.file.current.shunt)
        if self.file.thermistors[-1].role == "fet":
            names = ["fet_thermistor" if name == THERMISTOR_NAMES[1] else name for name in names]
        # PD_N is then its one way to stop a charge, and it cannot see when that is needed.
        blind = "pd_n" in names and not {"charger_detect", "current", CHARGE_SWITCH}.intersection(names)
        names += ["assumed_charger"] * (blind and self.file.protector.on_charge_fault != "report")
        return frozenset(names).intersection(FEATURES)

    @property
    def sees_a_charger(self) -> bool:
        """On its detect pin, or by its current."""
        return bool(self.features & {"charger_detect", "current"})

    @property
    def stops_a_charge(self) -> bool:
        """By a switch of its own, or by PD_N for a charger that it sees or assumes (rule R9)."""
        by_pd_n = "pd_n" in self.features and (self.sees_a_charger or "assumed_charger" in self.features)
        return by_pd_n or CHARGE_SWITCH in self.features

    @property
    def limits_a_charge(self) -> bool:
        """It takes a gauge. And PD_N must not rise to look for a charger that only a current shows."""
        keeps_it_stopped = CHARGE_SWITCH in self.features or bool(
            self.features & {"charger_detect", "trigger"}
        )
        return "voltage" in self.features and self.stops_a_charge and self.sees_a_charger and keeps_it_stopped

    @property
    def powers_off(self) -> bool:
        """Whether the MCU can switch itself off: it needs a power-hold pin, and must see the load stop."""
        return "power_hold" in self.features and bool(self.features & {"current", "trigger"})

    @cached_property
    def usb(self) -> Signal | None:
        power = self.file.power
        by_default = self.file.mcu.board == "pico" and "usb" not in power.model_fields_set
        return (PICO_VBUS if by_default else power.usb) if self.powers_off else None
